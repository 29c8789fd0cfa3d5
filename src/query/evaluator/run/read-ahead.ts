// How much of a question over many scenes waits for the store at one time.
import pLimit, { type LimitFunction } from 'p-limit';
import type { QueryRun } from './query-run.js';

/** Each scan has one read under way at a time, so this many keep a far store's connections busy. */
export const MAX_SCANS_AHEAD = 48;
/** The S3 client opens 50 connections at most. */
const MAX_READS = 48;

const limits = new WeakMap<QueryRun, LimitFunction>();

/** Bounds the reads that one query has under way, however many scenes it loads at once. */
export function readLimit(run: QueryRun): LimitFunction {
  const limit = limits.get(run) ?? pLimit(MAX_READS);
  limits.set(run, limit);
  return limit;
}

/**
 * How many scans a question should work on at once, so that their waits for the store overlap. It may read `bytes` of
 * each. Fewer large scans run ahead, because their pages would push each other out of the cache before they were used.
 */
export function scansAhead(run: QueryRun, bytes: number): number {
  return Math.max(2, Math.min(MAX_SCANS_AHEAD, Math.floor(run.cache.pageBytes / 3 / bytes)));
}
