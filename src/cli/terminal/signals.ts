import { constants } from 'node:os';

/** `npm start` passes on the Ctrl-C that the terminal has already sent to the whole group. */
const ECHO_MS = 500;

/** Aborts at SIGTERM or SIGINT, so that work can drain. A second signal ends the process at once, which loses nothing. */
export function stopSignal(): AbortSignal {
  const controller = new AbortController();
  let first = Infinity;
  for (const name of ['SIGINT', 'SIGTERM'] as const) {
    process.on(name, () => {
      if (Date.now() > first + ECHO_MS) process.exit(128 + constants.signals[name]);
      first = Math.min(first, Date.now());
      controller.abort();
    });
  }
  return controller.signal;
}
