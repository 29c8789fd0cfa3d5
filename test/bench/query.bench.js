// Queries on a 5424² scene over HTTP, beside numpy, scipy, rasterio and PostGIS. The server keeps no answers.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { fullDisk, fullDiskCog, NEEDS, realScene } from './inputs.js';
import { faster, figure, inTurn, skipped, time, timer, within } from './measure.js';
import { startPostgis, startPython } from './peers.js';
import { isoquad, path, serve, workFolder } from './product.js';

const countPath = ({ min, max }, window) => path('count', { layer: 'c13', min, max, window });

/** Times a request, warmed up for two seconds, in turn with peers that are each `[name, peer, target]`. */
async function race(name, ask, ...peers) {
  let asked = 0;
  for (const end = performance.now() + 2000; performance.now() < end; asked++) await ask();
  const runs = Math.ceil(asked / 20);
  const [ours, ...theirs] = await inTurn([timer(ask, { runs }), ...peers.map(([, peer]) => peer.timer)]);
  for (const [i, [peerName, , target]] of peers.entries())
    faster(i === 0 ? name : '  the same', ours, peerName, theirs[i], target);
}

async function counts(server, { ranges, window }, cog) {
  for (const [name, range] of Object.entries(ranges)) {
    const isNarrow = name.endsWith(' 1%');
    const peers = [['numpy in RAM', range.numpy, name === 'the coldest 1%' ? 6 : isNarrow ? 5 : 1]];
    const postgis = isNarrow ? await startPostgis(cog, window, range.counts) : undefined;
    if (isNarrow) peers.push(['rasterio and numpy from a zstd COG', range.cog, 100]);
    if (postgis) peers.push(['PostGIS', postgis, 100]);
    else if (isNarrow) skipped('PostGIS', 'postgresql, postgis and postgresql-15-postgis-3');
    const ask = () => server.json(countPath(range, window));
    for (const [, { answer }] of peers) assert.equal((await ask()).count, answer);
    await race(`Count ${name}`, ask, ...peers);
    await postgis?.stop();
  }
}

async function compound(server, peers) {
  for (const [key, name, where, target] of [
    ['both', 'A two-layer and', 'c13 in [230, 260) and c07 >= 280', 5],
    ['fire', 'The fire rule', 'c07 >= 320 and c07 - c14 >= 10', 5],
    ['fog', 'A difference of bands near its usual value', 'c13 - c07 > -8', undefined],
  ]) {
    const ask = () => server.json(path('count', { where }));
    assert.equal((await ask()).count, peers[key].answer);
    await race(name, ask, ['numpy in RAM', peers[key], target]);
  }
}

async function polygon(server, { ring, located, masked }) {
  const ask = () => server.json('/v1/stats', { layer: 'c13', geometry: { type: 'Polygon', coordinates: [ring] } });
  const { count, min, max, mean, std } = await ask();
  assert.deepEqual(
    [count, min, max, mean.toFixed(6), std.toFixed(6)],
    located.answer.map((value, i) => (i < 3 ? value : value.toFixed(6))),
  );
  await race(
    `Statistics of a polygon of ${count} cells`,
    ask,
    ['numpy with the positions in RAM', located, 5],
    ['numpy with the mask made beforehand', masked],
  );
}

async function regions(server, max, scipy) {
  const url = (outlines) => path('regions', { layer: 'c13', max, outlines });
  const { total, features } = await server.json(url(true));
  assert.deepEqual([total, features[0].properties.cells], scipy.answer);
  const name = `The ${total} regions of the coldest 1%, with areas and statistics`;
  await race(name, () => server.read(url(false)), ['scipy, labels and sizes only', scipy, 5]);
  await race('  with 1,000 outlines too', () => server.read(url(true)), ['the same scipy', scipy]);
}

async function streaming(server, csv) {
  const url = path('cells', { layer: 'c13', max: csv.max, window: csv.window, format: 'csv' });
  assert.equal((await server.text(url)).split('\n').length - 2, csv.answer);
  await race(`${csv.answer} cells as CSV`, () => server.read(url), ['numpy, pyproj and Python', csv, 3]);
}

async function mapTiles(server) {
  for (const z of [0, 1, 2, 3, 4, 6, 10]) {
    // The tile under the satellite, which is the fullest.
    const [x, y] = [Math.floor((2 ** z * (180 - 137)) / 360), Math.floor(2 ** z * 0.499)];
    const url = path(`tiles/${z}/${x}/${y}.png`, { layer: 'c13', colormap: 'infrared' });
    figure(`Map tile at zoom ${z}`, await time(() => server.read(url), { runs: 51, warmUp: 20 }), 'ms', 15);
  }
}

async function throughput(server, url) {
  for (const connections of [1, 16, 64]) {
    const end = performance.now() + 1500;
    let answered = 0;
    const client = async () => {
      for (; performance.now() < end; answered++) await server.read(url);
    };
    await Promise.all(Array.from({ length: connections }, client));
    figure(`Counts of the coldest 1% on ${connections} connections`, answered / 1.5, 'a second');
  }
}

async function firstQuery(builds, url, cog) {
  const firsts = builds.map(({ data, main }) => async () => {
    const server = await serve(data, [], { main });
    await server.json('/readyz');
    return time(() => server.json(url), { runs: 1, warmUp: 0 }).finally(server.stop);
  });
  const [peer, ours, theirs] = await inTurn([cog.timer, ...firsts], 11);
  faster('The first count after a start', ours, 'the COG scan', peer, 10);
  if (theirs) faster('  the same', ours, 'the baseline', theirs, 2);
}

async function realQueries(server, peers) {
  for (const [i, peer] of peers.real.entries()) {
    const ask = () => server.json(path('count', { layer: 'real', max: peer.max }));
    assert.equal((await ask()).count, peer.answer);
    await race(`Real CONUS: count the coldest ${10 ** i}%`, ask, ['numpy in RAM', peer]);
  }
  const url = path('regions', { layer: 'real', max: peers.real[0].max, outlines: false });
  assert.equal((await server.json(url)).total, peers.realRegions.answer[0]);
  await race('Real CONUS: regions of the coldest 1%', () => server.read(url), ['scipy', peers.realRegions]);
}

async function threads(two, data, fog) {
  const one = await serve(data, ['--query-threads', '1']);
  const difference = path('count', { where: 'c13 - c07 > -8' });
  await race('The difference of bands on one thread', () => one.read(difference), ['numpy in RAM', fog, 1]);
  const stats = (server) => server.read(path('stats', { layer: 'c13' }));
  const clients = (server) =>
    Promise.all(Array.from({ length: 16 }, (_, i) => server.read(path('stats', { layer: 'c13', min: 200 + i }))));
  for (const [name, work] of Object.entries({ 'Whole-scene statistics': stats, "16 clients' statistics": clients })) {
    const times = await inTurn([two, one].map((server) => timer(() => work(server), { runs: 3 })));
    faster(`${name} on two threads`, times[0], 'on one', times[1], 1.35);
  }
  await one.stop();
}

/** BASELINE names the dist/cli/main.js of another build. Gives that build, with a data folder of its own. */
async function againstBaseline(server, path, url) {
  const main = process.env.BASELINE;
  if (!main) return skipped('Against another build', 'its dist/cli/main.js in BASELINE');
  const data = workFolder();
  execFileSync(process.execPath, [main, 'ingest', path, '--variable', 'Rad', '--layer', 'c13', '--data', data]);
  const other = await serve(data, [], { main });
  const timers = [server, other].map((one) => timer(() => one.read(url), { runs: 201, warmUp: 100 }));
  const [ours, theirs] = await inTurn(timers, 15);
  within('Count the coldest 1%', ours, 'the baseline', theirs, 1.1);
  await other.stop();
  return { data, main };
}

const real = realScene('RadC-M6C10');
const bands = [13, 7, 14].map((band) => fullDisk(band));
const cog = fullDiskCog('ZSTD');
if (!cog) skipped('Queries', NEEDS);
else {
  const peers = await startPython('query_peers', [...bands, cog, ...(real ? [real] : [])]);
  const data = workFolder();
  for (const [i, layer] of ['c13', 'c07', 'c14'].entries())
    isoquad('ingest', bands[i], '--variable', 'Rad', '--layer', layer, '--data', data);
  if (real) isoquad('ingest', real, '--variable', 'Rad', '--layer', 'real', '--data', data);
  const coldest = peers.ranges['the coldest 1%'];

  const server = await serve(data);
  await counts(server, peers, cog);
  const nothing = () => server.json(path('count', { layer: 'c13', max: 0 }));
  figure('A count that reads nothing', await time(nothing, { runs: 1001, warmUp: 1000 }), 'ms');
  await compound(server, peers);
  await polygon(server, peers.polygon);
  await regions(server, coldest.max, peers.regions);
  if (real) await realQueries(server, peers);
  await threads(server, data, peers.fog);
  const baseline = await againstBaseline(server, bands[0], countPath(coldest, peers.window));
  await streaming(server, peers.csv);
  await mapTiles(server);
  await throughput(server, countPath(coldest, peers.window));
  await server.stop();
  await firstQuery([{ data }, ...(baseline ? [baseline] : [])], countPath(coldest, peers.window), coldest.cog);
  await peers.stop();
}
