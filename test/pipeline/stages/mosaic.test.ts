import { copyFileSync, readdirSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { open } from '../../../src/index.js';
import { readAll } from '../../formats/scan.js';
import { written } from '../../formats/written.js';
import { floatTiff } from '../../support/float-tiff.js';
import { describeWith, python } from '../../support/needs.js';
import { isoquad, launchServer, until } from '../../support/processes.js';
import { random } from '../../support/rasters.js';
import { scratch } from '../../support/scratch.js';
import { makeSite } from '../../support/site.js';

const [WIDTH, HEIGHT] = [2200, 40];
const OPTIONS = { layer: 'rain', time: '2024-06-01', mosaic: { bounds: [0, 0, WIDTH / 100, HEIGHT / 100], parts: 4 } };
/** Across the edges of tiles, overlapping each other, and beyond the bounds. */
const WINDOWS = { a: [0, 0, 1100, 25], b: [1000, 0, 1300, 25], c: [-5, 20, 1029, 20], d: [1024, 20, 1100, 30] };

/** Each part has a value of its own, and holes. */
const pattern = (name, version) => (col, row) =>
  (col + 3 * row + name.charCodeAt(0)) % 11 === 0 ? Number.NaN : name.charCodeAt(0) + version + (col % 7) / 8;

async function tiff([col, row, width, height], valueAt, { cell = 0.01, Values = Float32Array } = {}) {
  const values = Values.from({ length: width * height }, (_, i) =>
    valueAt(col + (i % width), row + Math.floor(i / width)),
  );
  const transform = [col / 100, cell, 0, (HEIGHT - row) / 100, 0, -cell];
  return floatTiff(values, { width, transform });
}

async function delivery() {
  const [input, data] = [scratch(), scratch()];
  const archive = await open({ data, workers: 1 });
  onTestFinished(() => archive.close());
  const parts = {};
  async function write(name, version = 0, window = WINDOWS[name]) {
    parts[name] = { window, at: pattern(name, version) };
    const path = join(input, `${name}.tif`);
    writeFileSync(path, await tiff(window, parts[name].at));
    utimesSync(path, 1000, 1000 + version);
    return path;
  }
  /** Paints the parts in the order of their names. */
  function expected() {
    const values = Array.from({ length: HEIGHT }, () => new Array(WIDTH).fill(null));
    for (const name of Object.keys(parts).sort()) {
      const [left, top, width, height] = parts[name].window;
      for (let row = top; row < Math.min(HEIGHT, top + height); row++) {
        for (let col = Math.max(0, left); col < Math.min(WIDTH, left + width); col++)
          values[row][col] = parts[name].at(col, row) || values[row][col];
      }
    }
    return values.join(';');
  }
  const found = async (from = archive) => (await from.query('raster', { layer: 'rain' })).values.join(';');
  return { input, data, archive, write, expected, found };
}

describe('a mosaic', () => {
  it.each([1, 2, 3])('is the same in any order of arrival, and whole at every step (order %i)', async (seed) => {
    const { archive, write, expected, found } = await delivery();
    const next = random(seed);
    for (const name of Object.keys(WINDOWS).sort(() => next() - 0.5)) {
      expect(await archive.ingest(await write(name), OPTIONS)).toMatchObject({
        scenes: [{ layer: 'rain' }],
        failures: [],
      });
      expect(await found()).toBe(expected());
    }
    expect(await archive.layers()).toMatchObject([{ sceneCount: 1, width: WIDTH, height: HEIGHT }]);
    expect(await archive.query('regions', { layer: 'rain', outlines: false })).toMatchObject({ total: 1 });
  });

  it('loses no part when several processes add them at once', async () => {
    const { data, write, expected, found } = await delivery();
    const flags = [
      '--mosaic',
      '--bounds',
      OPTIONS.mosaic.bounds.join(),
      '--parts',
      '4',
      '--layer',
      'rain',
      '--time',
      OPTIONS.time,
      '--workers',
      '1',
    ];
    const paths = await Promise.all(Object.keys(WINDOWS).map((name) => write(name)));
    const runs = await Promise.all(paths.map((path) => isoquad(['ingest', path, '--data', data, ...flags])));
    expect(runs.map(({ code }) => code)).toEqual([0, 0, 0, 0]);
    expect(await found()).toBe(expected());
  });

  it('takes a replaced part, frees only what it no longer needs, and is rebuilt from the store', async () => {
    const { input, data, archive, write, expected, found } = await delivery();
    for (const name of Object.keys(WINDOWS)) await write(name);
    await archive.ingest(input, OPTIONS);
    expect((await archive.ingest(input, OPTIONS)).scenes).toEqual([]);
    // It shrinks, which uncovers cells of the parts below.
    await archive.ingest(await write('d', 50, [1500, 22, 10, 10]), OPTIONS);
    expect(await found()).toBe(expected());

    const run = (...args) => isoquad([...args, '--data', data, '--json'], { ISOQUAD_GRACE: '0' });
    await run('ingest', join(input, 'a.tif'), '--layer', 'other');
    const folder = join(data, 'store/scenes/rain/2024-06-01');
    const files = readdirSync(folder);
    expect(files.filter((name) => name.endsWith('.json'))).toHaveLength(1);
    const { layers } = JSON.parse((await run('layers')).stdout);
    expect(
      files.filter((name) => name.endsWith('.bmmq')).reduce((sum, name) => sum + statSync(join(folder, name)).size, 0),
    ).toBe(layers[1].bytes);

    const fresh = scratch();
    const store = join(data, 'store');
    expect(
      await isoquad(['verify', '--repair', '--data', fresh, '--store', store], { ISOQUAD_GRACE: '0' }),
    ).toMatchObject({ code: 0 });
    expect(readdirSync(folder)).toEqual(files);
    const rebuilt = await open({ data: fresh, store });
    expect(await found(rebuilt)).toBe(expected());
    await rebuilt.close();

    rmSync(
      join(
        folder,
        files.find((name) => name.endsWith('.0.bmmq')),
      ),
    );
    expect(await run('verify')).toMatchObject({ code: 1 });
  });

  it('can keep only bins', async () => {
    const { input, archive, write, expected } = await delivery();
    for (const name of Object.keys(WINDOWS)) await write(name);
    await archive.ingest(input, { ...OPTIONS, keep: 'bins', bins: [98.5, 100] });
    const count = expected()
      .split(/[;,]/)
      .filter((value) => value >= 98.5 && value < 100).length;
    expect((await archive.query('count', { layer: 'rain', min: 98.5, max: 100 })).count).toBe(count);
  });

  it.each([
    [[0.5, 0, 4, 4], {}, OPTIONS, /alignment differs from that of .*a\.tif/],
    [[0, 0, 4, 4], { cell: 0.02 }, OPTIONS, /cell size/],
    [[0, 0, 4, 4], { Values: Float64Array }, OPTIONS, /sample type or scale/],
    [[5000, 0, 4, 4], {}, OPTIONS, /outside the bounds/],
    [[0, 0, 4, 4], {}, { ...OPTIONS, time: undefined }, /no time to share/],
    [[0, 0, 4, 4], {}, { ...OPTIONS, mosaic: true }, /does not declare the whole scene/],
    [[0, 0, 4, 4], {}, { ...OPTIONS, mosaic: { bounds: [0, 0, 5e5, 5e6], parts: 2 } }, /too many/],
  ])('sets aside a part that does not fit, and stays as it was (%#)', async (window, form, options, reason) => {
    const { input, archive, write, expected, found } = await delivery();
    await archive.ingest(await write('a'), OPTIONS);
    writeFileSync(join(input, 'odd.tif'), await tiff(window, () => 1, form));
    expect((await archive.ingest(join(input, 'odd.tif'), options)).failures).toMatchObject([
      { reason: expect.stringMatching(reason) },
    ]);
    expect(await found()).toBe(expected());
  });

  it('in a pipeline takes its time from names, and keeps watches waiting for the last part', async () => {
    const site = await makeSite();
    const file = site.pipelineFile({
      source: { url: site.incoming, poll: '50ms', timePattern: '_{year}{month}{day}' },
      layers: [{ name: 'rain' }],
      mosaic: { bounds: [0, 0.38, 0.04, 0.4], parts: 2 },
      watches: [{ name: 'wet', where: 'rain > 0' }],
    });
    const daemon = await launchServer(['run', file, '--data', site.settings.data, '--workers', '1']);
    const events = () => site.catalog.eventsAfter(0, 9);
    site.write('east_20240601.tif', await tiff([2, 0, 2, 2], () => 1));
    await until(async () => (await site.catalog.ledger.cursor('watch test/wet')) === 1);
    site.write('west_20240601.tif', await tiff([0, 0, 2, 2], () => 1));
    await until(async () => (await events()).length === 3);
    expect((await events()).map(({ data }) => data)).toMatchObject([
      { complete: false },
      { complete: true },
      { count: 8, total: 1 },
    ]);
    await daemon.stop();
  });
});

describeWith([python('netCDF4', 'numpy', 'pyproj')], 'GOES sectorized tiles', () => {
  it('join the scene that they declare, and one that is sent again takes its own place', async () => {
    const paths = written('netcdf-products')
      .filter(({ name }) => name?.startsWith('tile-'))
      .map(({ path }) => path);
    const data = scratch();
    copyFileSync(paths[1], `${paths[1]}.again.nc`);
    expect(await isoquad(['ingest', ...paths, `${paths[1]}.again.nc`, '--mosaic', '--data', data])).toMatchObject({
      code: 0,
    });
    const archive = await open({ data });
    const { values, width, height } = await archive.query('raster', {
      layer: 'g19_econus_c13',
      window: [18, 8, 99, 99],
    });
    const { count } = await archive.query('count', { layer: 'g19_econus_c13' });
    await archive.close();
    expect([width, height, count]).toEqual([9, 8, 2 * values.flat().filter((value) => value !== null).length]);
    expect(values.flat().map((value) => Math.fround(value ?? Number.NaN))).toEqual([
      ...(await readAll(paths[1])).fields[0].values,
    ]);
  });
});
