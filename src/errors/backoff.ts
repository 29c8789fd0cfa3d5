const FIRST_WAIT_MS = 500;

/** The wait before another try. It doubles with each earlier failure, up to `maxMs`. */
export function backoff(earlierFailures: number, maxMs: number, firstMs: number = FIRST_WAIT_MS): number {
  return Math.min(maxMs, firstMs * 2 ** earlierFailures);
}
