// The built product, run as a user runs it.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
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

export const path = (route, query) => `/v1/${route}?${new URLSearchParams(query)}`;

export function isoquad(...args) {
  return execFileSync(process.execPath, [MAIN, ...args], { encoding: 'utf8', stdio: ['ignore', 'pipe', 'pipe'] });
}

/** Starts `isoquad serve`, or the command that `flags` begins with, on a free loopback port. */
export async function serve(data, flags = [], { main = MAIN, env = {} } = {}) {
  const args = flags[0] === 'run' ? flags : ['serve', ...flags];
  const child = spawn(process.execPath, [main, ...args, '--data', data, '--port', '0'], {
    stdio: ['ignore', 'ignore', 'pipe'],
    env: { ...process.env, ...env },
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
      sent.on('error', reject).end(body && (Buffer.isBuffer(body) ? body : JSON.stringify(body)));
    });
  const text = async (path, body) => Buffer.concat(await send(path, body, true)).toString();
  return {
    port,
    text,
    /** The most resident memory so far, in MiB. */
    peak: () => Number(readFileSync(`/proc/${child.pid}/status`, 'utf8').match(/VmHWM:\s+(\d+)/)[1]) / 1024,
    /** The processor's time so far, in seconds. */
    busy() {
      const [user, system] = readFileSync(`/proc/${child.pid}/stat`, 'utf8').split(') ')[1].split(' ').slice(11, 13);
      return (Number(user) + Number(system)) / 100;
    },
    json: async (path, body) => JSON.parse(await text(path, body)),
    /** Reads an answer to its end, and keeps none of it. */
    read: (path, body) => send(path, body),
    async stop() {
      agent.destroy();
      process.off('exit', kill);
      kill();
      await once(child, 'exit');
    },
  };
}
