import type { DecodeKernels } from '../../kernels/decode.js';
import { Kernels } from '../../kernels/load.js';
import { overlap, type Window } from '../../raster/grid.js';
import type { ByteSource } from '../common/byte-source.js';
import { damaged, tooLarge } from '../common/refusals.js';
import { forget, keep, recall, type Sharing } from './kept.js';

export type Workspace = Kernels<DecodeKernels>;

/** One stage of decoding, between two buffers of the workspace. Returns the bytes written. */
export type Step = (work: Workspace, from: number, length: number, to: number) => number;

/** A tile, strip or chunk as the file stores it. */
export interface Chunk {
  offset: number;
  length: number;
  /** Chunks that decode alike share one array. */
  steps: readonly Step[];
}

/** A 2-D array that is stored in chunks, which may hold other bands or times besides. */
export interface Plane {
  source: ByteSource;
  chunkWidth: number;
  chunkHeight: number;
  sampleBytes: number;
  /** Bytes in a decoded chunk: before this plane's first sample, and from one column or row to the next. */
  start: number;
  colStep: number;
  rowStep: number;
  /** The most bytes that any step writes. */
  capacity: number;
  /** The sample that stands for chunks that were never written. */
  fill: Uint8Array;
  /** Set where chunks hold other planes that are likely to be read next. */
  sharing?: Sharing;
  chunk(across: number, down: number): Chunk | undefined;
}

const MAX_CHUNK_BYTES = 2 ** 30;
/** WebAssembly memory never shrinks, so a workspace that grew past this is dropped with the file that needed it. */
const KEPT_BYTES = 64 * 2 ** 20;
/** Only chunks this short are compared with the one before: they are the blank ones, which come in runs. */
const BLANK_BYTES = 8192;

let workspace: Workspace | undefined;
/** The chunk that the workspace holds, decoded. */
let held: { source: ByteSource; chunk: Chunk; stored?: Buffer; address: number; length: number } | undefined;

export function checkChunkBytes(bytes: number, command: string): void {
  if (!(bytes <= MAX_CHUNK_BYTES)) {
    throw tooLarge(`chunks of ${bytes} bytes`, `If that is right, write it in smaller ones with: ${command}`);
  }
}

/** Call when a file is closed. */
export function releaseWorkspace(source: ByteSource): void {
  forget(source);
  held = undefined;
  if (workspace && workspace.bytes.length > KEPT_BYTES) workspace = undefined;
}

function decode(work: Workspace, source: ByteSource, chunk: Chunk, buffers: number[]): NonNullable<typeof held> {
  const alike = held?.source === source && held.chunk.steps === chunk.steps && held.chunk.length === chunk.length;
  if (held && alike && held.chunk.offset === chunk.offset) return held;
  const stored = chunk.length <= BLANK_BYTES ? source.read(chunk.offset, chunk.length) : undefined;
  if (held && alike && stored && held.stored?.equals(stored)) return held;
  held = undefined;
  let [from, to] = buffers;
  let { length } = chunk;
  if (stored) work.bytes.set(stored, from);
  else source.readInto(chunk.offset, length, work.bytes, from);
  for (const step of chunk.steps) {
    length = step(work, from, length, to);
    [from, to] = [to, from];
  }
  held = { source, chunk, stored, address: from, length };
  return held;
}

/** Brings the bytes from `first` to `end` of a decoded chunk into the workspace, and returns their address. */
function load(work: Workspace, plane: Plane, chunk: Chunk, buffers: number[], first: number, end: number): number {
  const { source, sharing, capacity } = plane;
  const [into] = buffers;
  const checkLength = (length: number): void => {
    if (end > length) throw damaged(`the chunk at offset ${chunk.offset} holds ${length} bytes, not ${end} or more`);
  };
  if (sharing && chunk.steps.length === 0) {
    // The file itself has the bytes, so the other planes need not be read.
    held = undefined;
    checkLength(chunk.length);
    source.readInto(chunk.offset + first, end - first, work.bytes, into);
    return into;
  }
  if (sharing) {
    const found = recall(source, sharing, chunk.offset, [first, end], work.bytes.subarray(into, into + capacity));
    if (found !== 'untouched') held = undefined;
    if (found === 'copied') return into;
  }
  const { address, length } = decode(work, source, chunk, buffers);
  checkLength(length);
  if (sharing) keep(source, sharing, chunk.offset, first, work.bytes.subarray(address, address + length));
  return address + first;
}

/** Fills `target` with a window. Each row of chunks is put together in the workspace and leaves it in one copy. */
export function readPlane(plane: Plane, window: Window, target: Uint8Array): void {
  const { chunkWidth, chunkHeight, sampleBytes, colStep, rowStep } = plane;
  const rowBytes = window.width * sampleBytes;
  // No codec makes its input half as long again, but writers pad.
  const room = Math.ceil(plane.capacity * 1.5) + 65536;
  workspace ??= new Kernels<DecodeKernels>('decode');
  const work = workspace;
  work.reset();
  const buffers = [work.allocate(room), work.allocate(room)];
  const fill = work.allocate(sampleBytes);
  const band = work.allocate(rowBytes * Math.min(chunkHeight, window.height));
  if (held && (!buffers.includes(held.address) || held.length > room)) held = undefined;
  work.bytes.set(plane.fill, fill);

  for (let down = Math.floor(window.row / chunkHeight); down * chunkHeight < window.row + window.height; down++) {
    const row = down * chunkHeight;
    const top = Math.max(row, window.row);
    const rows = Math.min(row + chunkHeight, window.row + window.height) - top;
    for (let across = Math.floor(window.col / chunkWidth); across * chunkWidth < window.col + window.width; across++) {
      const col = across * chunkWidth;
      const part = overlap(window, { col, row, width: chunkWidth, height: chunkHeight }) as Window;
      const to = band + (part.col - window.col) * sampleBytes;
      const chunk = plane.chunk(across, down);
      if (!chunk) {
        work.call.fillRows(fill, to, rowBytes, part.width * sampleBytes, rows, sampleBytes);
        continue;
      }
      if (chunk.length > room) throw damaged(`a chunk of ${plane.capacity} bytes is stored in ${chunk.length}`);
      const first = plane.start + (top - row) * rowStep + (part.col - col) * colStep;
      const end = first + (rows - 1) * rowStep + (part.width - 1) * colStep + sampleBytes;
      const from = load(work, plane, chunk, buffers, first, end);
      work.call.gather(from, colStep, rowStep, to, rowBytes, part.width * sampleBytes, rows, sampleBytes);
    }
    target.set(work.bytes.subarray(band, band + rows * rowBytes), (top - window.row) * rowBytes);
  }
}
