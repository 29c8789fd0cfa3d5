// How much of a question over many scenes waits for the store at one time.
import type { QueryRun } from './query-run.js';

/** Each scan has one read under way at a time, so this many keep a far store's connections busy. */
export const MAX_SCANS_AHEAD = 48;

/**
 * How many scans a question should work on at once, so that their waits for the store overlap. It may read `bytes` of
 * each. Fewer large scans run ahead, because their pages would push each other out of the cache before they were used.
 */
export function scansAhead(run: QueryRun, bytes: number): number {
  return Math.max(2, Math.min(MAX_SCANS_AHEAD, Math.floor(run.cache.pageBytes / 3 / bytes)));
}
