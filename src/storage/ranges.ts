import { IsoquadError } from '../errors/errors.js';
import type { ByteRange } from './store.js';

/** Neighbouring ranges that one request fetches, and the buffers that it fills. */
export interface MergedRead extends ByteRange {
  parts: { offset: number; bytes: Uint8Array }[];
}

export interface MergeLimits {
  /** Unwanted bytes between two ranges that cost less than another request. */
  gap: number;
  bytes: number;
  parts: number;
}

/** Gives each range a buffer of its own, not cleared, and groups the neighbours. */
export function mergeRanges(
  ranges: readonly ByteRange[],
  limits: MergeLimits,
): { buffers: Uint8Array[]; reads: MergedRead[] } {
  const reads: MergedRead[] = [];
  const buffers = ranges.map(({ offset, length, into }) => {
    const bytes = into ?? new Uint8Array(Buffer.allocUnsafeSlow(length).buffer, 0, length);
    if (length === 0) return bytes;
    const merged = reads.at(-1);
    const gap = merged ? offset - merged.offset - merged.length : -1;
    if (merged && gap >= 0 && gap <= limits.gap && merged.parts.length < limits.parts && merged.length < limits.bytes) {
      merged.length += gap + length;
      merged.parts.push({ offset, bytes });
    } else reads.push({ offset, length, parts: [{ offset, bytes }] });
    return bytes;
  });
  return { buffers, reads };
}

/** Works through the reads a few at a time. Returns or throws only when none is under way. */
export async function eachRead(
  reads: MergedRead[],
  width: number,
  fill: (merged: MergedRead) => Promise<void>,
): Promise<void> {
  if (reads.length === 1) return fill(reads[0]);
  let next = 0;
  const errors: unknown[] = [];
  const lane = async (): Promise<void> => {
    while (next < reads.length && errors.length === 0) await fill(reads[next++]).catch((error) => errors.push(error));
  };
  await Promise.all(Array.from({ length: width }, lane));
  if (errors.length > 0) throw errors[0];
}

export function damagedObject(key: string, fault: 'missing' | 'cut short'): IsoquadError {
  const message = `The store's object ${key} is ${fault}. Run "isoquad verify" to see whether the scene is damaged or the store is not there.`;
  return new IsoquadError('corrupt', fault === 'missing' ? 'missing-object' : 'short-object', message);
}
