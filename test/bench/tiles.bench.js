// The same scenes in tiles of version 2 and of version 1, both served by this build over HTTP.
import assert from 'node:assert/strict';
import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { open } from '../../dist/index.js';
import { Pool } from '../../dist/pipeline/threads/pool.js';
import { asVersion1 } from '../support/tile-version-1.js';
import { conusSequence, fullDisk } from './inputs.js';
import { figure, inTurn, skipped, time, timer, within } from './measure.js';
import { isoquad, path, serve, workFolder } from './product.js';

/** Together they overflow the cache, so each is cold whenever its turn comes. */
const DISKS = 24;
const timeOf = (scan) => new Date(Date.UTC(2024, 0, 1) + 300_000 * scan).toISOString();

async function ingestAsVersion1(layers) {
  const { build } = Pool.prototype;
  Pool.prototype.build = async function (request) {
    const tile = await build.call(this, request);
    return { ...tile, ...asVersion1(tile.bytes) };
  };
  const [data, links] = [workFolder(), workFolder()];
  const archive = await open({ data });
  for (const [layer, files] of Object.entries(layers)) {
    for (const [scan, file] of files.entries()) {
      const link = join(links, `${layer}-${scan}.nc`);
      symlinkSync(file, link);
      await archive.ingest(link, { layer, variable: 'Rad', time: timeOf(scan) });
    }
  }
  await archive.close();
  Pool.prototype.build = build;
  return data;
}

async function compacted(old) {
  const data = workFolder();
  cpSync(old, data, { recursive: true });
  let summary;
  const compact = () => (summary = JSON.parse(isoquad('compact', '--json', '--data', data)));
  const ms = await time(compact, { runs: 1, warmUp: 0 });
  figure(`Compacting ${Math.round(summary.bytesBefore / 1e6)} MB of version 1`, ms / 1000, 's');
  figure('  leaves', summary.bytesAfter / summary.bytesBefore, 'of the bytes');
  return data;
}

/** `pathOf` gets the number of requests that a server has had. */
async function compare(name, servers, pathOf, { target, runs = 5, warmUp = runs }) {
  const asks = servers.map((server) => {
    let asked = 0;
    return () => server.json(pathOf(asked++));
  });
  assert.deepEqual(await asks[0](), await asks[1]());
  const [ours, theirs] = await inTurn(
    asks.map((ask) => timer(ask, { runs, warmUp })),
    7,
  );
  within(name, ours, 'version 1', theirs, target);
}

async function counts(folders) {
  const servers = await Promise.all(folders.map((data) => serve(data, ['--cache', '128MiB'])));
  const { percentiles } = await servers[0].json(path('stats', { layer: 'c13', percentiles: '1,49.5,50.5' }));
  const [cold, low, high] = [1, 49.5, 50.5].map((share) => percentiles[share]);
  for (const [name, range] of [
    ['the coldest 1%', { max: cold }],
    ['the 1% at the median', { min: low, max: high }],
  ]) {
    const count = (scan) => path('count', { layer: 'c13', time: timeOf(scan % DISKS), ...range });
    await compare(`Count ${name}, cold`, servers, count, { target: 1.25, runs: 8, warmUp: 0 });
    // Two servers that do the very same work differ by up to a tenth.
    await compare('  warm', servers, () => count(0), { target: 1.1, runs: 21 });
  }
  await Promise.all(servers.map((server) => server.stop()));
  const firsts = folders.map((data) => async () => {
    const server = await serve(data);
    await server.json('/readyz');
    const ask = () => server.json(path('count', { layer: 'c13', max: cold }));
    return time(ask, { runs: 1, warmUp: 0 }).finally(server.stop);
  });
  const [ours, theirs] = await inTurn(firsts, 7);
  within('The coldest 1%, first after a start', ours, 'version 1', theirs, 1.25);
}

async function periods(folders) {
  const servers = await Promise.all(folders.map((data) => serve(data)));
  for (const value of ['count(c10 < 202)', 'min(c10)', 'mean(c10)']) {
    const stats = (first) => path('stats', { value, from: timeOf(first), to: timeOf(first + 96) });
    await compare(`${value} of 96 scenes`, servers, stats, { runs: 1, warmUp: 0 });
  }
  await Promise.all(servers.map((server) => server.stop()));
}

async function point(folders) {
  const bytes = [];
  for (const data of folders) {
    const server = await serve(data);
    const query = { layer: 'c10', lon: -97, lat: 35, from: timeOf(0), to: timeOf(96), explain: true };
    bytes.push((await server.json(path('series', query))).explain.bytesRead / 96_000);
    await server.stop();
  }
  figure("A point's series reads", bytes[0], 'kB a scene, and version 1 gives the target', Number(bytes[1].toFixed(1)));
}

const [disk, sequence] = [fullDisk(13), conusSequence()];
if (!disk || !sequence) skipped('Tiles', 'python3-netcdf4 and the sample data in ../shared');
else {
  const layers = { c13: Array(DISKS).fill(disk), c10: [...sequence, ...sequence.slice(0, 8)] };
  const old = await ingestAsVersion1(layers);
  const folders = [await compacted(old), old];
  for (const part of [counts, periods, point]) await part(folders);
}
