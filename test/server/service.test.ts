// The serving process, and the system round it.
import { execFile, execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { Agent, get } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { beforeAll, describe, expect, it } from 'vitest';
import { IsoquadError, messageOf } from '../../src/errors/errors.js';
import { describeWith, PYTHON, program, python } from '../support/needs.js';
import { isoquad, launchServer, MAIN, until } from '../support/processes.js';
import { scratch } from '../support/scratch.js';
import { tinyTiff } from '../support/tiny-tiff.js';

const data = scratch();
let server;
beforeAll(async () => {
  writeFileSync(join(data, 'heat.tif'), tinyTiff(1));
  await isoquad(['ingest', join(data, 'heat.tif'), '--data', data, '--workers', '1']);
  server = await launchServer(['serve', '--data', data, '--query-threads', '1']);
});

it('says at SIGHUP that nothing is reloaded, and goes on', async () => {
  server.child.kill('SIGHUP');
  await until(() => server.child.signalCode ?? server.output.stderr.includes('read only at the start'));
  expect(await server.get('/readyz')).toEqual({ status: 'ready' });
});

it('ends with a code that systemd restarts, when its port is busy', async () => {
  const { code, stderr } = await isoquad(['serve', '--data', data, '--port', new URL(server.url).port]);
  expect([code, stderr]).toEqual([1, expect.stringContaining('it is in use')]);
  const unit = readFileSync(new URL('../../ops/systemd/isoquad.service', import.meta.url), 'utf8');
  expect(unit.match(/^Restart(PreventExitStatus)?=.*/gm)).toEqual(['Restart=always', 'RestartPreventExitStatus=2']);
});

describeWith([program('prlimit')], 'a server with no file handle left', () => {
  it('gives a 503 that names the limit, and recovers', async () => {
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    const ask = async (path, headers) => json((await once(get(server.url + path, { agent, headers }), 'response'))[0]);
    const prlimit = (...args) => execFileSync('prlimit', [`--pid=${server.child.pid}`, ...args], { encoding: 'utf8' });
    const usual = prlimit('--nofile', '--output=SOFT', '--noheadings').trim();
    await ask('/healthz');
    prlimit('--nofile=3:');
    const refusals = [
      await ask('/v1/cells?layer=heat'),
      await ask('/v1/raster?layer=heat&compress=deflate', { range: 'bytes=0-9' }),
      await ask('/console/main.js'),
      await ask('/readyz'),
    ];
    const needsNoFile = await ask('/openapi.json');
    prlimit(`--nofile=${usual}:`);
    expect(needsNoFile.info.title).toBe('isoquad');
    for (const refusal of refusals)
      expect(refusal).toMatchObject({
        status: 503,
        code: 'too-many-open-files',
        detail: expect.stringMatching(/ulimit -n.*LimitNOFILE/),
      });
    expect((await ask('/v1/cells?layer=heat')).cells).toHaveLength(960);
    agent.destroy();
  });
});

describe('the advice on file handles', () => {
  const systemError = (code, path) => Object.assign(new Error(`${code}: open '${path}'`), { code, syscall: 'open' });

  it('replaces the remedy of whatever failed for lack of one', () => {
    const cause = systemError('ENFILE', 'a.tif');
    expect(messageOf(new IsoquadError('unavailable', 'full', 'Free some space.', { cause }))).toContain('fs.file-max');
    expect(messageOf(new IsoquadError('unavailable', 'away', 'No S3 (EMFILE). Check the URL.'))).toContain('ulimit');
    expect(messageOf(new Error('Worker initialization failure: EMFILE'))).toContain('ulimit');
  });

  it('is not given for a name that looks like the code', () => {
    const errors = [
      systemError('ENOENT', '(EMFILE)'),
      new IsoquadError('usage', 'bad-parameter', 'min is "(EMFILE)".'),
    ];
    expect(errors.map(messageOf)).toEqual(errors.map(({ message }) => message));
  });
});

describeWith([python('pty')], 'a server on a terminal', () => {
  it('outlasts a SIGHUP, and ends cleanly when the terminal closes', async () => {
    const script = fileURLToPath(new URL('terminal.py', import.meta.url));
    const command = [process.execPath, MAIN, 'serve', '--data', data, '--port', '0', '--query-threads', '1'];
    expect((await promisify(execFile)(PYTHON, [script, ...command])).stdout).toBe('exit code 0\n');
  });
});
