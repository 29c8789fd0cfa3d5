// The real daemon takes 2,000 mesoscale-sized objects under retention, while one client streams every cell of a large
// scene over and over and another asks small questions of the newest scan.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { linkSync, mkdirSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { nameAt, TIME_PATTERN, tinyTiff, tinyValues } from '../support/tiny-tiff.js';
import { figure, median } from './measure.js';
import { isoquad, MAIN, workFolder } from './product.js';

const OBJECTS = Number(process.env.SOAK_OBJECTS ?? 2000);
const [WAVE, KINDS, SIDE] = [100, 16, 500];
const START = Date.UTC(2024, 0, 1);

const root = workFolder();
const at = (...parts) => join(root, ...parts);
const data = ['--data', at('data')];

function prepare() {
  mkdirSync(at('in'));
  writeFileSync(at('large.tif'), tinyTiff(0, 3000, 3000));
  isoquad('ingest', at('large.tif'), ...data);
  const source = { url: 'in', poll: '100ms', timePattern: TIME_PATTERN };
  writeFileSync(
    at('soak.yaml'),
    JSON.stringify({ name: 'soak', source, layers: [{ name: 'scan' }], retention: '40MB' }),
  );
  return Array.from({ length: KINDS }, (_, kind) => {
    writeFileSync(at(`${kind}.tif`), tinyTiff(kind, SIDE, SIDE));
    utimesSync(at(`${kind}.tif`), START / 1000, START / 1000);
    return tinyValues(kind, SIDE, SIDE).filter((value) => value < 20).length;
  });
}

const counts = prepare();
const children = [];
const start = (args, options) => children[children.push(spawn(process.execPath, args, options)) - 1];
try {
  const env = { ...process.env, ISOQUAD_GRACE: '2s' };
  const daemon = start([MAIN, 'run', at('soak.yaml'), '--port', '0', '--cache', '32MiB', ...data], {
    env,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const log = createInterface(daemon.stderr);
  const { url } = JSON.parse((await once(log, 'line'))[0]);
  let published = 0;
  log.on('line', (line) => {
    if (line.includes('"Published')) published++;
    else assert.equal(JSON.parse(line).level, 'info', line);
  });
  const streamAll = `for (;;) for await (const _ of (await fetch('${url}/v1/cells?layer=large&format=csv')).body);`;
  const heavy = start(['--input-type=module', '-e', streamAll], { stdio: 'inherit' });

  const latencies = [];
  async function ask() {
    while (published < OBJECTS) {
      await sleep(5);
      if (published === 0) continue;
      const before = performance.now();
      const { count, scenes } = await (await fetch(`${url}/v1/count?layer=scan&max=20`)).json();
      latencies.push(performance.now() - before);
      assert.equal(count, counts[((Date.parse(scenes.scan) - START) / 1000) % KINDS]);
    }
  }

  const samples = [];
  async function feed() {
    const path = (scan) => at('in', nameAt(START + scan * 1000));
    for (let sent = 0; sent < OBJECTS; sent += WAVE) {
      for (let scan = sent; scan < sent + WAVE; scan++) linkSync(at(`${scan % KINDS}.tif`), path(scan));
      while (published < sent + WAVE) await sleep(10);
      const metrics = await (await fetch(`${url}/metrics`)).text();
      const read = (name) => Number(new RegExp(`^${name} (.+)$`, 'm').exec(metrics)?.[1]);
      samples.push({
        memory: read('process_resident_memory_bytes') / 2 ** 20,
        handles: read('process_open_fds'),
        stored: read('isoquad_stored_scenes'),
      });
      for (let scan = Math.max(0, sent - WAVE); scan < sent; scan++) rmSync(path(scan));
    }
  }

  const began = performance.now();
  await Promise.all([ask(), feed()]);
  const seconds = (performance.now() - began) / 1000;
  assert.equal(heavy.exitCode, null);
  heavy.kill();
  daemon.kill();
  assert.deepEqual(await once(daemon, 'exit'), [0, null]);
  assert.deepEqual(JSON.parse(isoquad('verify', '--json', ...data)).problems, []);
  assert.ok(samples.at(-1).stored < 3 * WAVE, 'retention ran');

  // The first half fills the cache and the heaps.
  const quarter = (index, key) =>
    median(
      samples.slice((index * samples.length) / 4, ((index + 1) * samples.length) / 4).map((sample) => sample[key]),
    );
  if (process.env.SOAK_SAMPLES) console.table(samples);
  latencies.sort((a, b) => a - b);
  figure(`${OBJECTS} objects of ${SIDE}x${SIDE} cells`, OBJECTS / seconds, 'a second');
  figure('resident memory in the last quarter', quarter(3, 'memory'), 'MiB');
  figure('that, against the third quarter', quarter(3, 'memory') / quarter(2, 'memory'), 'times', 1.1);
  figure('file handles gained since the first quarter', quarter(3, 'handles') - quarter(0, 'handles'), 'handles', 8);
  figure(`small queries (${latencies.length}), median`, median(latencies), 'ms');
  figure('small queries, 99th percentile', latencies[Math.floor(latencies.length * 0.99)], 'ms', 50);
} finally {
  for (const child of children) child.kill('SIGKILL');
}
