import type { ByteSource } from '../common/byte-source.js';

/** What one thread keeps, and the share of it that the chunks of one variable or image may take. */
const BUDGET = 96 * 2 ** 20;
const SHARE = BUDGET / 2;

/** Part of a decoded chunk. */
interface Part {
  source: ByteSource;
  start: number;
  bytes: Uint8Array;
}

/** By the chunk's offset, oldest first. */
const parts = new Map<number, Part>();
let total = 0;

/**
 * A chunk that holds many times or bands would be decoded again for each. This gives how many of its bytes to keep,
 * in whole multiples of `unit`, so that those of `chunks` chunks fit; or undefined if it would save nothing.
 */
export function bytesToKeep(chunkBytes: number, planeBytes: number, unit: number, chunks: number): number | undefined {
  const bytes = Math.min(chunkBytes, Math.floor(SHARE / chunks / unit) * unit);
  return bytes >= 2 * planeBytes ? bytes : undefined;
}

function drop(offset: number): void {
  total -= parts.get(offset)?.bytes.length ?? 0;
  parts.delete(offset);
}

/** Copies the bytes that stood at `start` in the chunk at `offset`. */
export function keep(source: ByteSource, offset: number, start: number, bytes: Uint8Array): void {
  drop(offset);
  for (const oldest of parts.keys()) {
    if (total + bytes.length <= BUDGET) break;
    drop(oldest);
  }
  parts.set(offset, { source, start, bytes: bytes.slice() });
  total += bytes.length;
}

/** The bytes from `start` to `end` of a decoded chunk, if they were kept. */
export function recall(source: ByteSource, offset: number, start: number, end: number): Uint8Array | undefined {
  const part = parts.get(offset);
  if (part?.source !== source || start < part.start || end > part.start + part.bytes.length) return undefined;
  return part.bytes.subarray(start - part.start, end - part.start);
}

export function forget(source: ByteSource): void {
  for (const [offset, part] of parts) if (part.source === source) drop(offset);
}
