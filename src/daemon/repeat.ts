import { setTimeout as sleep } from 'node:timers/promises';
import { backoff } from '../errors/backoff.js';

const MAX_BACKOFF_MS = 30_000;

/** Resolves early when the signal aborts. */
export function pause(ms: number, signal: AbortSignal): Promise<void> {
  return sleep(ms, undefined, { signal }).catch(() => {});
}

/**
 * Runs a step until the signal aborts. The step tells how long to wait before the next. No error ends the loop: it is
 * reported, and the waits grow until a step works.
 */
export async function repeat(
  signal: AbortSignal,
  step: () => Promise<number>,
  onError: (error: unknown) => void,
  maxBackoffMs: number = MAX_BACKOFF_MS,
): Promise<void> {
  for (let failures = 0; !signal.aborted; ) {
    let wait: number;
    try {
      wait = await step();
      failures = 0;
    } catch (error) {
      if (signal.aborted) return;
      onError(error);
      wait = backoff(failures++, maxBackoffMs);
    }
    await pause(wait, signal);
  }
}

export function aborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => (signal.aborted ? resolve() : signal.addEventListener('abort', () => resolve())));
}
