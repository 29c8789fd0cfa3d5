/** Cells along the side of a block, and of a page of 8×8 blocks. */
export const BLOCK = 16;
export const PAGE = 128;
export const PAGE_CELLS = PAGE * PAGE;
export const PAGE_BLOCKS = 64;

function spread(value: number): number {
  let bits = (value | (value << 8)) & 0x00ff00ff;
  bits = (bits | (bits << 4)) & 0x0f0f0f0f;
  bits = (bits | (bits << 2)) & 0x33333333;
  return (bits | (bits << 1)) & 0x55555555;
}

function squeeze(value: number): number {
  let bits = value & 0x55555555;
  bits = (bits | (bits >>> 1)) & 0x33333333;
  bits = (bits | (bits >>> 2)) & 0x0f0f0f0f;
  bits = (bits | (bits >>> 4)) & 0x00ff00ff;
  return (bits | (bits >>> 8)) & 0xffff;
}

const LOW = 2 ** 30;

/** The place of a cell in Z-order; the column gives the lowest bit. Exact for sides up to 2²⁶. */
export function morton(col: number, row: number): number {
  const low = spread(col & 0x7fff) | (spread(row & 0x7fff) << 1);
  return (col | row) < 0x8000 ? low : low + LOW * (spread(col >> 15) | (spread(row >> 15) << 1));
}

export function mortonCol(index: number): number {
  return index < LOW ? squeeze(index) : squeeze(index % LOW) + 0x8000 * squeeze(index / LOW);
}

export function mortonRow(index: number): number {
  return index < LOW ? squeeze(index >> 1) : squeeze((index % LOW) >> 1) + 0x8000 * squeeze((index / LOW) >> 1);
}

/** The side of the smallest quadtree, at least a page wide, that covers a raster. */
export function coveringSide(width: number, height: number): number {
  let side = PAGE;
  while (side < width || side < height) side *= 2;
  return side;
}

/** The side of the largest aligned square that begins at a Morton index and ends by `end`. */
export function squareAt(index: number, end: number): number {
  let side = 1;
  while (index % (4 * side * side) === 0 && index + 4 * side * side <= end) side *= 2;
  return side;
}
