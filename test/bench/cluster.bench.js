// Workers on BullMQ, and the PostgreSQL catalog at scale, which takes 2 GB of disk.
// `node test/bench/cluster.bench.js [workers|small|strips|death|catalog]...` runs only those parts.
import { deepEqual, equal } from 'node:assert/strict';
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { openCatalog } from '../../dist/catalog/catalog.js';
import { newStem } from '../../dist/catalog/scenes/manifest.js';
import { checksumOf } from '../../dist/catalog/scenes/rows.js';
import { makeDatabase, runSql, serverPrograms, startPostgres, startRedis } from '../cluster/servers.js';
import { nameAt, TIME_PATTERN, tinyTiff } from '../support/tiny-tiff.js';
import { fullDisk, NEEDS } from './inputs.js';
import { faster, figure, inTurn, runParts, skipped, time, timer, within } from './measure.js';
import { MAIN, workFolder } from './product.js';

const START = Date.UTC(2024, 0, 1);
const json = async (...args) => JSON.parse((await promisify(execFile)(process.execPath, [MAIN, ...args])).stdout);
const ingest = (folder, flags) =>
  json('ingest', folder, '--time-pattern', TIME_PATTERN, '--layer', 'heat', '--workers', '1', '--json', ...flags);

if (serverPrograms()) {
  skipped('cluster', serverPrograms());
  process.exit();
}
const [redis, postgres] = [await startRedis(), await startPostgres()];

async function startWorker(flags) {
  const child = spawn(process.execPath, [MAIN, 'worker', '--workers', '1', ...flags], {
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const kill = () => child.kill('SIGKILL');
  process.on('exit', kill);
  child.once('exit', () => process.off('exit', kill));
  for await (const line of createInterface(child.stderr)) if (line.includes('Waiting for jobs')) break;
  child.stderr.resume();
  return child;
}

/** Runs work beside so many single-threaded workers, on a new catalog and store. */
async function withCluster(count, work) {
  const [data, url] = [workFolder(), await makeDatabase(postgres.url)];
  const flags = ['--data', data, '--catalog', url, '--queue', redis.url];
  const workers = await Promise.all(Array.from({ length: count }, () => startWorker(flags)));
  const result = await work(flags, workers, url);
  await Promise.all(workers.map((child) => child.kill() && once(child, 'exit')));
  // Its pages would make the next run write into fresh memory.
  rmSync(data, { recursive: true });
  return result;
}

function scans(count, make) {
  const folder = workFolder();
  for (let scan = 0; scan < count; scan++) make(join(folder, nameAt(START + scan * 60_000)), scan);
  return folder;
}

/** The whole command's time, and an answer for each scene. */
async function timeIngest(folder, flags, ...options) {
  let result;
  const ms = await time(
    async () => {
      result = await ingest(folder, [...flags, ...options]);
    },
    { runs: 1, warmUp: 0 },
  );
  return {
    ms,
    ...result.layers[0],
    stats: await json('query', 'count', '--layer', 'heat', '--min', '250', '--json', ...flags),
  };
}

async function workers() {
  const disk = fullDisk();
  if (!disk) return skipped('workers', NEEDS);
  const folder = scans(32, (path) => symlinkSync(disk, path));
  const timeDisks = (flags) => timeIngest(folder, flags, '--variable', 'Rad');
  const data = workFolder();
  const embedded = await timeDisks(['--data', data]);
  rmSync(data, { recursive: true });
  const one = await withCluster(1, timeDisks);
  const two = await withCluster(2, timeDisks);
  for (const run of [one, two]) deepEqual({ ...run, ms: 0 }, { ...embedded, ms: 0 });
  within('32 full disks, one worker', one.ms, 'embedded, one thread', embedded.ms);
  faster('32 full disks, two workers', two.ms, 'one worker', one.ms);
  figure('one worker', one.cells / one.ms / 1000, 'M cells/s');
  figure('stored', (8 * one.bytes) / one.cells, 'bits a cell');
}

/** What an object costs besides its cells, and how many the catalog's one lock lets through. */
async function small() {
  const count = 500;
  const folder = scans(count, (path, scan) => writeFileSync(path, tinyTiff(scan)));
  await withCluster(1, async (flags, _, url) => {
    const { ms, scenes } = await timeIngest(folder, flags);
    equal(scenes, count);
    figure('a tiny object through one worker', ms / count, 'ms');
    const catalog = await openCatalog(url);
    const { visible } = await catalog.revisions.slot('heat', START);
    let at = 0;
    const record = async () => {
      const manifest = { ...visible, stem: newStem('heat', ++at), scene: { ...visible.scene, time: at } };
      await catalog.revisions.addDrafts([manifest.stem], 'bench');
      equal(await catalog.revisions.commit(manifest, 'writer'), 'published');
      await catalog.ledger.finish({ uri: `${at}`, version: '1', pipeline: '', recipes: ['r'], seen: at });
    };
    figure("the catalog's three transactions for one object", await time(record, { runs: 301, warmUp: 50 }), 'ms');
    await catalog.close();
  });
}

async function strips() {
  const folder = workFolder();
  const rows = Array.from(
    { length: 2000 },
    (_, at) => `${(at * 6.18034) % 10},${(at * 0.003).toFixed(3)},${Math.sin(at)}`,
  );
  writeFileSync(join(folder, 'rain.csv'), `lon,lat,rain\n${rows.join('\n')}`);
  const grid = async (name, flags) => {
    const options = ['--method', 'kriging', '--neighbors', '32', '--cell-size', '0.004', '--workers', '1', '--json'];
    const start = performance.now();
    const { run } = await json('grid', join(folder, 'rain.csv'), ...options, '--output', join(folder, name), ...flags);
    return { ms: performance.now() - start, run, bytes: readFileSync(join(folder, name)) };
  };
  const local = await grid('local.tif', []);
  const remote = await withCluster(2, (flags) => grid('remote.tif', flags));
  deepEqual([remote.run.where, remote.bytes.equals(local.bytes)], ['cluster', true]);
  faster('kriging in strips on two workers', remote.ms, 'one local thread', local.ms);
  within('the same', remote.ms, "the time model's prediction", 1000 * remote.run.predictedSeconds);
}

async function death() {
  const folder = scans(200, (path, scan) => writeFileSync(path, tinyTiff(scan)));
  await withCluster(2, async (flags, [victim], url) => {
    const catalog = await openCatalog(url);
    const done = ingest(folder, flags);
    while ((await catalog.lastEventSequence()) < 20) await sleep(5);
    victim.kill('SIGKILL');
    const start = performance.now();
    equal((await done).objects.failed, 0);
    figure("from a worker's death until its jobs are done", (performance.now() - start) / 1000, 's', 30);
    equal(await catalog.lastEventSequence(), 200);
    await catalog.close();
  });
}

const LAYERS = 100;

/** So many scenes and objects over 100 layers, a minute apart, with manifests of a real size. */
async function filledCatalog(count) {
  const url = await makeDatabase(postgres.url);
  const catalog = await openCatalog(url);
  const manifestOf = (layer, time, text) => `{"scene":{"layer":"${layer}","time":${time},"description":"${text}"}}`;
  const checksums = Array.from({ length: count }, (_, n) => {
    const [layer, time] = [`layer_${n % LAYERS}`, Math.floor(n / LAYERS) * 60_000];
    const manifest = manifestOf(layer, time, 'x'.repeat(1200));
    return checksumOf({ layer, time, revision: 1, pipeline: 'p', bytes: 1, retired: null, manifest });
  });
  await runSql(
    url,
    `INSERT INTO scenes (layer, time, revision, pipeline, bytes, manifest, checksum)
       SELECT layer, time, 1, 'p', 1, format('${manifestOf('%s', '%s', '%s')}', layer, time, repeat('x', 1200)), checksum
       FROM (SELECT 'layer_' || (n - 1) % ${LAYERS} AS layer, (n - 1) / ${LAYERS} * 60000 AS time, checksum
         FROM unnest('{${checksums}}'::bigint[]) WITH ORDINALITY AS given (checksum, n)) rows;
     INSERT INTO shown SELECT layer, time, 1, 'stem', 'w' FROM scenes;
     INSERT INTO outcomes
       SELECT layer, time, 's3://bucket/' || layer || '/' || time, 'p', 'r', 'w', '', 'v', time, 'held' FROM scenes;
     INSERT INTO layers SELECT layer, 'p', COUNT(*), COUNT(*), MAX(time) FROM scenes GROUP BY layer; ANALYZE`,
  );
  return catalog;
}

async function catalog() {
  const sizes = [100_000, 1_000_000];
  const catalogs = [await filledCatalog(sizes[0]), await filledCatalog(sizes[1])];
  const calls = {
    'the newest scene': async (from, { layer }, size) =>
      equal((await from.sceneAt(layer)).time, (size / LAYERS - 1) * 60_000),
    'the scene at a time': async (from, { layer, at }) => equal((await from.sceneAt(layer, at + 1)).time, at),
    'a page of 100 scenes': async (from, { layer, at }) =>
      equal((await from.scenes(layer, { from: at, order: 'asc', limit: 100 }))[99].time, at + 99 * 60_000),
    'all layers': async (from, _, size) => equal((await from.layers())[LAYERS - 1].sceneCount, size / LAYERS),
    'which of 100 objects are done': async ({ ledger }, { layer, at }) => {
      const uris = Array.from({ length: 100 }, (_, step) => `s3://bucket/${layer}/${at + step * 60_000}`);
      equal((await ledger.handled('p', uris)).outcomes.length, 100);
    },
  };
  for (const [name, call] of Object.entries(calls)) {
    const timers = sizes.map((size, index) => {
      let turn = 0;
      const place = () => ({ layer: `layer_${++turn % LAYERS}`, at: ((turn * 7919) % (size / LAYERS - 100)) * 60_000 });
      return timer(() => call(catalogs[index], place(), size), { runs: 51, warmUp: 20 });
    });
    const times = await inTurn(timers);
    within(`${name}, of a million`, times[1], 'of 100,000', times[0]);
  }
  await Promise.all(catalogs.map((opened) => opened.close()));
}

try {
  await runParts({ workers, small, strips, death, catalog });
} finally {
  await Promise.all([redis.remove(), postgres.remove()]);
}
