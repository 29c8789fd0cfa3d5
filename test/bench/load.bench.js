// The longest that /healthz waits, and the most memory that the server takes, while it is asked too much.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { feature } from 'topojson-client';
import { tinyTiff } from '../support/tiny-tiff.js';
import { fullDisk, NEEDS, realScene } from './inputs.js';
import { figure, skipped, time } from './measure.js';
import { isoquad, path, serve, workFolder } from './product.js';

const data = workFolder();
const body = (json) => Buffer.from(JSON.stringify(json));
const collection = (features) => ({ type: 'FeatureCollection', features });

function ingestNoise(layer, side) {
  const tiff = tinyTiff(0, side, side);
  let seed = 1;
  for (let at = tiff.length - 2 * side * side; at < tiff.length; at += 2) {
    seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0;
    tiff.writeUInt16LE((seed >>> 8) % 1000, at);
  }
  writeFileSync(join(data, `${layer}.tif`), tiff);
  isoquad('ingest', join(data, `${layer}.tif`), '--layer', layer, '--data', data);
}

/** `load` gives its requests, each of which is answered or refused. */
async function probeDuring(name, load) {
  const server = await serve(data, ['--config', join(data, 'limits.yaml')]);
  let [worst, outcomes] = [0, undefined];
  const start = performance.now();
  const outcome = (request) =>
    request.then(
      () => 'answered',
      ({ message }) => message.match(/"code":"(.+?)"/)[1],
    );
  void Promise.all(load(server).map(outcome)).then((all) => {
    outcomes = all;
  });
  for (; !outcomes; await sleep(5))
    worst = Math.max(worst, await time(() => server.read('/healthz'), { runs: 1, warmUp: 0 }));
  const counts = [...new Set(outcomes)].map((one) => `${outcomes.filter((other) => other === one).length} ${one}`);
  const facts = `${counts.join(', ')} in ${((performance.now() - start) / 1000).toFixed(1)} s, ${Math.round(server.peak())} MiB`;
  figure(`${name} (${facts}), the worst wait`, worst, 'ms', 250);
  await server.stop();
}

async function stalledReaders(server) {
  const url = `http://127.0.0.1:${server.port}${path('cells', { layer: 'noise', format: 'csv' })}`;
  const readers = Array.from({ length: 64 }, () => get(url, () => {}).on('error', () => {}));
  await sleep(5000);
  try {
    assert.equal((await server.json(path('count', { layer: 'small' }))).count, 512 ** 2);
  } finally {
    for (const reader of readers) reader.destroy();
  }
}

const [disk, conus] = [fullDisk(), realScene('RadC-M6C10')];
if (!disk || !conus) skipped('Load', `${NEEDS}, and the sample data in ../shared`);
else {
  ingestNoise('small', 512);
  ingestNoise('noise', 4096);
  for (const [layer, file] of Object.entries({ disk, conus }))
    isoquad('ingest', file, '--variable', 'Rad', '--layer', layer, '--data', data);
  writeFileSync(join(data, 'limits.yaml'), 'limits: {querySeconds: 10}');

  const ring = Array.from({ length: 499_000 }, (_, i) => [-100 + i / 1e5, i % 2 ? 35 : 39.9]);
  const zigzag = body({ layer: 'small', geometry: { type: 'Polygon', coordinates: [ring] } });
  await probeDuring('A zigzag of 499,000 vertices', (server) => [server.read('/v1/count', zigzag)]);

  const named = Array.from({ length: 10_000 }, (_, i) => ({
    type: 'Feature',
    properties: { [`p${i}`]: i },
    geometry: null,
  }));
  const wide = body({ layer: 'small', format: 'csv', geometry: collection(named) });
  await probeDuring('CSV of 10,000 features with distinct properties', (server) => [server.read('/v1/stats', wide)]);

  const regions = path('regions', { layer: 'noise', max: 700, limit: 1 });
  await probeDuring('Regions of 4096² of noise, twice', (server) => [server.read(regions), server.read(regions)]);
  await probeDuring('200 whole-scene statistics at once', (server) =>
    Array.from({ length: 200 }, (_, i) => server.read(path('stats', { layer: 'disk', min: i }))),
  );
  await probeDuring('64 clients that stop reading', (server) => [stalledReaders(server)]);

  // The Census Bureau's counties, with points added along their edges up to 200 each.
  const atlas = JSON.parse(readFileSync(new URL('../../node_modules/us-atlas/counties-10m.json', import.meta.url)));
  const dense = (ring) =>
    ring.slice(1).flatMap((end, i) => {
      const steps = Math.ceil(200 / ring.length);
      return Array.from({ length: steps }, (_, step) =>
        end.map((to, axis) => Number((ring[i][axis] + ((to - ring[i][axis]) * step) / steps).toFixed(6))),
      );
    });
  const { features } = feature(atlas, atlas.objects.counties);
  for (const { geometry } of features.filter((one) => one.geometry?.type === 'Polygon'))
    geometry.coordinates = geometry.coordinates.map(dense);
  const counties = body({ layer: 'conus', geometry: collection(features) });
  await probeDuring(`Statistics of ${features.length} counties, ${Math.round(counties.length / 1e6)} MB`, (server) => [
    server.read('/v1/stats', counties),
  ]);
}
