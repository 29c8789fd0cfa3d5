import { setFlagsFromString } from 'node:v8';

/** Bytes of bytecode between V8's looks at a function. Its default is 67,584. */
const BUDGET = 1_000_000;

/**
 * Has V8 optimise only the functions that stay hot. Each thread would otherwise compile the readers of metadata, which
 * costs far more than it saves in a short run. Node's own modules load slower once a flag has changed, so call this
 * after the threads have started.
 */
export function optimiseLater(): void {
  // Node 20's flag. Later versions count calls instead, and would print an error.
  if (process.versions.v8.startsWith('11.3.')) setFlagsFromString(`--interrupt-budget=${BUDGET}`);
}
