// Questions across 96 and 960 CONUS scenes over HTTP, beside numpy and scipy, and from a store that is 25 ms away.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { closeSync, existsSync, openSync, readSync, statSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { open } from '../../dist/index.js';
import { conusSequence } from './inputs.js';
import { faster, figure, inTurn, runParts, skipped, time, timer, within } from './measure.js';
import { startPython } from './peers.js';
import { path, serve, workFolder } from './product.js';

const [ONCE, FAR_MS] = [{ runs: 1, warmUp: 0 }, 25];
const timeOf = (scan) => new Date(Date.UTC(2024, 0, 1) + 300_000 * scan).toISOString();
const period = (first, scans) => ({ from: timeOf(first), to: timeOf(first + scans) });
const data = workFolder();

/** The 96 files ten times over, so any 96 scans in a row give one answer. */
async function ingest(files) {
  const [archive, links] = [await open({ data }), workFolder()];
  for (let scan = 0; scan < 960; scan++) {
    const link = join(links, `${scan}.nc`);
    symlinkSync(files[scan % 96], link);
    await archive.ingest(link, { layer: 'c10', variable: 'Rad', time: timeOf(scan) });
  }
  await archive.close();
}

const VALUES = (peers) => ({ count: `count(c10 < ${peers.rare})`, min: 'min(c10)', mean: 'mean(c10)' });
const tracksPath = (peers, scans) =>
  path('tracks', { layer: 'c10', max: peers.cold, minCells: 50, format: 'csv', ...period(0, scans) });

async function reductions(peers) {
  for (const [name, value] of Object.entries(VALUES(peers))) {
    const server = await serve(data);
    // Each request is one scan later, so that no page that the server has computed is of use to it.
    let first = 0;
    const ask = () => server.json(path('stats', { value, ...period(first++, 96) }));
    const cold = await time(ask, ONCE);
    const { memory, files } = peers[name];
    const answer = await ask();
    assert.ok(Math.abs(answer[name === 'count' ? 'sum' : 'mean'] / files.answer - 1) < 1e-7);
    for (const end = performance.now() + 2000; performance.now() < end; ) await ask();
    const [ours, numpy, read] = await inTurn([timer(ask, { runs: 3 }), memory.timer, files.timer], 3);
    faster(`${value} of 96 scenes`, ours, 'numpy in RAM', numpy, name === 'count' ? 2 : undefined);
    faster('  the same', ours, 'reading the files', read, name === 'count' ? 50 : 8);
    faster('  the first after a start', cold, 'reading the files', read);
    await server.stop();
  }
}

/** Each of the 96 scans needs the 12 before it, so 107 are read. */
async function nested() {
  const server = await serve(data);
  const ask = (value, first, scans) => server.json(path('stats', { value, explain: true, ...period(first, scans) }));
  const read = async (...query) => {
    const start = performance.now();
    return { bytes: (await ask(...query)).explain.bytesRead, ms: performance.now() - start };
  };
  const [inner, plain] = [await read('max(sum(c10, 1h))', 11, 96), await read('sum(c10)', 192, 107)];
  within('max(sum(c10, 1h)) of 96 scenes, cold', inner.ms, 'one sum of its 107', plain.ms);
  figure('  the bytes that it reads, beside that sum', inner.bytes / plain.bytes, 'times', 1.1);
  await server.stop();
}

async function tracks(peers) {
  const server = await serve(data);
  const ask = () => server.text(tracksPath(peers, 96));
  const cold = await time(ask, ONCE);
  assert.equal((await ask()).split('\n').length - 2, peers.tracks.answer);
  const [ours, scipy] = await inTurn([timer(ask, { runs: 3 }), peers.tracks.timer], 3);
  faster(`Tracks of ${peers.tracks.answer} regions in 96 scenes`, ours, 'scipy in RAM', scipy, 5);
  faster('  the first after a start', cold, 'scipy in RAM', scipy);
  await server.stop();
}

/** With a small cache, which would otherwise hide what a query holds. */
async function tenTimes(peers) {
  const reduced = (value) => (scans) => path('stats', { value, ...period(0, scans) });
  const paths = Object.values(VALUES(peers)).map((value) => [value, reduced(value)]);
  for (const [name, pathOf] of [...paths, ['Tracks', (scans) => tracksPath(peers, scans)]]) {
    const runs = [];
    for (const scans of [960, 96]) {
      const server = await serve(data, ['--cache', '64MiB']);
      runs.push({ ms: await time(() => server.read(pathOf(scans)), ONCE), peak: server.peak() });
      await server.stop();
    }
    within(`${name} of 960 scenes, cold`, runs[0].ms, 'of 96', runs[1].ms, 10);
    figure(
      `  peak memory, beside ${Math.round(runs[1].peak)} MiB`,
      runs[0].peak,
      'MiB',
      Math.round(1.25 * runs[1].peak),
    );
  }
}

async function farStore() {
  let [requests, bytes] = [0, 0];
  const bucket = createServer(async ({ url, headers }, response) => {
    const file = join(data, 'store', decodeURIComponent(url.split('?')[0].slice('/far/'.length)));
    const delay = sleep(FAR_MS);
    if (!existsSync(file)) return response.writeHead(404).end('<Error><Code>NoSuchKey</Code></Error>');
    const { size } = statSync(file);
    const [first, last] = headers.range?.match(/\d+/g).map(Number) ?? [0, size - 1];
    const [body, handle] = [Buffer.alloc(Math.min(size, last + 1) - first), openSync(file)];
    readSync(handle, body, 0, body.length, first);
    closeSync(handle);
    [requests, bytes] = [requests + 1, bytes + body.length];
    await delay;
    const range = { 'content-range': `bytes ${first}-${first + body.length - 1}/${size}` };
    response.writeHead(headers.range ? 206 : 200, { 'content-length': body.length, ...range }).end(body);
  }).listen(0, '127.0.0.1');
  await once(bucket, 'listening');
  const flags = ['--store', 's3://far', '--store-endpoint', `http://127.0.0.1:${bucket.address().port}`];
  const env = { AWS_ACCESS_KEY_ID: 'dummy', AWS_SECRET_ACCESS_KEY: 'dummy', AWS_REGION: 'us-east-1' };
  const server = await serve(data, flags, { env });
  for (const [i, name] of ['the first after a start', 'later'].entries()) {
    [requests, bytes] = [0, 0];
    const url = path('series', { layer: 'c10', lon: -97, lat: 35, ...period(96 * i, 96) });
    const ms = await time(async () => assert.equal((await server.json(url)).series.length, 96), ONCE);
    figure(`A point's series over 96 scenes ${FAR_MS} ms away, ${name}`, ms / FAR_MS, 'round trips', 30);
    figure(`  in ${requests} requests`, bytes / 96_000, 'kB a scene', 40);
  }
  await server.stop();
  bucket.close();
}

const files = conusSequence();
if (!files) skipped('Time', 'python3-netcdf4 and the sample data in ../shared');
else {
  await ingest(files);
  const peers = await startPython('time_peers', files);
  const parts = { reductions, nested, tracks, tenTimes, farStore };
  await runParts(Object.fromEntries(Object.entries(parts).map(([name, part]) => [name, () => part(peers)])));
  await peers.stop();
}
