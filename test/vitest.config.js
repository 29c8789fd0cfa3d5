import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';
import { SkipReporter } from './support/skip-reporter.js';
import { SlowFirst } from './support/slow-first.js';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: ['test/support/run-folder.js'],
    setupFiles: ['test/support/setup.ts'],
    reporters: ['default', new SkipReporter()],
    sequence: { sequencer: SlowFirst },
    // Many files mostly wait for servers, so three at once pay even on two cores.
    maxWorkers: Math.max(3, availableParallelism() - 1),
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Vitest's own one second is a race on a busy machine.
    expect: { poll: { timeout: 60_000 } },
  },
});
