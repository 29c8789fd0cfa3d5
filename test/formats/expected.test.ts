import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { locatorOf } from '../../src/raster/locator.js';
import { printed } from '../../src/raster/scale.js';
import { describeWith, SHARED, sharedData } from '../support/needs.js';
import { readAll, readValues, withRaster } from './scan.js';

function summarise(values, { width, valueType, counts = [] }) {
  const round = valueType === 'float32' ? Math.fround : Number;
  const found = [];
  let [valid, min, max, sum] = [0, Infinity, -Infinity, 0];
  for (let cell = 0; cell < values.length; cell++) {
    const value = values[cell];
    if (Number.isNaN(value)) continue;
    valid++;
    sum += value;
    if (value < min) min = value;
    if (value > max) max = value;
  }
  for (const range of counts) {
    const [col, row, cols, rows] = range.window ?? [0, 0, width, values.length / width];
    const [low, high] = [round(range.min), round(range.max)];
    let count = 0;
    for (let y = row; y < row + rows; y++) {
      for (let cell = y * width + col, end = cell + cols; cell < end; cell++) {
        if (values[cell] >= low && values[cell] < high) count++;
      }
    }
    found.push({ ...range, count });
  }
  return { counts: found, valid, min: printed(min, valueType), max: printed(max, valueType), mean: sum / valid };
}

function checkProbes(field, values, answer) {
  const locator = locatorOf(field.grid);
  const tolerance = /towgs84=-?[1-9]/.test(field.grid.crs?.definition) ? 0.003 : 1e-5;
  for (const { col, row, value, lon, lat } of answer.probes ?? []) {
    const found = printed(values[row * answer.width + col], answer.valueType);
    expect(Math.abs(found - value)).toBeLessThanOrEqual(answer.lossy ? 8 : 0);
    const place = { x: 0, y: 0 };
    expect(locator?.toLonLat(col + 0.5, row + 0.5, place) ?? false).toBe(lon !== undefined);
    if (lon !== undefined) expect(Math.max(Math.abs(place.x - lon), Math.abs(place.y - lat))).toBeLessThan(tolerance);
  }
}

describeWith([sharedData()], 'real files, against netCDF4, GDAL and PROJ', () => {
  const expected = JSON.parse(readFileSync(`${SHARED}expected/rasters.json`, 'utf8'));

  it.each(Object.keys(expected).filter((name) => expected[name].length > 0))('reads %s', (name) =>
    withRaster(SHARED + name, {}, async (file) => {
      if (name.endsWith('.nc')) {
        const variables = new Set(file.fields.map((field) => field.variable));
        expect(variables).toEqual(new Set(expected[name].map((answer) => answer.variable)));
      }
      for (const answer of expected[name]) {
        const steps = file.fields.filter(({ variable, band }) => variable === answer.variable && band === answer.band);
        expect(steps.length).toBe(answer.firstIndexOf?.time ?? 1);
        const [field] = steps;
        expect(field.grid).toMatchObject({ width: answer.width, height: answer.height });
        expect(field.scale.valueType).toBe(answer.valueType);
        const values = await readValues(file, field);
        const found = summarise(values, answer);
        expect(found.valid).toBe(answer.valid);
        if (answer.valid === 0) continue;
        expect(Math.abs(found.mean - answer.mean)).toBeLessThanOrEqual(
          answer.lossy ? 0.5 : 1e-8 * Math.abs(answer.mean),
        );
        if (!answer.lossy) expect(found).toMatchObject({ min: answer.min, max: answer.max, counts: answer.counts });
        checkProbes(field, values, answer);
      }
    }),
  );

  it.each([
    ['RadM1-M6C13_G17', ['g17_radm1_c13', 'g17_radm1_c13_dqf'], '2019-10-27T20:00:27.500Z'],
    ['CMIPM1-M3C01', ['g16_cmipm1_c01', 'g16_cmipm1_c01_dqf'], '2017-07-12T18:11:26.800Z'],
    ['LSTF', ['g18_lstf_dqf', 'g18_lstf_lst', 'g18_lstf_pqi'], '2023-01-09T03:00:21.500Z'],
    ['tmmx', ['tmmx_20190121_air_temperature'], '2019-01-21T00:00:00.000Z'],
  ])('names and dates the layers of %s', (part, layers, time) =>
    withRaster(SHARED + Object.keys(expected).find((name) => name.includes(part)), {}, ({ fields }) => {
      expect(fields.map((field) => field.layer).sort()).toEqual(layers);
      expect(fields.map((field) => new Date(field.time).toISOString())).toEqual(layers.map(() => time));
    }),
  );

  it.each([
    ['sparse.tiff', /WebP.*gdal_translate/],
    ['s1a-iw3-slc-vv-20151022t122546-20151022t122549-008265-00ba51-001.tif', /complex samples.*gdal_translate/],
  ])('refuses %s by name', async (name, message) => {
    await expect(readAll(`${SHARED}geotiff/${name}`)).rejects.toThrow(message);
  });
});
