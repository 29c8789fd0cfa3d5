// A mask has a bit for each cell of a page, in Morton order: 32 bytes a block, laid out like a plane.
import { BLOCKS, evenBits, PLANE } from './page';

const MASK: usize = BLOCKS * PLANE;
const COLUMNS = memory.data(17 * 32, 16);
const ROWS = memory.data(17 * 32, 16);
let tablesReady = false;

export function isLive(mask: usize, block: usize): bool {
  const at = mask + block * PLANE;
  return v128.any_true(v128.or(v128.load(at), v128.load(at, 16)));
}

/** Gives a bit for each block that has a cell. */
export function liveBlocks(mask: usize): u64 {
  let live: u64 = 0;
  for (let block: usize = 0; block < BLOCKS; block++) live |= (<u64>inline.always(isLive(mask, block))) << (<u64>block);
  return live;
}

export function keepCells(mask: usize, block: usize, low: v128, high: v128): void {
  const at = mask + block * PLANE;
  v128.store(at, v128.and(v128.load(at), low));
  v128.store(at, v128.and(v128.load(at, 16), high), 16);
}

export function countBlock(mask: usize, block: usize): u64 {
  const at = mask + block * PLANE;
  return popcnt(load<u64>(at)) + popcnt(load<u64>(at, 8)) + popcnt(load<u64>(at, 16)) + popcnt(load<u64>(at, 24));
}

export function countMask(mask: usize): i32 {
  let count: u64 = 0;
  for (let block: usize = 0; block < BLOCKS; block++) count += inline.always(countBlock(mask, block));
  return <i32>count;
}

export function addMask(mask: usize, other: usize): void {
  for (let i: usize = 0; i < MASK; i += 16) v128.store(mask + i, v128.or(v128.load(mask + i), v128.load(other + i)));
}

export function keepMask(mask: usize, other: usize): void {
  for (let i: usize = 0; i < MASK; i += 16) v128.store(mask + i, v128.and(v128.load(mask + i), v128.load(other + i)));
}

/** Writes the cells of `mask` that are not in `other`. */
export function subtractMask(mask: usize, other: usize, to: usize): void {
  for (let i: usize = 0; i < MASK; i += 16) v128.store(to + i, v128.andnot(v128.load(mask + i), v128.load(other + i)));
}

/** Entry n of each table holds the cells of a block's first n columns or rows. */
function fillTables(): void {
  for (let n: usize = 0; n <= 16; n++) {
    for (let cell: usize = 0; cell < 256; cell++) {
      const at = n * PLANE + (cell >> 3);
      const bit = <u8>((<usize>1) << (cell & 7));
      if (evenBits(cell) < n) store<u8>(COLUMNS + at, load<u8>(COLUMNS + at) | bit);
      if (evenBits(cell >> 1) < n) store<u8>(ROWS + at, load<u8>(ROWS + at) | bit);
    }
  }
  tablesReady = true;
}

function band(table: usize, from: i32, to: i32): v128 {
  return v128.andnot(v128.load(table + min(max(to, 0), 16) * PLANE), v128.load(table + min(max(from, 0), 16) * PLANE));
}

/** Writes the cells of a rectangle, which may reach beyond the page. */
export function rectangleMask(mask: usize, left: i32, top: i32, right: i32, bottom: i32): void {
  if (left <= 0 && top <= 0 && right >= 128 && bottom >= 128) {
    memory.fill(mask, 0xff, MASK);
    return;
  }
  if (!tablesReady) fillTables();
  for (let i: usize = 0; i < 2 * BLOCKS; i++) {
    const col = <i32>evenBits(i >> 1) * 16;
    const row = <i32>evenBits(i >> 2) * 16;
    const half = (i & 1) * 16;
    const across = band(COLUMNS + half, left - col, right - col);
    v128.store(mask + 16 * i, v128.and(across, band(ROWS + half, top - row, bottom - row)));
  }
}

/** Lists the Morton indexes of the cells as u16, and returns how many there are. */
export function listCells(mask: usize, to: usize): i32 {
  let count = 0;
  for (let word: usize = 0; word < MASK / 8; word++) {
    for (let bits = load<u64>(mask + 8 * word); bits; bits &= bits - 1) {
      store<u16>(to + 2 * count++, <u16>(64 * word + <usize>ctz(bits)));
    }
  }
  return count;
}

/** Lists, as u16, the indexes at which bits change: a start and an end for each run. Returns how many there are. */
export function listRuns(mask: usize, to: usize): i32 {
  let count = 0;
  let carry: u64 = 0;
  for (let word: usize = 0; word < MASK / 8; word++) {
    const bits = load<u64>(mask + 8 * word);
    for (let changes = bits ^ ((bits << 1) | carry); changes; changes &= changes - 1) {
      store<u16>(to + 2 * count++, <u16>(64 * word + <usize>ctz(changes)));
    }
    carry = bits >> 63;
  }
  if (carry) store<u16>(to + 2 * count++, <u16>(8 * MASK));
  return count;
}

/** Rewrites a mask in row-major order. A word holds 8×8 cells, so its rows are bytes once its bits are sorted. */
export function maskToRows(mask: usize, to: usize): void {
  memory.fill(to, 0, MASK);
  for (let word: usize = 0; word < MASK / 8; word++) {
    const bits = load<u64>(mask + 8 * word);
    if (!bits) continue;
    const first = to + evenBits(word >> 1) * 128 + evenBits(word);
    for (let row: usize = 0; row < 8; row++) {
      const pairs = <u32>(bits >> <u64>(((row & 1) << 1) | ((row & 2) << 2) | ((row & 4) << 3)));
      store<u8>(
        first + 16 * row,
        <u8>((pairs & 3) | ((pairs >> 2) & 12) | ((pairs >> 12) & 48) | ((pairs >> 14) & 192)),
      );
    }
  }
}
