// How a tile divides into resolutions, subbands, precincts and code-blocks (T.800, annexes B and E).
import { type Box, type Tile, undecodable } from './codestream.js';

/** Bit 0 is set for a band that is high-pass across, and bit 1 for one that is high-pass down. */
export type Orientation = number;

export interface Band extends Box {
  orientation: Orientation;
  /** How many bit planes its coefficients may have, and what a unit of them is worth under the 9/7 wavelet. */
  planes: number;
  step: number;
}

/** The passes of a code-block that were coded in one go. Each layer may add a piece. */
export interface Segment {
  passes: number;
  pieces: Buffer[];
}

export interface CodeBlock extends Box {
  band: Band;
  planes: number;
  passes: number;
  lengthBits: number;
  segments: Segment[];
}

/** The part of a band that lies in one precinct. */
export interface BlockGrid extends Box {
  band: Band;
  blockWidth: number;
  blockHeight: number;
  across: number;
  down: number;
}

export interface Precinct {
  resolution: Resolution;
  /** Its corner in the whole image, by which some orders sort packets. */
  x: number;
  y: number;
  grids: BlockGrid[];
}

export interface Resolution extends Box {
  precincts: Precinct[];
  /** Those that the packets have given data. */
  blocks: CodeBlock[];
}

const [NO_STEPS, DERIVED_STEPS] = [0, 1];
const LARGEST_PRECINCTS = 0xff;
/** A damaged header could otherwise make every cell a precinct. One row of 2^27 cells has half as many blocks. */
const MAX_BLOCKS = 2 ** 22;
const MAX_PRECINCTS = 2 ** 18;

/** How many cells of a size, which lie at its multiples, a span touches. */
const touched = (from: number, to: number, size: number): number =>
  to > from ? Math.ceil(to / size) - Math.floor(from / size) : 0;

/** The part of a box that lies in one such cell, counted from the first that it touches. */
export function cellOf(box: Box, col: number, row: number, width: number, height: number): Box {
  const [x, y] = [(Math.floor(box.x0 / width) + col) * width, (Math.floor(box.y0 / height) + row) * height];
  return within(box, x, y, width, height);
}

function within({ x0, y0, x1, y1 }: Box, x: number, y: number, width: number, height: number): Box {
  return { x0: Math.max(x0, x), y0: Math.max(y0, y), x1: Math.min(x1, x + width), y1: Math.min(y1, y + height) };
}

function shrunk({ x0, y0, x1, y1 }: Box, by: number, orientation: Orientation = 0): Box {
  const [left, right] = [x0, x1].map((x) => Math.ceil((x - (orientation & 1)) / by) | 0);
  const [top, bottom] = [y0, y1].map((y) => Math.ceil((y - (orientation >> 1)) / by) | 0);
  return { x0: left, y0: top, x1: right, y1: bottom };
}

function bandOf(box: Box, level: number, orientation: Orientation, quantization: Buffer, bits: number): Band {
  const style = quantization[0] & 31;
  const index = style === DERIVED_STEPS || level === 0 ? 0 : 3 * (level - 1) + orientation;
  if (quantization.length < 1 + (index + 1) * (style === NO_STEPS ? 1 : 2)) throw undecodable('a band has no step');
  const word = style === NO_STEPS ? quantization[1 + index] << 8 : quantization.readUInt16BE(1 + 2 * index);
  const exponent = (word >> 11) - (style === DERIVED_STEPS ? Math.max(0, level - 1) : 0);
  const gain = (orientation & 1) + (orientation >> 1);
  return {
    ...(level === 0 ? box : shrunk(box, 2, orientation)),
    orientation,
    planes: (quantization[0] >> 5) + exponent - 1,
    step: 2 ** (bits + gain - exponent) * (1 + (word & 0x7ff) / 2048),
  };
}

/** From the coarsest to the tile itself. */
export function resolutionsOf(tile: Tile, bits: number): Resolution[] {
  const { blocks, quantization } = tile.coding;
  const [levels, widthPower, heightPower] = blocks;
  if (levels > 32 || widthPower + heightPower > 8) throw undecodable('its code-blocks are too large');
  let [precinctCount, blockCount] = [0, 0];
  return Array.from({ length: levels + 1 }, (_, level) => {
    const scale = 2 ** (levels - level);
    const resolution: Resolution = { ...shrunk(tile, scale), precincts: [], blocks: [] };
    const bands = (level === 0 ? [0] : [1, 2, 3]).map((one) => bandOf(resolution, level, one, quantization, bits));
    const powers = blocks[5 + level] ?? LARGEST_PRECINCTS;
    const [width, height] = [2 ** (powers & 15), 2 ** (powers >> 4)];
    const [bandWidth, bandHeight] = level === 0 ? [width, height] : [width / 2, height / 2];
    const [blockWidth, blockHeight] = [Math.min(4 << widthPower, bandWidth), Math.min(4 << heightPower, bandHeight)];
    const [cols, rows] = [touched(resolution.x0, resolution.x1, width), touched(resolution.y0, resolution.y1, height)];
    precinctCount += cols * rows;
    for (const { x0, y0, x1, y1 } of bands) blockCount += touched(x0, x1, blockWidth) * touched(y0, y1, blockHeight);
    // Each precinct has a packet, of at least one byte.
    const bytes = tile.parts.reduce((sum, part) => sum + part.length, 0);
    if (bandWidth < 1 || bandHeight < 1 || precinctCount > Math.min(bytes, MAX_PRECINCTS) || blockCount > MAX_BLOCKS)
      throw undecodable('it has too many precincts or code-blocks');

    for (let index = 0; index < cols * rows; index++) {
      const col = Math.floor(resolution.x0 / width) + (index % cols);
      const row = Math.floor(resolution.y0 / height) + Math.floor(index / cols);
      const grids = bands.map((band): BlockGrid => {
        const box = within(band, col * bandWidth, row * bandHeight, bandWidth, bandHeight);
        const [across, down] = [touched(box.x0, box.x1, blockWidth), touched(box.y0, box.y1, blockHeight)];
        return { ...box, band, blockWidth, blockHeight, across, down };
      });
      const [x, y] = [Math.max(tile.x0, col * width * scale), Math.max(tile.y0, row * height * scale)];
      resolution.precincts.push({ resolution, x, y, grids: grids.filter(({ across, down }) => across * down > 0) });
    }
    return resolution;
  });
}
