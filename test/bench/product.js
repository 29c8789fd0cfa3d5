// The built product, run as a user runs it.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { Agent, request } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';

export const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

const ROOT = mkdtempSync(join(tmpdir(), 'isoquad-bench-'));
process.on('exit', () => rmSync(ROOT, { recursive: true, force: true }));

/** A folder that is removed when the benchmark ends. */
export const workFolder = () => mkdtempSync(join(ROOT, 'work-'));

export function isoquad(...args) {
  return execFileSync(process.execPath, [MAIN, ...args], { encoding: 'utf8', stdio: ['ignore', 'pipe', 'pipe'] });
}

/** Starts `isoquad serve` on a free loopback port. */
export async function serve(data) {
  const child = spawn(process.execPath, [MAIN, 'serve', '--data', data, '--port', '0'], {
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const kill = () => child.kill();
  process.on('exit', kill);
  const [line] = await once(createInterface(child.stderr), 'line');
  const { port } = new URL(JSON.parse(line).url);
  const agent = new Agent({ keepAlive: true });

  const send = (path, body, keep) =>
    new Promise((resolve, reject) => {
      const sent = request({ host: '127.0.0.1', port, path, agent, method: body ? 'POST' : 'GET' }, (response) => {
        const chunks = [];
        response.on('data', (chunk) => (keep || response.statusCode !== 200) && chunks.push(chunk));
        response.on('end', () => (response.statusCode === 200 ? resolve(chunks) : reject(new Error(chunks.join('')))));
      });
      sent.on('error', reject).end(body && JSON.stringify(body));
    });
  const text = async (path, body) => Buffer.concat(await send(path, body, true)).toString();
  return {
    text,
    json: async (path, body) => JSON.parse(await text(path, body)),
    /** Reads an answer to its end, and keeps none of it. */
    read: (path) => send(path),
    async stop() {
      agent.destroy();
      process.off('exit', kill);
      kill();
      await once(child, 'exit');
    },
  };
}
