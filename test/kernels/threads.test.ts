import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Worker } from 'node:worker_threads';
import { expect, it } from 'vitest';
import { threadOptions } from '../../src/kernels/threads.js';

const threads = readdirSync(new URL('../../src', import.meta.url), { recursive: true })
  .filter((name) => name.endsWith('-thread.ts'))
  .map((name) => basename(name, '.ts'));

it('no two threads share a name, which is also that of their bundle', () => {
  expect(threads).toContain('tile-thread');
  expect(new Set(threads).size).toBe(threads.length);
});

// Node 20 aborts if a thread is ended in the middle of such a require.
it.each(threads)('%s loads without requiring an ES module', (name) => {
  const script = `const { __esModule, ...tasks } = require(process.argv[1]);
    Promise.all(Object.values(tasks)).then((loaded) => console.log(loaded.map((task) => typeof task).join()))`;
  const args = ['--no-experimental-require-module', '-e', script, fileURLToPath(threadOptions(name).filename)];
  expect(execFileSync(process.execPath, args, { encoding: 'utf8' })).toContain('function');
});

it('a thread runs the kernels without compiling them again', async () => {
  threadOptions('tile-thread');
  const script = `WebAssembly.Module = undefined;
    import('${new URL('../../dist/kernels/load.js', import.meta.url)}').then(({ Kernels }) =>
      require('node:worker_threads').parentPort.postMessage(new Kernels('decode').call.fletcher32(0, 0)))`;
  expect(await once(new Worker(script, { eval: true }), 'message')).toEqual([0]);
});
