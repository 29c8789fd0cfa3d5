// A chunk that holds many times or bands would be decoded again for each. So it is kept: in memory, or else on disk.
import type { ByteSource } from '../common/byte-source.js';
import { Spill } from './spill.js';

/** What one thread keeps in memory, and the share of it that the chunks of one variable or image may take. */
const BUDGET = 96 * 2 ** 20;
const SHARE = BUDGET / 2;
/** A chunk that takes no more parts than this in memory is decoded again sooner than it is written to disk. */
const MOST_PARTS = 3;
/** What is read back from disk at once. */
const READ_BYTES = 2 ** 16;
/** A worker closes a file whenever it waits for a slow store, and is then given more of it. */
const LINGER_MS = 30_000;

/** How the planes of a variable or image share their chunks. */
export interface Sharing {
  /** The decoded bytes of a whole chunk, and of one plane's cells in it. */
  chunkBytes: number;
  planeBytes: number;
  /** A chunk may be cut at multiples of this many bytes, and no plane is then split. */
  unit: number;
  /** The chunks that one plane lies in. */
  chunks: number;
}

/** Part of a decoded chunk. */
interface Part {
  source: ByteSource;
  start: number;
  bytes: Uint8Array;
}

interface DeepFile {
  /** The offsets of the chunks that have been decoded. */
  decoded: Set<number>;
  spill?: Spill;
}

/** By the chunk's offset, oldest first. */
const parts = new Map<number, Part>();
let total = 0;
/** By the version of each open file that has deep chunks. */
const deep = new Map<string, DeepFile>();
/** The last of them that was closed. */
let closed: { version: string; file: DeepFile; timer: NodeJS.Timeout } | undefined;

/** How many bytes of each chunk fit in `room`, or 0 if that would save nothing. */
function partBytes({ chunkBytes, planeBytes, unit, chunks }: Sharing, room: number): number {
  const bytes = Math.min(chunkBytes, Math.floor(room / chunks / unit) * unit);
  return bytes >= 2 * planeBytes ? bytes : 0;
}

function drop(offset: number): void {
  total -= parts.get(offset)?.bytes.length ?? 0;
  parts.delete(offset);
}

function keepInMemory(source: ByteSource, offset: number, start: number, bytes: Uint8Array): void {
  drop(offset);
  for (const oldest of parts.keys()) {
    if (total + bytes.length <= BUDGET) break;
    drop(oldest);
  }
  parts.set(offset, { source, start, bytes: bytes.slice() });
  total += bytes.length;
}

function dropClosed(): void {
  clearTimeout(closed?.timer);
  closed?.file.spill?.close();
  closed = undefined;
}

function deepFile({ version }: ByteSource): DeepFile | undefined {
  if (closed?.version === version && !deep.has(version)) {
    clearTimeout(closed.timer);
    deep.set(version, closed.file);
    closed = undefined;
  }
  return deep.get(version);
}

/** Nothing goes to disk the first time, since one step of a long series may be all that is wanted. */
function keepOnDisk(source: ByteSource, sharing: Sharing, offset: number, first: number, chunk: Uint8Array): boolean {
  const file = deepFile(source) ?? { decoded: new Set() };
  deep.set(source.version, file);
  if (!file.decoded.has(offset)) {
    file.decoded.add(offset);
    return false;
  }
  file.spill ??= new Spill();
  const length = partBytes(sharing, file.spill.capacity);
  if (length <= partBytes(sharing, SHARE)) return false;
  const start = first - (first % length);
  file.spill.write(offset, start, chunk.subarray(start, start + length));
  return file.spill.capacity > 0;
}

/** Keeps what it can of the decoded chunk at `offset`, around the byte `first` that is being read. */
export function keep(source: ByteSource, sharing: Sharing, offset: number, first: number, chunk: Uint8Array): void {
  const length = partBytes(sharing, SHARE);
  const isDeep = sharing.chunkBytes > MOST_PARTS * Math.max(length, sharing.planeBytes);
  if ((isDeep && keepOnDisk(source, sharing, offset, first, chunk)) || length === 0) return;
  const start = first - (first % length);
  keepInMemory(source, offset, start, chunk.subarray(start, start + length));
}

/**
 * Copies the bytes from `first` to `end` of a decoded chunk to the start of `target`, if they were kept. A read from disk
 * that fails may have written over some of `target`.
 */
export function recall(
  source: ByteSource,
  sharing: Sharing,
  offset: number,
  [first, end]: [number, number],
  target: Uint8Array,
): 'copied' | 'untouched' | 'failed' {
  const part = parts.get(offset);
  if (part?.source === source && first >= part.start && end <= part.start + part.bytes.length) {
    target.set(part.bytes.subarray(first - part.start, end - part.start));
    return 'copied';
  }
  const spill = deepFile(source)?.spill;
  if (!spill?.capacity) return 'untouched';
  const ahead = Math.min(READ_BYTES, partBytes(sharing, SHARE));
  const length = spill.read(offset, first, end, target.subarray(0, Math.max(end - first, ahead)));
  if (length >= 2 * (end - first)) keepInMemory(source, offset, first, target.subarray(0, length));
  return length > 0 ? 'copied' : spill.capacity > 0 ? 'untouched' : 'failed';
}

export function forget(source: ByteSource): void {
  for (const [offset, part] of parts) if (part.source === source) drop(offset);
  const { version } = source;
  const file = deep.get(version);
  if (!file) return;
  deep.delete(version);
  dropClosed();
  closed = { version, file, timer: setTimeout(dropClosed, LINGER_MS).unref() };
}
