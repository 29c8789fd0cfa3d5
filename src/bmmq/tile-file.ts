// Reading the head of a tile file of any version, as docs/tile-format.md lays it out.
import { IsoquadError } from '../errors/errors.js';
import { type BmmqKernels, bmmqKernels } from '../kernels/bmmq.js';
import type { Window } from '../raster/grid.js';
import type { ValueScale } from '../raster/scale.js';
import { coveringSide, PAGE } from './morton.js';
import { decodePageTable, PAGE_ENTRY, type PageTable } from './page-table.js';

export const MAGIC = 0x514d4d42; // "BMMQ"
export const TILE_VERSION = 2;
/** The header's length, up to the bin edges. */
export const FIXED_BYTES = 72;
const FIXED_BYTES_OF_VERSION_1 = 64;

export interface TileHeader {
  /** Where the tile lies in its scene. */
  window: Window;
  scale: ValueScale;
  /** Cells along the side of a leaf: 16 or 1. */
  leafSize: number;
  /** The stored numbers at which the second and later bins begin. */
  edges: ArrayLike<number>;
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
export interface PageIndex extends TileHeader, PageTable {
  version: number;
  headBytes: number;
}

export interface TileHead extends PageIndex {
  tree: Tree;
}

/** Where the parts of a head begin. */
interface Layout {
  edgesAt: number;
  scaleAt: number;
  tableAt: number;
  treeAt: number;
  headBytes: number;
}

const padded = (bytes: number): number => Math.ceil(bytes / 8) * 8;
const pageCount = ({ width, height }: Pick<Window, 'width' | 'height'>): number =>
  (coveringSide(width, height) / PAGE) ** 2;

/** No tile of that size, of any version, has more bytes before its tree. */
export function headBytesBeforeTree(scale: ValueScale, size: Pick<Window, 'width' | 'height'>): number {
  const scaleBytes = padded(Buffer.byteLength(JSON.stringify(scale)));
  return FIXED_BYTES + 8 * 254 + 4 * PAGE_ENTRY.words * pageCount(size) + scaleBytes;
}

function layoutOf(view: DataView, version: number): Layout {
  const word = (at: number): number => view.getUint32(at, true);
  const edgesAt = version === 1 ? FIXED_BYTES_OF_VERSION_1 : FIXED_BYTES;
  const edgesEnd = edgesAt + 8 * view.getUint16(18, true);
  if (version === 1) {
    const pages = pageCount({ width: view.getUint16(28, true), height: view.getUint16(30, true) });
    const scaleAt = edgesEnd + 4 * PAGE_ENTRY.words * pages;
    const treeAt = scaleAt + padded(word(36));
    return { edgesAt, scaleAt, tableAt: edgesEnd, treeAt, headBytes: treeAt + padded(6 * word(32)) };
  }
  const tableAt = edgesEnd + word(36);
  return { edgesAt, scaleAt: edgesEnd, tableAt, treeAt: tableAt + word(64), headBytes: tableAt + word(64) + word(68) };
}

let reader: BmmqKernels | undefined;

/** Copies bytes into kernels that are kept for reading heads, and forgets what was there. */
function loaded(bytes: Uint8Array): { kernels: BmmqKernels; address: number; checksum: number } {
  reader ??= bmmqKernels();
  reader.reset();
  const address = reader.allocate(bytes.length);
  reader.bytes.set(bytes, address);
  return { kernels: reader, address, checksum: reader.call.checksum(address, bytes.length) >>> 0 };
}

export function damaged(name: string, cause: string): IsoquadError {
  const remedy =
    'Run "isoquad verify" to list what is damaged, then restore it from a backup or ingest its source again.';
  return new IsoquadError('corrupt', 'damaged-tile', `The tile file ${name} is damaged: ${cause}. ${remedy}`);
}

const aligned = (bytes: Uint8Array): Uint8Array => (bytes.byteOffset % 8 === 0 ? bytes : new Uint8Array(bytes));
const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** From a file's first 8 bytes. It throws for a version that this release cannot read. */
export function tileVersion(start: Uint8Array, name: string): number {
  const view = viewOf(start);
  if (start.length < 8 || view.getUint32(0, true) !== MAGIC) throw damaged(name, 'it does not begin with "BMMQ"');
  const version = view.getUint32(4, true);
  if (version >= 1 && version <= TILE_VERSION) return version;
  const message = `The tile file ${name} has format version ${version}, and this release reads versions 1 to ${TILE_VERSION}. Upgrade isoquad.`;
  throw new IsoquadError('corrupt', 'unknown-tile-version', message);
}

/** Checks and opens what comes before the tree at the start of `source`. Its arrays may be views of that. */
export function readPageIndex(source: Uint8Array, name: string): PageIndex {
  const bytes = aligned(source);
  const version = tileVersion(bytes, name);
  if (bytes.length < FIXED_BYTES) throw damaged(name, `it has only ${bytes.length} bytes`);
  const view = viewOf(bytes);
  const word = (at: number): number => view.getUint32(at, true);
  const { edgesAt, scaleAt, tableAt, treeAt, headBytes } = layoutOf(view, version);
  if (treeAt > bytes.length) throw damaged(name, `its header needs ${treeAt} bytes and there are ${bytes.length}`);
  if (loaded(bytes.subarray(16, treeAt)).checksum !== word(8)) throw damaged(name, 'the header fails its checksum');

  const { buffer, byteOffset } = bytes;
  const window = { col: word(20), row: word(24), width: view.getUint16(28, true), height: view.getUint16(30, true) };
  const [bodyBytes, valid, count] = [word(40), word(44), pageCount(window)];
  const table = version === 1 ? undefined : decodePageTable(bytes.subarray(tableAt, treeAt), count);
  if (version > 1 && (table?.bodyBytes !== bodyBytes || table.valid !== valid))
    throw damaged(name, 'its page table does not add up');
  const edges = new Float64Array(buffer, byteOffset + edgesAt, view.getUint16(18, true));
  return {
    version,
    window,
    scale: JSON.parse(Buffer.from(buffer, byteOffset + scaleAt, word(36)).toString()),
    leafSize: view.getUint8(17),
    // Nothing else of version 2 is a view, so with a copy its bytes need not be kept.
    edges: table ? edges.slice() : edges,
    pages: table?.pages ?? new Uint32Array(buffer, byteOffset + tableAt, count * PAGE_ENTRY.words),
    expandedLengths: table?.expandedLengths,
    bodyBytes,
    valid,
    least: view.getFloat64(48, true),
    greatest: view.getFloat64(56, true),
    headBytes,
  };
}

/** The three arrays of a tree's nodes, one after the other. */
function readNodes(stored: Uint8Array, sum: number, nodes: number, index: PageIndex, name: string): Uint8Array {
  const { kernels, address, checksum } = loaded(stored);
  if (checksum !== sum) throw damaged(name, 'the tree fails its checksum');
  if (index.version === 1) return stored;
  const levels = Math.log2(coveringSide(index.window.width, index.window.height) / index.leafSize);
  if (nodes > 0 && 3 * nodes < 4 ** (levels + 1)) {
    const [work, to] = [kernels.allocate(kernels.call.workBytes()), kernels.allocate(6 * nodes)];
    if (kernels.call.expandTree(address, stored.length, nodes, levels, work, to))
      return kernels.bytes.slice(to, to + 6 * nodes);
  }
  throw damaged(name, 'the tree cannot be decoded');
}

/** Checks and opens the head at the start of `source`. Its arrays may be views of that. */
export function readHead(source: Uint8Array, name: string): TileHead {
  const bytes = aligned(source);
  const index = readPageIndex(bytes, name);
  const view = viewOf(bytes);
  const { treeAt, headBytes } = layoutOf(view, index.version);
  if (headBytes > bytes.length) throw damaged(name, `its head needs ${headBytes} bytes and there are ${bytes.length}`);
  const nodes = view.getUint32(32, true);
  const stored = bytes.subarray(treeAt, headBytes);
  const { buffer, byteOffset } = readNodes(stored, view.getUint32(12, true), nodes, index, name);
  const tree = {
    firstChild: new Int32Array(buffer, byteOffset, nodes),
    minB: new Uint8Array(buffer, byteOffset + 4 * nodes, nodes),
    maxB: new Uint8Array(buffer, byteOffset + 5 * nodes, nodes),
  };
  return { ...index, tree };
}
