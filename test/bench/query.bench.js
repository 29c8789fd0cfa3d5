// Queries on a 5424² scene over HTTP, beside numpy, scipy, rasterio and PostGIS. The server keeps no answers.
import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { startPostgres } from '../cluster/servers.js';
import { fullDisk, fullDiskCog, NEEDS, PYTHON } from './inputs.js';
import { faster, figure, skipped, time } from './measure.js';
import { isoquad, serve, workFolder } from './product.js';

const WARM = { runs: 101, warmUp: 300 };
const LONG = { runs: 9, warmUp: 5 };
const path = (route, query) => `/v1/${route}?${new URLSearchParams(query)}`;

/** 256² tiles with their extremes in columns. Only tiles on the window's border are clipped. */
async function postgis(cog, [col, row, width, height], { counts: [low, high], numpy }) {
  if (spawnSync('raster2pgsql').status === null) return undefined;
  const database = await startPostgres('shared_buffers=1GB', 'jit=off');
  const psql = (input) =>
    execFileSync('psql', [database.url, '-qtAX', '-v', 'ON_ERROR_STOP=1'], { input, encoding: 'utf8' });
  psql('CREATE EXTENSION postgis; CREATE EXTENSION postgis_raster');
  const plain = `${workFolder()}/plain.tif`;
  execFileSync('gdal_translate', [
    '-q',
    '-a_ullr',
    '0',
    '0',
    '5424',
    '-5424',
    '-a_srs',
    'EPSG:3857',
    '-a_nodata',
    '32767',
    cog,
    plain,
  ]);
  psql(
    execFileSync('raster2pgsql', ['-t', '256x256', '-Y', plain, 'loaded'], {
      maxBuffer: 2 ** 29,
      stdio: ['ignore', 'pipe', 'ignore'],
    }),
  );
  psql(`CREATE TABLE tiles (rast raster, low float, high float, box geometry);
    ALTER TABLE tiles ALTER rast SET STORAGE EXTERNAL;
    INSERT INTO tiles SELECT ST_SetSRID(rast, 0), s.min, s.max, ST_SetSRID(ST_Envelope(rast), 0) FROM loaded, ST_SummaryStats(rast) s;
    ANALYZE tiles`);
  const query = `SELECT SUM((ST_SummaryStats(ST_Reclass(CASE WHEN box @ w THEN rast ELSE ST_Clip(rast, w) END,
    1, '[${low}-${high - 1}]:1', '8BUI', 0))).count)
    FROM tiles, ST_MakeEnvelope(${col}, ${-row - height}, ${col + width}, ${-row}) w WHERE box && w AND low < ${high} AND high >= ${low};\n`;
  const lines = psql(`\\timing on\n${query.repeat(4)}`)
    .trim()
    .split('\n');
  await database.remove();
  assert.equal(Number(lines[0]), numpy.answer);
  return Math.min(...lines.filter((line) => line.startsWith('Time')).map((line) => Number.parseFloat(line.slice(6))));
}

async function counts(server, peers, cog) {
  for (const [name, range] of Object.entries(peers.ranges)) {
    const url = path('count', { layer: 'c13', min: range.min, max: range.max, window: peers.window });
    assert.deepEqual([(await server.json(url)).count, range.cog.answer], [range.numpy.answer, range.numpy.answer]);
    const ours = await time(() => server.json(url), WARM);
    const isNarrow = name.endsWith(' 1%');
    faster(`Count ${name}`, ours, 'numpy in RAM', range.numpy.ms, isNarrow ? 5 : 1);
    if (isNarrow) faster('  the same', ours, 'rasterio and numpy from a zstd COG', range.cog.ms, 100);
    if (name !== 'the coldest 1%') continue;
    const database = await postgis(cog, peers.window, range);
    if (database) faster('  the same', ours, 'PostGIS', database, 100);
    else skipped('  PostGIS', 'postgresql, postgis and postgresql-15-postgis-3');
  }
}

async function compound(server, peers) {
  for (const [key, name, where, target] of [
    ['both', 'A two-layer and', 'c13 in [230, 260) and c07 >= 280', 5],
    ['fire', 'The fire rule', 'c07 >= 320 and c07 - c14 >= 10', 5],
    ['fog', 'A difference of bands near its usual value', 'c13 - c07 > -8', undefined],
  ]) {
    const url = path('count', { where });
    assert.equal((await server.json(url)).count, peers[key].answer);
    faster(name, await time(() => server.json(url), target ? WARM : LONG), 'numpy in RAM', peers[key].ms, target);
  }

  const { ring, located, masked } = peers.polygon;
  const body = { layer: 'c13', geometry: { type: 'Polygon', coordinates: [ring] } };
  const { count, min, max, mean, std } = await server.json('/v1/stats', body);
  assert.deepEqual(
    [count, min, max, mean.toFixed(6), std.toFixed(6)],
    located.answer.map((value, i) => (i < 3 ? value : value.toFixed(6))),
  );
  const ours = await time(() => server.json('/v1/stats', body), { runs: 51, warmUp: 100 });
  faster(`Statistics of a polygon of ${count} cells`, ours, 'numpy with the positions in RAM', located.ms, 5);
  faster('  the same', ours, 'numpy with the mask made beforehand', masked.ms);

  const query = { layer: 'c13', max: peers.ranges['the coldest 1%'].max };
  const { total, features } = await server.json(path('regions', query));
  assert.deepEqual([total, features[0].properties.cells], peers.regions.answer);
  const bare = await time(() => server.bytes(path('regions', { ...query, outlines: false })), LONG);
  faster(
    `The ${total} regions of the coldest 1%, with areas and statistics`,
    bare,
    'scipy, labels and sizes only',
    peers.regions.ms,
    5,
  );
  faster(
    '  with 1,000 outlines too',
    await time(() => server.bytes(path('regions', query)), LONG),
    'the same scipy',
    peers.regions.ms,
  );
}

async function streaming(server, { csv }) {
  const url = path('cells', { layer: 'c13', max: csv.max, window: csv.window, format: 'csv' });
  assert.equal(
    Buffer.concat(await server.bytes(url))
      .toString()
      .split('\n').length - 2,
    csv.answer,
  );
  faster(
    `${csv.answer} cells as CSV`,
    await time(() => server.bytes(url), { runs: 5 }),
    'numpy, pyproj and Python',
    csv.ms,
    3,
  );
}

async function mapTiles(server) {
  for (const z of [0, 1, 2, 3, 4, 6, 10]) {
    // The tile under the satellite, which is the fullest.
    const [x, y] = [Math.floor((2 ** z * (180 - 137)) / 360), Math.floor(2 ** z * 0.499)];
    const url = path(`tiles/${z}/${x}/${y}.png`, { layer: 'c13', colormap: 'infrared' });
    figure(`Map tile at zoom ${z}`, await time(() => server.bytes(url), { runs: 21, warmUp: 10 }), 'ms', 15);
  }
}

async function throughput(server, url) {
  for (const connections of [1, 16, 64]) {
    const end = performance.now() + 1500;
    let answered = 0;
    const client = async () => {
      for (; performance.now() < end; answered++) await server.bytes(url);
    };
    await Promise.all(Array.from({ length: connections }, client));
    figure(`Counts of the coldest 1% on ${connections} connections`, answered / 1.5, 'a second');
  }
}

async function firstQuery(data, url, peer) {
  const times = [];
  for (let run = 0; run < 7; run++) {
    const server = await serve(data);
    await server.json('/readyz');
    times.push(await time(() => server.json(url), { runs: 1, warmUp: 0 }));
    await server.stop();
  }
  faster('The first count after a start', times.sort((a, b) => a - b)[3], 'the COG scan', peer, 10);
}

const bands = [13, 7, 14].map((band) => fullDisk(band));
const cog = fullDiskCog('ZSTD');
if (!cog) skipped('Queries', NEEDS);
else {
  const script = fileURLToPath(new URL('peers.py', import.meta.url));
  const peers = JSON.parse(execFileSync(PYTHON, [script, ...bands, cog], { encoding: 'utf8' }));
  const data = workFolder();
  for (const [i, layer] of ['c13', 'c07', 'c14'].entries())
    isoquad('ingest', bands[i], '--variable', 'Rad', '--layer', layer, '--data', data);
  const coldest = peers.ranges['the coldest 1%'];
  const narrow = path('count', { layer: 'c13', min: coldest.min, max: coldest.max, window: peers.window });

  const server = await serve(data);
  await counts(server, peers, cog);
  await compound(server, peers);
  await streaming(server, peers);
  await mapTiles(server);
  await throughput(server, narrow);
  await server.stop();
  await firstQuery(data, narrow, coldest.cog.ms);
}
