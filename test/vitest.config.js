import { readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { SkipReporter } from './support/skip-reporter.js';
import { SlowFirst } from './support/slow-first.js';

const pathOf = (name) => fileURLToPath(new URL(`../${name}`, import.meta.url)).replaceAll('\\', '/');
const DIST = pathOf('dist/');

/** The files that import `vi`, to patch or watch what a whole process shares. Each has a process of its own. */
const PATCHING = readdirSync(pathOf('test'), { recursive: true })
  .map((name) => `test/${name.replaceAll('\\', '/')}`)
  .filter((name) => name.endsWith('.test.ts') && /\bvi\b[^;]*from 'vitest'/.test(readFileSync(pathOf(name), 'utf8')));

const common = {
  setupFiles: ['test/support/setup.ts'],
  // Tests name the sources, and Node loads what was built from them. That is the code that ships, and it runs faster
  // than Vitest's rewriting of it. The console is built only as one bundle.
  alias: [{ find: /^(\.\.\/)+src\/(?!console\/)/, replacement: DIST }],
  server: { deps: { external: [new RegExp(DIST.replace(/[$()*+.?[\]^{|}]/g, '\\$&'))] } },
  // Each new query engine sets off a full collection, and the other cores are busy with other files.
  execArgv: ['--single-threaded-gc'],
  // A test may wait for many things in turn, and each wait has a limit of its own, which names what never came.
  testTimeout: 300_000,
  hookTimeout: 120_000,
  // Vitest's own one second is a race on a busy machine.
  expect: { poll: { timeout: 60_000 } },
};

export default defineConfig({
  test: {
    projects: [
      // Loading and warming up the product takes longer than most files do, so a process runs one file after another.
      { test: { ...common, name: 'shared', include: ['test/**/*.test.ts'], exclude: PATCHING, isolate: false } },
      { test: { ...common, name: 'alone', include: PATCHING } },
    ],
    globalSetup: ['test/support/run-folder.js'],
    reporters: ['default', new SkipReporter()],
    sequence: { sequencer: SlowFirst },
    // Many files mostly wait for servers, so three at once pay even on two cores.
    maxWorkers: Math.max(3, availableParallelism() - 1),
  },
});
