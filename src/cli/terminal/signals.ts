import { closeSync } from 'node:fs';
import { constants } from 'node:os';
import { isatty } from 'node:tty';

/** `npm start` passes on the Ctrl-C that the terminal has already sent to the whole group. */
const ECHO_MS = 500;
/** Some terminals send SIGHUP first, and close when their shell has ended. */
const CLOSING_POLL_MS = 250;
/** The standard streams that were terminals at the start. */
const TERMINALS = [0, 1, 2].filter(isatty);

const closedTerminals = (): number[] => TERMINALS.filter((stream) => !isatty(stream));

/**
 * Aborts at SIGTERM, SIGINT or SIGHUP, so that work can drain. A second SIGTERM or SIGINT ends the process at once, which
 * loses nothing. With `onReload`, SIGHUP calls that instead, unless the terminal has closed.
 */
export function stopSignal(onReload?: () => void): AbortSignal {
  const controller = new AbortController();
  let first = Infinity;
  for (const name of ['SIGINT', 'SIGTERM'] as const) {
    process.on(name, () => {
      if (Date.now() > first + ECHO_MS) process.exit(128 + constants.signals[name]);
      first = Math.min(first, Date.now());
      controller.abort();
    });
  }
  const stopIfClosed = (): void => {
    if (closedTerminals().length > 0) controller.abort();
  };
  process.on('SIGHUP', () => {
    if (!onReload) return controller.abort();
    stopIfClosed();
    if (!controller.signal.aborted) onReload();
  });
  if (TERMINALS.length > 0) process.once('SIGHUP', () => setInterval(stopIfClosed, CLOSING_POLL_MS).unref());
  // Node restores each terminal's modes as it exits, and aborts if the terminal has gone.
  process.once('exit', () => {
    for (const stream of closedTerminals()) closeSync(stream);
  });
  return controller.signal;
}
