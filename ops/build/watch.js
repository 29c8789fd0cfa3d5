// `npm run watch [-- TEST...]`: builds whenever a source or a test changes, then runs the tests that are named.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { watch } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('../..', import.meta.url));
const tests = process.argv.slice(2);
/** An editor saves in several steps. */
const SETTLE_MS = 200;

async function succeeds(...args) {
  const [code] = await once(spawn(process.execPath, args, { cwd: root, stdio: 'inherit' }), 'exit');
  return code === 0;
}

// Vitest's own watch mode is not enough: threads, kernels and the command line are loaded from dist/.
let isStale = true;
for (const folder of ['src', 'test']) {
  watch(`${root}${folder}`, { recursive: true }, (_, name) => {
    isStale ||= !name?.includes('__pycache__');
  });
}
for (;;) {
  await sleep(SETTLE_MS);
  if (!isStale) continue;
  isStale = false;
  const isBuilt = await succeeds('ops/build/build.js');
  if (isBuilt && tests.length > 0) {
    await succeeds('node_modules/vitest/vitest.mjs', 'run', '--config', 'test/vitest.config.js', ...tests);
  }
  console.error(`${isBuilt ? 'Built' : 'The build failed'}. Waiting for changes.`);
}
