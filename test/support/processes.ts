import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { afterAll } from 'vitest';

export const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));
/** Starting query threads is half of what a server's start costs, and a daemon that is asked nothing needs none. */
export const NO_QUERY_THREADS = { ISOQUAD_QUERY_THREADS: '0' };
// The other cores are busy with other tests.
const NODE_FLAGS = ['--single-threaded-gc'];
const children = new Set();
afterAll(() => {
  for (const child of children) child.kill('SIGKILL');
});

/** Waits for a condition, however slow the machine, and returns its value. */
export async function until(condition, what = String(condition)) {
  for (const deadline = Date.now() + 90_000; Date.now() < deadline; await sleep(20)) {
    const value = await condition();
    if (value) return value;
  }
  throw new Error(`never happened: ${what}`);
}

/** Starts the built command line. */
export function launch(args, env = {}) {
  const child = spawn(process.execPath, [...NODE_FLAGS, MAIN, ...args], { env: { ...process.env, ...env } });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  children.add(child);
  const ended = once(child, 'close').then(([code]) => {
    children.delete(child);
    return { code, ...output };
  });
  const stop = (signal = 'SIGTERM') => {
    child.kill(signal);
    return ended;
  };
  return { child, output, ended, stop };
}

export const isoquad = (args, env = {}) => launch(args, env).ended;

/** Starts `run`, `serve` or `demo` on a free port. */
export async function launchServer(args, env = {}) {
  const running = launch([...args, '--port', '0'], env);
  const url = await until(() => {
    if ((running.child.exitCode ?? running.child.signalCode) !== null) throw new Error(running.output.stderr);
    return /"url":"(http:[^"]+)"/.exec(running.output.stderr)?.[1];
  });
  return { ...running, url, get: async (path) => (await fetch(url + path)).json() };
}
