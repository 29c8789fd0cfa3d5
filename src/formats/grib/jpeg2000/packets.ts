// Hands the bytes of a tile's packets to its code-blocks (T.800, B.9 to B.12).

import { segmentEnd } from './code-block.js';
import { type Tile, undecodable } from './codestream.js';
import { HeaderBits } from './header-bits.js';
import { type BlockGrid, type CodeBlock, cellOf, type Precinct, type Resolution } from './resolutions.js';

const [PACKET_MARKER, HEADER_END_MARKER] = [0xff91, 0xff92];
const [LAYER_FIRST, RESOLUTION_THEN_LAYER, RESOLUTION_THEN_PLACE, LAST_ORDER] = [0, 1, 2, 4];
/** With half a unit below the lowest, they fill an int32. */
const MAX_PLANES = 30;
/** A header looks at each of its code-blocks without reading a bit, so the file's size does not bound that work. */
const MAX_BLOCK_VISITS = 2 ** 26;

/** A number for each code-block, coded as the least numbers of ever smaller squares. */
class TagTree {
  /** From the root down. A node holds twice its lower bound, plus one once that is its value. */
  private readonly levels: { shift: number; across: number; nodes: Int32Array }[] = [];

  constructor({ across, down }: BlockGrid) {
    for (let shift = 32 - Math.clz32(Math.max(across, down) - 1); shift >= 0; shift--) {
      const [cols, rows] = [((across - 1) >> shift) + 1, ((down - 1) >> shift) + 1];
      this.levels.push({ shift, across: cols, nodes: new Int32Array(cols * rows) });
    }
  }

  /** A block's number, or `limit` if it is no less. */
  read(bits: HeaderBits, col: number, row: number, limit: number): number {
    let least = 0;
    for (const { shift, across, nodes } of this.levels) {
      const at = (row >> shift) * across + (col >> shift);
      let known = nodes[at] & 1;
      least = Math.max(least, nodes[at] >> 1);
      while (!known && least < limit) {
        known = bits.bit();
        least += 1 - known;
      }
      nodes[at] = 2 * least + known;
    }
    return least;
  }
}

/** What the packets so far have said of a grid's code-blocks. */
interface GridState {
  firstLayers: TagTree;
  emptyPlanes: TagTree;
  blocks: Map<number, CodeBlock>;
}

/** Table B.4. */
function readPassCount(bits: HeaderBits): number {
  let count = 1;
  for (const width of [1, 1, 2, 5, 7]) {
    const more = bits.read(width);
    count += more;
    if (more < 2 ** width - 1) break;
  }
  return count;
}

class PacketReader {
  private position: number = 0;
  private readonly states = new Map<BlockGrid, GridState>();
  private readonly data: Buffer;
  private readonly style: number;
  /** The pieces that the header being read announces, in the order in which they follow it. */
  private announced: { pieces: Buffer[]; length: number }[] = [];

  constructor({ parts, coding }: Tile) {
    this.data = parts.length === 1 ? parts[0] : Buffer.concat(parts);
    this.style = coding.blocks[3];
  }

  read({ grids, resolution }: Precinct, layer: number): void {
    this.skip(PACKET_MARKER, 6);
    const bits = new HeaderBits(this.data, this.position);
    this.announced = [];
    if (bits.bit()) for (const grid of grids) this.readGrid(bits, grid, layer, resolution);
    this.position = bits.end();
    this.skip(HEADER_END_MARKER, 2);
    for (const { pieces, length } of this.announced) {
      pieces.push(this.data.subarray(this.position, this.position + length));
      this.position += length;
    }
    if (this.position > this.data.length) throw undecodable('its packets end too soon');
  }

  private skip(marker: number, length: number): void {
    const { data, position } = this;
    if (position + 2 <= data.length && data.readUInt16BE(position) === marker) this.position += length;
  }

  private readGrid(bits: HeaderBits, grid: BlockGrid, layer: number, resolution: Resolution): void {
    const { band, across, down, blockWidth, blockHeight } = grid;
    const state = this.states.get(grid) ?? {
      firstLayers: new TagTree(grid),
      emptyPlanes: new TagTree(grid),
      blocks: new Map<number, CodeBlock>(),
    };
    this.states.set(grid, state);
    for (let index = 0; index < across * down; index++) {
      const [col, row] = [index % across, Math.floor(index / across)];
      let block = state.blocks.get(index);
      if (block ? !bits.bit() : state.firstLayers.read(bits, col, row, layer + 1) > layer) continue;
      if (!block) {
        const planes = band.planes - state.emptyPlanes.read(bits, col, row, band.planes);
        const { x0, y0, x1, y1 } = cellOf(grid, col, row, blockWidth, blockHeight);
        block = { x0, y0, x1, y1, band, planes, passes: 0, lengthBits: 3, segments: [] };
        state.blocks.set(index, block);
        resolution.blocks.push(block);
      }
      this.readLengths(bits, block);
    }
  }

  private readLengths(bits: HeaderBits, block: CodeBlock): void {
    const last = block.passes + readPassCount(bits);
    while (block.lengthBits <= 32 && bits.bit()) block.lengthBits++;
    if (bits.isPastEnd || block.planes > MAX_PLANES || last > 3 * block.planes - 2)
      throw undecodable("a packet's header is broken");
    while (block.passes < last) {
      if (block.passes === 0 || segmentEnd(block.passes - 1, this.style) === block.passes)
        block.segments.push({ passes: 0, pieces: [] });
      const segment = block.segments[block.segments.length - 1];
      const passes = Math.min(last, segmentEnd(block.passes, this.style)) - block.passes;
      this.announced.push({ pieces: segment.pieces, length: bits.read(block.lengthBits + 31 - Math.clz32(passes)) });
      segment.passes += passes;
      block.passes += passes;
    }
  }
}

/** Groups of precincts, each of which has all its layers before the next begins. */
function inOrder(resolutions: Resolution[], order: number): Precinct[][] {
  const groups = resolutions.map(({ precincts }) => precincts);
  if (order === RESOLUTION_THEN_LAYER) return groups;
  const all = groups.flat();
  if (order === LAYER_FIRST) return [all];
  if (order !== RESOLUTION_THEN_PLACE) all.sort((a, b) => a.y - b.y || a.x - b.x);
  return all.map((precinct) => [precinct]);
}

/** Fills each resolution's `blocks`. */
export function readPackets(tile: Tile, resolutions: Resolution[]): void {
  const [order, layers] = [tile.coding.packets[1], tile.coding.packets.readUInt16BE(2)];
  const groups = inOrder(resolutions, order);
  const grids = groups.flat().flatMap((precinct) => precinct.grids);
  const blocks = grids.reduce((sum, { across, down }) => sum + across * down, 0);
  if (order > LAST_ORDER || layers === 0 || layers * blocks > MAX_BLOCK_VISITS)
    throw undecodable('its layers or their order are impossible');
  const reader = new PacketReader(tile);
  for (const group of groups)
    for (let layer = 0; layer < layers; layer++) for (const precinct of group) reader.read(precinct, layer);
}
