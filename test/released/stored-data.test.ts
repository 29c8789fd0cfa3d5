import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, describe, expect, it, onTestFinished } from 'vitest';
import { removeScenes } from '../../src/archive/remove.js';
import { sweep } from '../../src/archive/sweep.js';
import { open } from '../../src/index.js';
import { Ingester } from '../../src/pipeline/ingester.js';
import { Pool } from '../../src/pipeline/threads/pool.js';
import { isoquad } from '../support/processes.js';
import { scratch } from '../support/scratch.js';
import { makeSite, NOON } from '../support/site.js';
import { tinyTiff, tinyValues } from '../support/tiny-tiff.js';

const rowsOf = (seed, width = 40, height = 24) =>
  Array.from({ length: height }, (_, row) => [
    ...tinyValues(seed, width, height).subarray(row * width, (row + 1) * width),
  ]);

async function expectWhole(data) {
  const archive = await open({ data, workers: 1 });
  try {
    const values = async (layer, time = '12:00') =>
      (await archive.query('raster', { layer, time: `2024-06-01T${time}Z` })).values;
    expect(await values('heat')).toEqual(rowsOf(1));
    expect(await values('heat', '12:10')).toEqual(rowsOf(3));
    expect(await values('wide')).toEqual(rowsOf(4, 4100, 3));
    expect(await values('holes')).toEqual(rowsOf(5).map((row) => row.map((value) => (value === 26 ? null : value))));
    expect(await values('joined')).toEqual(rowsOf(7).map((row, i) => [...row, ...rowsOf(8)[i]]));
    expect((await archive.query('count', { layer: 'binned', min: 100, max: 200 })).count).toBe(
      tinyValues(6).filter((value) => value >= 100 && value < 200).length,
    );
    expect(await archive.query('point', { layer: 'wide', lon: -59.005, lat: 39.985 })).toMatchObject({
      col: 4099,
      row: 1,
    });
  } finally {
    await archive.close();
  }
  expect(await isoquad(['verify', '--data', data])).toMatchObject({ code: 0 });
}

const pool = new Pool(1);
afterAll(() => pool.close());

function copyOf(version) {
  const data = join(scratch(), 'data');
  cpSync(fileURLToPath(new URL(version, import.meta.url)), data, { recursive: true });
  return data;
}

/** The source file of a scene at noon, as the release that stored it found it. */
async function sourceOf({ catalog }, file) {
  const [outcome] = await catalog.database.query('SELECT uri, version FROM outcomes WHERE uri LIKE $1', [`%/${file}`]);
  const [size, modified] = outcome.version.split('-').map(Number);
  return { uri: outcome.uri, version: outcome.version, size, modified: Math.floor(modified) };
}

/** Ingests that file again, though it is no longer at its path. */
async function ingestAgain(site, object, seed, rule, extra = {}) {
  const ingester = new Ingester({ ...site, pool, maxAttempts: 1 });
  onTestFinished(() => ingester.close());
  const path = site.write('copy.tif', tinyTiff(seed));
  ingester.sources.copy = async () => ({ path, intact: async () => true, release: async () => {} });
  const { scenes, reason } = await ingester.process(await site.job(path, rule, { object, pipeline: '', ...extra }));
  return reason ?? `${scenes[0].status} ${scenes[0].revision ?? ''}`.trim();
}

async function rebuilt({ settings }) {
  const site = await makeSite({ store: settings.store, grace: '0s' });
  await site.verify(true);
  return site;
}

describe.each(['version-1', 'version-2'])('a data folder of %s', (version) => {
  const copy = () => copyOf(version);

  it('opens whole, with its record of failures', async () => {
    const data = copy();
    expect((await isoquad(['failures', '--data', data])).stdout).toContain('broken.tif');
    await expectWhole(data);
  });

  it('takes new scenes beside the old', async () => {
    const [data, path] = [copy(), join(scratch(), 'third.tif')];
    writeFileSync(path, tinyTiff(10));
    const flags = ['--data', data, '--layer', 'heat', '--time', '2024-06-01T12:20Z'];
    expect(await isoquad(['ingest', path, ...flags])).toMatchObject({ code: 0 });
    const { series } = JSON.parse((await isoquad(['query', 'series', '--data', data, '--layer', 'heat'])).stdout);
    expect(series.map(({ min }) => min)).toEqual([1, 3, 10]);
    await expectWhole(data);
  });

  it('does not count a file that it has stored as changed', async () => {
    const site = await makeSite({ data: copy() });
    expect(await ingestAgain(site, await sourceOf(site, 'first.tif'), 1, {})).toBe('unchanged 1');
  });

  it('keeps a scene removed under another rule, even one that a rebuilt catalog removed', async () => {
    const old = await makeSite({ data: copy() });
    const object = await sourceOf(old, 'first.tif');
    for (const site of [old, await rebuilt(await makeSite({ data: copy() }))]) {
      await removeScenes(site.archive, { layer: 'heat', from: NOON, to: NOON + 1 }, false);
      expect(await ingestAgain(site, object, 1, { index: { bins: 16 } }, { pipeline: 'p' })).toBe('removed');
      expect(await ingestAgain(site, { ...object, version: 'new', modified: Date.now() }, 2, {})).toBe('published 2');
    }
  });

  it('gives the same answers once it is compacted, also from a rebuilt catalog', async () => {
    const data = copy();
    const { code, stdout } = await isoquad(['compact', '--data', data, '--json'], { ISOQUAD_GRACE: '0s' });
    expect([code, JSON.parse(stdout)]).toMatchObject([0, { scenes: 6, tiles: 9, problems: [] }]);
    const tiles = readdirSync(data, { recursive: true }).filter((name) => name.endsWith('.bmmq'));
    expect(tiles.map((name) => readFileSync(join(data, name)).readUInt32LE(4))).toEqual(Array(9).fill(2));
    await expectWhole(data);
    const site = await makeSite({ data });
    expect(await ingestAgain(site, await sourceOf(site, 'first.tif'), 1, {})).toBe('unchanged 1');
    expect((await site.scenes('heat')).map(({ revision }) => revision)).toEqual([1, 2]);
    expect(await (await rebuilt(site)).catalog.layers()).toEqual(await site.catalog.layers());
  });

  it('gets its catalog back from its store', async () => {
    const data = copy();
    rmSync(join(data, 'catalog.db'));
    expect(await isoquad(['verify', '--repair', '--data', data])).toMatchObject({ code: 0 });
    await expectWhole(data);
  });
});

it.each([
  ['swept', 11],
  ['unswept', 12],
])('keeps what version 2 removed and left %s, and goes on from its revision', async (name, seed) => {
  const migrated = await makeSite({ data: copyOf('version-2'), grace: '0s' });
  const object = await sourceOf(migrated, `${name}.tif`);
  expect(await ingestAgain(migrated, object, seed, { name, index: { bins: 16 } })).toBe('removed');
  await sweep(migrated.archive, migrated.settings);
  const site = await rebuilt(migrated);
  expect(await ingestAgain(site, object, seed, { name })).toBe('removed');
  expect(await ingestAgain(site, object, seed, { name }, { force: true })).toBe('published 2');
});
