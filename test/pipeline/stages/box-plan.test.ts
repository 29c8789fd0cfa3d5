import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { openRaster } from '../../../src/formats/open.js';
import { open } from '../../../src/index.js';
import { Ingester } from '../../../src/pipeline/ingester.js';
import { Pool } from '../../../src/pipeline/threads/pool.js';
import { floatTiff } from '../../support/float-tiff.js';
import { describeWith, SHARED, sharedData } from '../../support/needs.js';
import { isoquad, until } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';
import { makeSite, NOON } from '../../support/site.js';
import { nameAt, TIME_PATTERN } from '../../support/tiny-tiff.js';

const [folder, data] = [scratch(), scratch()];
const time = '2024-06-01T12:00:00.000Z';
let archive: Awaited<ReturnType<typeof open>>;
beforeAll(async () => {
  archive = await open({ data, workers: 1, queryThreads: 0 });
});
afterAll(() => archive.close());

/** Cells of one degree whose values tell where they lie: 1000 times the northern edge, plus the western one from 0. */
const valueAt = (west, north) => 1000 * north + ((west + 360) % 360);
const degrees = (west, north, width, height) =>
  floatTiff(
    Float32Array.from({ length: width * height }, (_, i) => valueAt(west + (i % width), north - Math.floor(i / width))),
    { width, transform: [west, 1, 0, north, 0, -1] },
  );
const rowsOf = (west, north, width, height) =>
  Array.from({ length: height }, (_, y) => Array.from({ length: width }, (_, x) => valueAt(west + x, north - y)));

function write(name, bytes) {
  writeFileSync(join(folder, name), bytes);
  return join(folder, name);
}

/** Each cell's position and value, whatever its column and row. */
async function cellsOf(query) {
  const text = (await buffer(archive.stream('cells', { ...query, format: 'csv' }))).toString();
  return text
    .replace(/^[^,]*,[^,]*,/gm, '')
    .split('\n')
    .slice(1)
    .sort();
}

it('joins the two sides of a seam, for queries and for exports', async () => {
  const path = write('globe.tif', await degrees(0, 90, 360, 180));
  expect(await archive.ingest(path, { layer: 'europe', time, bbox: [-10, 35, 30, 60] })).toMatchObject({
    failures: [],
    outside: [],
  });
  expect((await archive.query('raster', { layer: 'europe' })).values).toEqual(rowsOf(-10, 60, 40, 25));
  expect(await archive.query('point', { layer: 'europe', lon: -0.5, lat: 51.5 })).toMatchObject({ value: 52359 });
  expect((await archive.query('regions', { layer: 'europe', min: 0 })).features).toMatchObject([
    { properties: { cells: 1000, centroid: [10, 47.5] } },
  ]);
  for (const format of ['geotiff', 'netcdf']) {
    const exported = write(`europe.${format}`, await buffer(archive.stream('raster', { layer: 'europe', format })));
    const file = await openRaster(exported, exported, {});
    expect(file.fields[0].grid).toMatchObject({ width: 40, height: 25, transform: [-10, 1, 0, 60, 0, -1] });
    file.close();
  }
});

it('reduces and tracks over whole scenes, cut ones and a sector that moves', async () => {
  const bbox = [175, 0, -175, 6];
  const scans = [
    [170, undefined],
    [170, bbox],
    [178, bbox],
    [186, bbox],
    [168, bbox],
  ];
  const passed = [];
  for (const [minute, [west, box]] of scans.entries()) {
    const path = write(`sector-${minute}.tif`, await degrees(west, 8, 12, 10));
    const { outside } = await archive.ingest(path, { layer: 'sector', time: `2024-06-01T12:0${minute}Z`, bbox: box });
    passed.push(...(outside ?? []));
  }
  expect(passed).toEqual([{ layer: 'sector', time: '2024-06-01T12:03:00.000Z' }]);
  expect((await archive.query('raster', { value: 'max(sector, 1h)' })).values).toEqual(rowsOf(175, 6, 5, 6));
  const seen = await archive.query('raster', { value: 'count(sector > 0, 1h)' });
  expect(seen.values).toEqual(new Array(6).fill([3, 3, 3, 4, 4]));
  const where = 'sector >= 3178 and sector < 3180';
  const { tracks } = await archive.query('tracks', { where, from: time, to: '2024-06-01T12:03Z' });
  expect(tracks).toHaveLength(1);
});

it('completes a mosaic with the parts that lie outside the box, and stores none of their cells', async () => {
  const options = { layer: 'joined', time, mosaic: { bounds: [0, 0, 30, 10], parts: 3 }, bbox: [7, 2, 14, 5] };
  const parts = await Promise.all(
    [20, 0, 10].map(async (west) => write(`part-${west}.tif`, await degrees(west, 10, 10, 10))),
  );
  const states = [];
  for (const path of parts) {
    expect((await archive.ingest(path, options)).failures).toEqual([]);
    const { count } = await archive.query('count', { layer: 'joined' });
    const complete = await archive.query('count', { layer: 'joined', complete: true }).catch(() => undefined);
    states.push([count, complete !== undefined]);
  }
  expect(states).toEqual([
    [0, false],
    [9, false],
    [21, true],
  ]);
  expect((await archive.query('raster', { layer: 'joined' })).values).toEqual(rowsOf(7, 5, 7, 3));
  expect((await archive.ingest(parts, options)).scenes).toEqual([]);
  expect((await isoquad(['verify', '--data', data])).code).toBe(0);
  expect((await archive.ingest(parts, { ...options, layer: 'far', bbox: [50, 2, 60, 5] })).outside).toHaveLength(3);
});

it('cuts all parts of a mosaic to one window, although their rounded cells put the box a little apart', async () => {
  const site = await makeSite();
  const pool = new Pool(1);
  const ingesters = [0, 1, 2].map(() => new Ingester({ ...site, pool, maxAttempts: 2, backoffMs: 1 }));
  onTestFinished(async () => {
    for (const ingester of ingesters) await ingester.close();
    await pool.close();
  });
  const paths = [];
  for (const west of [0, 1, 2]) {
    const transform = [west, 0.08333, 0, 1, 0, -1 / 12];
    paths.push(
      site.write(`${west}.tif`, await floatTiff(new Float32Array(144).fill(west + 1), { width: 12, transform })),
    );
  }
  const bbox = [0.5, 0.25, 1.5, 0.75];
  const add = async (name, part, by) => {
    const job = await site.job(paths[part], { name, bbox, mosaic: { bounds: [0, 0, 3, 1], parts: 3 } });
    expect(await ingesters[by].process(job)).toMatchObject({ status: 'done' });
  };
  await Promise.all([0, 1, 2].map((part) => add('together', part, 0)));
  for (const part of [2, 0, 1]) await add('in_turn', part, part);
  await Promise.all([0, 1, 2].map((part) => add('racing', part, part)));
  const engine = site.engine();
  for (const layer of ['together', 'in_turn', 'racing'])
    expect(await engine.json('stats', { layer, bbox, complete: true })).toMatchObject({ count: 72, sum: 36 + 2 * 36 });
});

it('refuses a box that a query would, and a raster without positions', async () => {
  const bbox = '10,50,20,40';
  const form = 'is "10,50,20,40". Give west,south,east,north in degrees, with south not above north.';
  await expect(archive.query('count', { layer: 'europe', bbox })).rejects.toThrow(form);
  await expect(archive.ingest(folder, { bbox })).rejects.toThrow(form);
  const path = write('nowhere.tif', await floatTiff(Float32Array.of(1, 2), { transform: undefined }));
  const { failures } = await archive.ingest(path, { time, bbox: [0, 0, 1, 1] });
  expect(failures).toMatchObject([
    { reason: expect.stringMatching(/nowhere no positions, which a bbox needs.*--crs/) },
  ]);
});

it('counts what misses the box, does not read it again, and reads all again for another box', async () => {
  const site = await makeSite();
  site.write(nameAt(NOON), await degrees(-100, 40, 10, 10));
  site.write(nameAt(NOON + 60_000), await degrees(-80, 40, 10, 10));
  const ingest = async (bbox) => {
    const flags = ['--layer', 'heat', '--time-pattern', TIME_PATTERN, '--workers', '1', '--json', '--bbox', bbox];
    const { code, stdout, stderr } = await isoquad(['ingest', site.incoming, '--data', site.settings.data, ...flags]);
    return { code, stderr, ...JSON.parse(stdout) };
  };
  expect(await ingest('-98,32,-95,34')).toMatchObject({
    code: 0,
    objects: { found: 2, ingested: 1, unchanged: 0, failed: 0 },
    outside: { objects: 1, scenes: 1 },
    layers: [{ scenes: 1, cells: 6 }],
    stderr: expect.stringContaining('0 unchanged, 1 outside the bbox, 0 failed'),
  });
  expect(await ingest('-98,32,-95,34')).toMatchObject({ objects: { unchanged: 2 }, outside: { scenes: 0 } });
  expect(await ingest('-92,32,-79,34')).toMatchObject({ objects: { ingested: 2 }, layers: [{ cells: 6 }] });
  expect((await site.scenes('heat')).map(({ grid, revision }) => [grid.width, revision])).toEqual([
    [2, 2],
    [1, 1],
  ]);
});

it("applies a pipeline's box to its rules and to a grid, and logs and counts each miss once", async () => {
  const site = await makeSite();
  site.write(nameAt(NOON), await degrees(0, 10, 10, 10));
  site.write(nameAt(NOON + 60_000), await degrees(20, 10, 10, 10));
  site.write(nameAt(NOON).replace('.tif', '.csv'), 'lon,lat,rain\n1,1,5\n8,2,9\n4,7,1\n');
  const source = { url: site.incoming, poll: '50ms', timePattern: TIME_PATTERN };
  const grid = { bounds: '0,0,10,10', cellSize: 0.5 };
  const daemon = await site.daemon(
    {
      source: { ...source, match: '*.tif' },
      bbox: [2, 2, 6, 5],
      layers: [{ name: 'wide' }, { name: 'own', bbox: '3,3,21,4' }],
    },
    { name: 'all', source, grid: { ...grid, layer: 'all' } },
    { name: 'cut', source, grid: { ...grid, layer: 'cut' }, bbox: [2, 2, 6, 5] },
    { name: 'like', source, grid: { like: 'cut', layer: 'like' }, bbox: [3, 3, 4, 4] },
  );
  const widths = async (layer) => (await site.scenes(layer)).map((scene) => scene.grid.width).join();
  const layers = ['wide', 'own', 'all', 'cut', 'like'];
  await expect.poll(() => Promise.all(layers.map(widths)), { timeout: 60_000 }).toEqual(['4', '7,1', '20', '8', '2']);
  await until(() => daemon.metric('outside_scenes_total', { pipeline: 'test' }));
  await daemon.relisted();
  expect(await daemon.metric('outside_scenes_total', { pipeline: 'test' })).toBe(1);
  expect(daemon.log.filter(({ msg }) => msg.includes('outside the bbox'))).toMatchObject([{ layer: 'wide' }]);
  const engine = site.engine();
  const values = async (layer, bbox) => (await engine.json('raster', { layer, bbox, format: 'json' })).values;
  expect(await values('cut')).toEqual(await values('all', '2,2,6,5'));
  expect(await values('like')).toEqual(await values('all', '3,3,4,4'));
});

describeWith([sharedData()], 'a box on real files', () => {
  const real = (kind, part) =>
    join(
      SHARED,
      kind,
      readdirSync(join(SHARED, kind)).find((name) => name.includes(part)),
    );

  /** Ingests a file whole and cut. */
  async function both(layer, path, bbox, variable = undefined) {
    for (const options of [{ layer }, { layer: `${layer}_cut`, bbox }])
      expect((await archive.ingest(path, { ...options, variable, time })).failures).toEqual([]);
  }

  it.each([
    ['limb', 'goes', 'LSTF', 'LST', [160, 40, -140, 90]],
    ['lambert', 'grib', 'hrrr.t06z.wrfsfcf01-TMP', undefined, [-106, 38, -104, 40]],
    ['seam', 'grib', 'gdas', undefined, [-10, 35, 10, 45]],
    ['rotated', 'grib', 'HRDPS', undefined, [-76, 45, -73, 47]],
  ])('gives the same cells and area as the whole scene: %s', async (layer, kind, part, variable, bbox) => {
    await both(layer, real(kind, part), bbox, variable);
    const ask = async (name) => ({
      centres: await cellsOf({ layer: name, bbox }),
      touched: await cellsOf({ layer: name, bbox, allTouched: true }),
    });
    const whole = await ask(layer);
    expect(whole.centres.length).toBeGreaterThan(1000);
    expect(await ask(`${layer}_cut`)).toEqual(whole);
    const regionsOf = async (name) =>
      (await archive.query('regions', { layer: name, bbox, min: -1e9 })).features.map(
        ({ properties }) => properties.cells,
      );
    expect(await regionsOf(`${layer}_cut`)).toEqual(await regionsOf(layer));
    const areaOf = async (name) => (await archive.query('stats', { layer: name, bbox, area: true })).areaKm2;
    expect((await areaOf(`${layer}_cut`)) / (await areaOf(layer))).toBeCloseTo(1, 5);
  });

  it('keeps bands of two resolutions together in one condition, and exports them in their place', async () => {
    const bbox = [-123.01, 38.02, -122.03, 39.04];
    await both('fine', real('goes', 'RadM1-M6C01_G17'), bbox, 'Rad');
    await both('coarse', real('goes', 'RadM1-M6C13_G17'), bbox, 'Rad');
    const whole = await cellsOf({ value: 'coarse + fine', bbox });
    expect(whole.length).toBeGreaterThan(1000);
    expect(await cellsOf({ value: 'coarse_cut + fine_cut', bbox })).toEqual(whole);
    const grids = [];
    for (const layer of ['fine', 'fine_cut']) {
      const path = write(`${layer}.tif`, await buffer(archive.stream('raster', { layer, bbox, format: 'geotiff' })));
      const file = await openRaster(path, path, {});
      grids.push(file.fields[0].grid);
      file.close();
    }
    expect(grids[1]).toEqual(grids[0]);
  });
});
