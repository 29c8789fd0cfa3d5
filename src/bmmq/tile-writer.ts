// Writing a tile file of the current version, as docs/tile-format.md lays it out.
import type { BmmqKernels } from '../kernels/bmmq.js';
import type { Window } from '../raster/grid.js';
import { SAMPLE_TYPES } from '../raster/samples.js';
import { keyBytes } from './keys.js';
import { coveringSide, PAGE, PAGE_CELLS } from './morton.js';
import { encodePageTable, PAGE_ENTRY } from './page-table.js';
import { FIXED_BYTES, MAGIC, TILE_VERSION, type TileHeader } from './tile-file.js';

export interface TileFile {
  /** Unless other memory was given, a view of the kernels' that is good until they are used again. */
  bytes: Uint8Array;
  headBytes: number;
}

/** Gives the memory for a file of so many bytes. */
export type FileMemory = (length: number) => Uint8Array;

/** The nodes' bins in the kernels' memory, breadth first. */
export interface TreeNodes {
  count: number;
  minB: number;
  maxB: number;
}

/** The most that a page's worth of values takes beyond their own size, for its widths and its spans. */
const LIST_OVERHEAD = 8192;

/** Takes a tile's compressed pages in any order, and then its tree. */
export class TileWriter {
  /** Where the kernels compress. */
  readonly work: number;
  /** Where the next page's bytes go. */
  next: number;
  valid: number = 0;
  private readonly kernels: BmmqKernels;
  private readonly header: Pick<TileHeader, 'window' | 'scale' | 'leafSize'>;
  /** Until `finish`, each page's offset is its address, and `validBefore` counts its own cells. */
  private readonly pages: Uint32Array;
  private readonly expandedLengths: Uint32Array;

  constructor(kernels: BmmqKernels, header: Pick<TileHeader, 'window' | 'scale' | 'leafSize'>) {
    const { window, scale } = header;
    const side = coveringSide(window.width, window.height);
    const pageBytes = PAGE_CELLS * keyBytes(scale.sampleType) + LIST_OVERHEAD;
    this.kernels = kernels;
    this.header = header;
    this.work = kernels.allocate(kernels.call.workBytes());
    this.next = kernels.allocate((pagesIn(window) + 1) * pageBytes);
    this.expandedLengths = new Uint32Array((side / PAGE) ** 2);
    this.pages = new Uint32Array(this.expandedLengths.length * PAGE_ENTRY.words);
  }

  /** Adds the page whose bytes lie at `next`. One with no valid cell is not added. */
  addPage(page: number, valid: number, length: number, expandedLength: number): void {
    const { pages, next } = this;
    const entry = page * PAGE_ENTRY.words;
    pages[entry + PAGE_ENTRY.offset] = next;
    pages[entry + PAGE_ENTRY.length] = length;
    pages[entry + PAGE_ENTRY.checksum] = this.kernels.call.checksum(next, length);
    pages[entry + PAGE_ENTRY.validBefore] = valid;
    this.expandedLengths[page] = expandedLength;
    this.next += length;
    this.valid += valid;
  }

  /** Gives the pages their places in Morton order. Returns the address and the length of each that the body holds. */
  private placePages(): { stored: [address: number, length: number][]; bodyBytes: number } {
    const { pages } = this;
    const { bytes } = this.kernels;
    const stored: [number, number][] = [];
    let [bodyBytes, valid, previous] = [0, 0, 0];
    for (let entry = 0; entry < pages.length; entry += PAGE_ENTRY.words) {
      const address = pages[entry + PAGE_ENTRY.offset];
      const length = pages[entry + PAGE_ENTRY.length];
      const cells = pages[entry + PAGE_ENTRY.validBefore];
      pages[entry + PAGE_ENTRY.validBefore] = valid;
      valid += cells;
      if (cells === 0) continue;
      const before = entry - PAGE_ENTRY.words;
      // Flags and empty scenes are mostly the same page over and over.
      const isRepeat =
        before >= 0 &&
        pages[before + PAGE_ENTRY.checksum] === pages[entry + PAGE_ENTRY.checksum] &&
        pages[before + PAGE_ENTRY.length] === length &&
        Buffer.compare(bytes.subarray(previous, previous + length), bytes.subarray(address, address + length)) === 0;
      if (!isRepeat) {
        stored.push([address, length]);
        bodyBytes += length;
      }
      pages[entry + PAGE_ENTRY.offset] = bodyBytes - length;
      previous = address;
    }
    return { stored, bodyBytes };
  }

  finish(
    { edges, least, greatest }: Pick<TileHeader, 'edges' | 'least' | 'greatest'>,
    nodes: TreeNodes,
    into?: FileMemory,
  ): TileFile {
    const { kernels, pages, expandedLengths, valid } = this;
    const { window, scale, leafSize } = this.header;
    const { stored, bodyBytes } = this.placePages();
    const tree = kernels.allocate(treeBytesAtMost(nodes.count));
    const treeBytes = kernels.call.compressTree(nodes.minB, nodes.maxB, nodes.count, this.work, tree);
    const scaleText = Buffer.from(JSON.stringify(scale));
    const table = encodePageTable({ pages, expandedLengths, bodyBytes, valid });
    const scaleAt = FIXED_BYTES + 8 * edges.length;
    const treeAt = scaleAt + scaleText.length + table.length;
    const headBytes = treeAt + treeBytes;
    const start = kernels.allocate(headBytes + (into ? 0 : bodyBytes));

    const view = new DataView(kernels.buffer, start);
    view.setUint32(0, MAGIC, true);
    view.setUint32(4, TILE_VERSION, true);
    view.setUint8(16, SAMPLE_TYPES.indexOf(scale.sampleType));
    view.setUint8(17, leafSize);
    view.setUint16(18, edges.length, true);
    view.setUint32(20, window.col, true);
    view.setUint32(24, window.row, true);
    view.setUint16(28, window.width, true);
    view.setUint16(30, window.height, true);
    view.setUint32(32, nodes.count, true);
    view.setUint32(36, scaleText.length, true);
    view.setUint32(40, bodyBytes, true);
    view.setUint32(44, valid, true);
    view.setFloat64(48, least, true);
    view.setFloat64(56, greatest, true);
    view.setUint32(64, table.length, true);
    view.setUint32(68, treeBytes, true);
    for (let i = 0; i < edges.length; i++) view.setFloat64(FIXED_BYTES + 8 * i, edges[i], true);
    kernels.bytes.set(scaleText, start + scaleAt);
    kernels.bytes.set(table, start + scaleAt + scaleText.length);
    kernels.bytes.copyWithin(start + treeAt, tree, tree + treeBytes);
    view.setInt32(8, kernels.call.checksum(start + 16, treeAt - 16), true);
    view.setInt32(12, kernels.call.checksum(start + treeAt, treeBytes), true);

    const bytes = into?.(headBytes + bodyBytes) ?? kernels.bytes.subarray(start, start + headBytes + bodyBytes);
    bytes.set(kernels.bytes.subarray(start, start + headBytes));
    let at = headBytes;
    for (const [address, length] of stored) {
      bytes.set(kernels.bytes.subarray(address, address + length), at);
      at += length;
    }
    return { bytes, headBytes };
  }
}

function pagesIn({ width, height }: Window): number {
  return Math.ceil(width / PAGE) * Math.ceil(height / PAGE);
}

/** Each node has two bins, whose differences take up to ten bits and a little more. */
function treeBytesAtMost(nodes: number): number {
  return Math.ceil(3 * nodes) + 2 * LIST_OVERHEAD;
}
