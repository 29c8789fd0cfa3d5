import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, it } from 'vitest';
import * as library from '../../src/index.js';
import { scratch } from '../support/scratch.js';

const { indexArrays, open, IsoquadError } = library;
const kelvin = { values: Int16Array.of(100, 200, -1, 400, 500, 600), width: 3, height: 2, scale: 0.5, nodata: -1 };
const placed = { ...kelvin, crs: 'EPSG:4326', transform: [10, 1, 0, 50, 0, -1] };

it('exports only what it promises', () => {
  expect(Object.keys(library).sort()).toMatchInlineSnapshot(`
    [
      "IsoquadError",
      "indexArrays",
      "open",
    ]
  `);
  expect(
    readFileSync(new URL('../../dist/index.d.ts', import.meta.url), 'utf8')
      .match(/\b[A-Z]\w+(?=[, ])/g)
      .join(' '),
  ).toMatchInlineSnapshot(
    `"ErrorKind IsoquadError Answer Archive ArrayRaster Cell Index IngestOptions IngestResult Layer OpenOptions Queries Region RemoveOptions RemoveResult Selection Statistics"`,
  );
});

it('indexes arrays in memory, and queries them together', async () => {
  const index = indexArrays({
    kelvin: placed,
    rain: { ...placed, values: Float32Array.of(9, 0, 0.7, 1, 0, 0.7, 1).subarray(1), scale: 1 },
  });
  expect((await index.query('cells', { where: 'kelvin >= 100 and rain = 0.7', bbox: [11, 49, 13, 50] })).cells).toEqual(
    [{ col: 1, row: 0, lon: 11.5, lat: 49.5, value: 100, values: { kelvin: 100, rain: 0.7 } }],
  );
  expect((await index.query('raster', { layer: 'kelvin', max: 300 })).values).toEqual([
    [50, 100, null],
    [200, 250, null],
  ]);
  expect(await text(index.stream('quadrants', { layer: 'kelvin', max: 300, format: 'csv' }))).toBe(
    'col,row,size\n0,0,2\n',
  );
  await expect(index.query('count', { layer: 'rian' })).rejects.toThrow(IsoquadError);
  await expect(index.query('count', { layer: 'rain' }, { signal: AbortSignal.abort() })).rejects.toThrow(/abort/);
});

it.each([
  [{ Kelvin: kelvin }, /small letters/],
  [{ a: { ...kelvin, values: [1, 2, 3, 4, 5, 6] } }, /typed array/],
  [{ a: { ...kelvin, width: 4 } }, /6 values for 4×2 cells/],
  [{ a: { ...kelvin, scale: 0 } }, /scale/],
  [{ a: { ...kelvin, crs: 'EPSG:4326' } }, /without transform/],
  [{ a: { ...placed, transform: [0, 0, 0, 0, 0, 0] } }, /six numbers/],
])('refuses a faulty array with the remedy', (layers, message) => expect(() => indexArrays(layers)).toThrow(message));

it('opens a store, ingests, and finds it again after closing', async () => {
  const [input, data] = [scratch(), scratch()];
  const chunks = [];
  for await (const chunk of indexArrays({ a: placed }).stream('raster', { layer: 'a' })) chunks.push(chunk);
  writeFileSync(join(input, 'good.tif'), Buffer.concat(chunks));
  writeFileSync(join(input, 'bad.tif'), 'no raster');

  const archive = await open({ data, workers: 1 });
  const options = { layer: 'kelvin', time: '2020-01-01' };
  const [first, again] = await Promise.all([
    archive.ingest(input, options),
    archive.ingest([join(input, 'good.tif')], options),
  ]);
  expect(first).toMatchObject({
    scenes: [{ layer: 'kelvin', time: '2020-01-01T00:00:00.000Z' }],
    failures: [{ source: join(input, 'bad.tif') }],
  });
  expect(again).toEqual({ scenes: [], failures: [], warnings: [] });
  await expect(archive.ingest(input, { layr: 'x' })).rejects.toThrow(/Did you mean "layer"/);
  await archive.close();

  const reopened = await open({ data });
  expect(await reopened.layers()).toMatchObject([{ name: 'kelvin', sceneCount: 1 }]);
  expect((await reopened.query('point', { layer: 'kelvin', lon: 12.2, lat: 48.9 })).value).toBe(300);
  await reopened.close();
});
