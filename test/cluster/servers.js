// Redis and PostgreSQL on loopback, for tests that restart them and for the benchmark.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { freePort } from '../support/free-port.js';

export const PASSWORD = 'hunter2-hunter2';

const VERSIONS = '/usr/lib/postgresql';
const POSTGRES = (existsSync(VERSIONS) ? readdirSync(VERSIONS) : [])
  .map((version) => join(VERSIONS, version, 'bin'))
  .find((folder) => existsSync(join(folder, 'initdb')));

/** What is missing, or undefined. */
export const serverPrograms = () =>
  POSTGRES && spawnSync('which', ['redis-server']).status === 0 ? undefined : 'redis-server and PostgreSQL';

/** `stop` is a crash: neither server is given time to save anything. */
async function runServer(url, command, args, options, signal) {
  let child;
  const kill = () => child?.kill(signal);
  const server = {
    url,
    start: () =>
      new Promise((resolve, reject) => {
        let log = '';
        child = spawn(command, args, options).once('exit', () => reject(new Error(log)));
        const read = (text) => {
          log = (log + text).slice(-4000);
          if (/ready to accept connections/i.test(log)) resolve();
        };
        for (const stream of [child.stdout, child.stderr]) stream.on('data', read);
      }),
    isRunning: () => child.exitCode === null && child.signalCode === null,
    async stop() {
      if (server.isRunning() && kill()) await once(child, 'exit');
    },
    async remove() {
      process.off('exit', kill);
      await server.stop();
      rmSync(options.cwd, { recursive: true, force: true });
    },
  };
  process.on('exit', kill);
  await server.start();
  return server;
}

/** It starts empty each time. */
export async function startRedis(...settings) {
  const [port, cwd] = [await freePort(), mkdtempSync(join(tmpdir(), 'isoquad-redis-'))];
  const args = ['--bind', '127.0.0.1', '--port', `${port}`, '--save', '', '--requirepass', PASSWORD, ...settings];
  return runServer(`redis://:${PASSWORD}@127.0.0.1:${port}`, 'redis-server', args, { cwd }, 'SIGKILL');
}

export async function startPostgres(...settings) {
  const [port, cwd] = [await freePort(), mkdtempSync(join(tmpdir(), 'isoquad-postgres-'))];
  const options = { cwd, env: { LC_ALL: 'C' } };
  if (process.getuid() === 0) {
    // PostgreSQL refuses to run as root.
    [options.uid, options.gid] = ['-u', '-g'].map((flag) => Number(execFileSync('id', [flag, 'postgres'])));
    chownSync(cwd, options.uid, options.gid);
  }
  writeFileSync(join(cwd, 'password'), PASSWORD);
  const access = ['-U', 'isoquad', '-A', 'scram-sha-256', '--pwfile', 'password'];
  execFileSync(join(POSTGRES, 'initdb'), ['-D', 'data', '-E', 'UTF8', '--no-sync', ...access], options);
  const args = [
    '-D',
    'data',
    '-h',
    '127.0.0.1',
    '-p',
    `${port}`,
    '-k',
    '',
    ...settings.flatMap((text) => ['-c', text]),
  ];
  const url = `postgres://isoquad:${PASSWORD}@127.0.0.1:${port}/postgres`;
  return runServer(url, join(POSTGRES, 'postgres'), args, options, 'SIGQUIT');
}

export async function runSql(url, statement) {
  const client = new pg.Client(url);
  await client.connect();
  return client.query(statement).finally(() => client.end());
}

/** The URL of a new, empty database on a server. */
export async function makeDatabase(serverUrl) {
  const name = `test_${randomUUID().replaceAll('-', '')}`;
  await runSql(serverUrl, `CREATE DATABASE ${name}`);
  return Object.assign(new URL(serverUrl), { pathname: name }).href;
}
