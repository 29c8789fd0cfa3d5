import { cpSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { open } from '../../src/index.js';
import { isoquad } from '../support/processes.js';
import { scratch } from '../support/scratch.js';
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

describe.each(['version-1'])('a data folder of %s', (version) => {
  const copy = () => {
    const data = join(scratch(), 'data');
    cpSync(fileURLToPath(new URL(version, import.meta.url)), data, { recursive: true });
    return data;
  };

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

  it('gets its catalog back from its store', async () => {
    const data = copy();
    rmSync(join(data, 'catalog.db'));
    expect(await isoquad(['verify', '--repair', '--data', data])).toMatchObject({ code: 0 });
    await expectWhole(data);
  });
});
