import { IsoquadError } from '../errors/errors.js';
import type { ByteRange } from './store.js';

/** Neighbouring ranges that one request fetches, and the buffers that it fills. */
export interface Run extends ByteRange {
  parts: { offset: number; bytes: Uint8Array }[];
}

export interface RunLimits {
  /** Unwanted bytes between two ranges that cost less than another request. */
  gap: number;
  bytes: number;
  parts: number;
}

/** Gives each range a buffer of its own, not cleared, and groups the neighbours. */
export function planRuns(ranges: readonly ByteRange[], limits: RunLimits): { buffers: Uint8Array[]; runs: Run[] } {
  const runs: Run[] = [];
  const buffers = ranges.map(({ offset, length, into }) => {
    const bytes = into ?? new Uint8Array(Buffer.allocUnsafeSlow(length).buffer, 0, length);
    if (length === 0) return bytes;
    const run = runs.at(-1);
    const gap = run ? offset - run.offset - run.length : -1;
    if (run && gap >= 0 && gap <= limits.gap && run.parts.length < limits.parts && run.length < limits.bytes) {
      run.length += gap + length;
      run.parts.push({ offset, bytes });
    } else runs.push({ offset, length, parts: [{ offset, bytes }] });
    return bytes;
  });
  return { buffers, runs };
}

/** Works through the runs a few at a time. Returns or throws only when none is under way. */
export async function eachRun(runs: Run[], width: number, fill: (run: Run) => Promise<void>): Promise<void> {
  if (runs.length === 1) return fill(runs[0]);
  let next = 0;
  const errors: unknown[] = [];
  const lane = async (): Promise<void> => {
    while (next < runs.length && errors.length === 0) await fill(runs[next++]).catch((error) => errors.push(error));
  };
  await Promise.all(Array.from({ length: width }, lane));
  if (errors.length > 0) throw errors[0];
}

export function damagedObject(key: string, fault: 'missing' | 'cut short'): IsoquadError {
  const message = `The store's object ${key} is ${fault}. Run "isoquad verify --repair", then ingest its source again.`;
  return new IsoquadError('corrupt', fault === 'missing' ? 'missing-object' : 'short-object', message);
}
