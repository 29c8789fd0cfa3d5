// The head of a tile file, as docs/tile-format.md lays it out.
import { IsoquadError } from '../errors/errors.js';
import { type BmmqKernels, bmmqKernels } from '../kernels/bmmq.js';
import type { Window } from '../raster/grid.js';
import { SAMPLE_TYPES } from '../raster/samples.js';
import type { ValueScale } from '../raster/scale.js';
import { coveringSide, PAGE } from './morton.js';

const MAGIC = 0x514d4d42; // "BMMQ"
export const TILE_VERSION = 1;
const FIXED_BYTES = 64;
/** The words of one entry of the page table. */
export const PAGE_ENTRY = { offset: 0, length: 1, checksum: 2, validBefore: 3, words: 4 } as const;

export interface TileHeader {
  /** Where the tile lies in its scene. */
  window: Window;
  scale: ValueScale;
  /** Cells along the side of a leaf: 16 or 1. */
  leafSize: number;
  /** The stored numbers at which the second and later bins begin. */
  edges: ArrayLike<number>;
  /** An entry for each page of the covering square, in Morton order. Offsets count from the end of the head. */
  pages: Uint32Array;
  bodyBytes: number;
  valid: number;
  /** The extremes of the valid stored numbers; 0 if there are none. */
  least: number;
  greatest: number;
}

/** Nodes in breadth-first order. `firstChild` is -1 for a leaf; `minB > maxB` marks a node with no valid cell. */
export interface Tree {
  minB: Uint8Array;
  maxB: Uint8Array;
  firstChild: Int32Array;
}

/** All of a head but its tree, which is enough to find and check any page. */
export interface PageIndex extends TileHeader {
  headBytes: number;
}

export interface TileHead extends PageIndex {
  tree: Tree;
}

const padded = (bytes: number): number => Math.ceil(bytes / 8) * 8;

function sizes(
  edges: number,
  pageWords: number,
  scaleBytes: number,
  nodes: number,
): { scaleAt: number; treeAt: number; headBytes: number } {
  const scaleAt = FIXED_BYTES + 8 * edges + 4 * pageWords;
  const treeAt = scaleAt + padded(scaleBytes);
  return { scaleAt, treeAt, headBytes: treeAt + padded(6 * nodes) };
}

/** Room enough for the head of a tile with that many nodes. */
export function headBytesAtMost(scale: ValueScale, pages: number, nodes: number): number {
  return sizes(255, pages * PAGE_ENTRY.words, Buffer.byteLength(JSON.stringify(scale)), nodes).headBytes;
}

/** Writes a head that ends at `end` in the kernels' memory, and returns its length. */
export function writeHead(
  kernels: BmmqKernels,
  end: number,
  header: TileHeader,
  nodes: number,
  writeTree: (firstChild: number, minB: number, maxB: number) => void,
): number {
  const { window, edges, pages } = header;
  const scale = Buffer.from(JSON.stringify(header.scale));
  const { scaleAt, treeAt, headBytes } = sizes(edges.length, pages.length, scale.length, nodes);
  const start = end - headBytes;
  kernels.bytes.fill(0, start, start + treeAt).fill(0, end - 8, end);
  writeTree(start + treeAt, start + treeAt + 4 * nodes, start + treeAt + 5 * nodes);

  const view = new DataView(kernels.buffer, start);
  view.setUint32(0, MAGIC, true);
  view.setUint32(4, TILE_VERSION, true);
  view.setUint8(16, SAMPLE_TYPES.indexOf(header.scale.sampleType));
  view.setUint8(17, header.leafSize);
  view.setUint16(18, edges.length, true);
  view.setUint32(20, window.col, true);
  view.setUint32(24, window.row, true);
  view.setUint16(28, window.width, true);
  view.setUint16(30, window.height, true);
  view.setUint32(32, nodes, true);
  view.setUint32(36, scale.length, true);
  view.setUint32(40, header.bodyBytes, true);
  view.setUint32(44, header.valid, true);
  view.setFloat64(48, header.least, true);
  view.setFloat64(56, header.greatest, true);
  new Float64Array(kernels.buffer, start + FIXED_BYTES, edges.length).set(edges);
  new Uint32Array(kernels.buffer, start + FIXED_BYTES + 8 * edges.length, pages.length).set(pages);
  kernels.bytes.set(scale, start + scaleAt);
  view.setInt32(8, kernels.call.checksum(start + 16, treeAt - 16), true);
  view.setInt32(12, kernels.call.checksum(start + treeAt, headBytes - treeAt), true);
  return headBytes;
}

let checker: BmmqKernels | undefined;

function checksum(bytes: Uint8Array): number {
  checker ??= bmmqKernels();
  checker.reset();
  const address = checker.allocate(bytes.length);
  checker.bytes.set(bytes, address);
  return checker.call.checksum(address, bytes.length) >>> 0;
}

function damaged(name: string, cause: string): IsoquadError {
  const remedy =
    'Run "isoquad verify" to list what is damaged, then restore it from a backup or ingest its source again.';
  return new IsoquadError('corrupt', 'damaged-tile', `The tile file ${name} is damaged: ${cause}. ${remedy}`);
}

const aligned = (bytes: Uint8Array): Uint8Array => (bytes.byteOffset % 8 === 0 ? bytes : new Uint8Array(bytes));

/** Checks and opens what comes before the tree at the start of `source`. The arrays are views of it. */
export function readPageIndex(source: Uint8Array, name: string): PageIndex {
  const bytes = aligned(source);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const word = (at: number): number => view.getUint32(at, true);
  if (bytes.length < FIXED_BYTES || word(0) !== MAGIC) throw damaged(name, 'it does not begin with "BMMQ"');
  if (word(4) !== TILE_VERSION) {
    const message = `The tile file ${name} has format version ${word(4)}, and this release reads version ${TILE_VERSION}. Upgrade isoquad.`;
    throw new IsoquadError('corrupt', 'unknown-tile-version', message);
  }
  const window = { col: word(20), row: word(24), width: view.getUint16(28, true), height: view.getUint16(30, true) };
  const [edgeCount, nodes, scaleBytes] = [view.getUint16(18, true), word(32), word(36)];
  const pageWords = (coveringSide(window.width, window.height) / PAGE) ** 2 * PAGE_ENTRY.words;
  const { scaleAt, treeAt, headBytes } = sizes(edgeCount, pageWords, scaleBytes, nodes);
  if (treeAt > bytes.length) throw damaged(name, `its header needs ${treeAt} bytes and there are ${bytes.length}`);
  if (checksum(bytes.subarray(16, treeAt)) !== word(8)) throw damaged(name, 'the header fails its checksum');

  const { buffer, byteOffset } = bytes;
  return {
    window,
    scale: JSON.parse(Buffer.from(buffer, byteOffset + scaleAt, scaleBytes).toString()),
    leafSize: view.getUint8(17),
    edges: new Float64Array(buffer, byteOffset + FIXED_BYTES, edgeCount),
    pages: new Uint32Array(buffer, byteOffset + FIXED_BYTES + 8 * edgeCount, pageWords),
    bodyBytes: word(40),
    valid: word(44),
    least: view.getFloat64(48, true),
    greatest: view.getFloat64(56, true),
    headBytes,
  };
}

/** Checks and opens the head at the start of `source`. The arrays are views of it. */
export function readHead(source: Uint8Array, name: string): TileHead {
  const bytes = aligned(source);
  const index = readPageIndex(bytes, name);
  const { headBytes } = index;
  if (headBytes > bytes.length) throw damaged(name, `its head needs ${headBytes} bytes and there are ${bytes.length}`);
  const { buffer, byteOffset } = bytes;
  const view = new DataView(buffer, byteOffset, bytes.length);
  const nodes = view.getUint32(32, true);
  const treeAt = headBytes - padded(6 * nodes);
  if (checksum(bytes.subarray(treeAt, headBytes)) !== view.getUint32(12, true))
    throw damaged(name, 'the tree fails its checksum');
  const tree = {
    firstChild: new Int32Array(buffer, byteOffset + treeAt, nodes),
    minB: new Uint8Array(buffer, byteOffset + treeAt + 4 * nodes, nodes),
    maxB: new Uint8Array(buffer, byteOffset + treeAt + 5 * nodes, nodes),
  };
  return { ...index, tree };
}

/** Where a page lies in the file. One with no valid cell has no bytes. */
export function pageRange({ pages, headBytes }: PageIndex, page: number): { offset: number; length: number } {
  const entry = page * PAGE_ENTRY.words;
  return { offset: headBytes + pages[entry + PAGE_ENTRY.offset], length: pages[entry + PAGE_ENTRY.length] };
}

export function checkPage(head: PageIndex, page: number, sum: number, name: string): void {
  const expected = head.pages[page * PAGE_ENTRY.words + PAGE_ENTRY.checksum];
  if (sum >>> 0 !== expected) throw damaged(name, `page ${page} fails its checksum`);
}

/** Checks every byte of a whole file, and returns its head. */
export function verifyTile(bytes: Uint8Array, name: string): TileHead {
  const head = readHead(bytes, name);
  const expected = head.headBytes + head.bodyBytes;
  if (bytes.length !== expected) throw damaged(name, `it has ${bytes.length} bytes and should have ${expected}`);
  for (let page = 0; page < head.pages.length / PAGE_ENTRY.words; page++) {
    const { offset, length } = pageRange(head, page);
    if (length > 0) checkPage(head, page, checksum(bytes.subarray(offset, offset + length)), name);
  }
  return head;
}
