import { expect, it } from 'vitest';
import { ByteSource } from '../../src/formats/common/byte-source.js';
import { NeedsLibrary } from '../../src/formats/hdf5/file.js';
import { readWithLibrary } from '../../src/formats/hdf5/library.js';
import { readHdf5 } from '../../src/formats/hdf5/reader.js';
import { describeDataset } from '../../src/formats/netcdf/fields.js';
import { decodeTimes } from '../../src/formats/times/calendars.js';
import { describeWith, python, SHARED, sharedData } from '../support/needs.js';
import { readAll, readCells, withRaster } from './scan.js';
import { checkCase, firstDifference, misplacement, written } from './written.js';

async function compareReaders({ path, options = {} }) {
  const source = new ByteSource(path);
  const datasets = [await readHdf5(source, 0), await readWithLibrary(path)];
  const [ours, library] = datasets.map((dataset) => describeDataset(dataset, source.size, path, options));
  const byLayer = ({ fields }) => fields.toSorted((a, b) => a.layer.localeCompare(b.layer));
  expect(byLayer(ours).map((field) => ({ ...field, index: 0, chunkRows: undefined }))).toEqual(
    byLayer(library).map((field) => ({ ...field, index: 0 })),
  );
  for (const [index, field] of byLayer(ours).entries()) {
    const expected = await readCells(library, byLayer(library)[index]);
    expect(firstDifference((await readCells(ours, field)).stored, expected.stored)).toBeUndefined();
  }
  for (const open of [ours, library, source]) open.close();
}

it('keeps dates that only a model calendar has in order, and within their month', () => {
  const times = decodeTimes([57, 57.5, 58, 58.25, 59, 59.75, 60], 'days since 2001-01-01', '360_day');
  expect(times).toEqual([...new Set(times)].sort((a, b) => a - b));
  expect(times.map((time) => new Date(time).toISOString().slice(5, 10))).toEqual([...Array(6).fill('02-28'), '03-01']);
});

it('counts months and years by the calendar', () => {
  expect(decodeTimes([1, 14], 'months since 2019-01-01')).toEqual([Date.UTC(2019, 1), Date.UTC(2020, 2)]);
  expect(decodeTimes([3], 'years since 2019-1')).toEqual([Date.UTC(2022, 0)]);
});

it.each([
  [1, 'moons since 2020-01-01'],
  [1, 'days since yesterday'],
  [1, 'days since 2020-13-01'],
  [1, 'days since 2020-01-01', 'martian'],
  [Number.NaN, 'days since 2020-01-01', 'noleap'],
  [9.9e36, 'days since 2020-01-01'],
])('makes no time of %d %s', (value, units, calendar) => {
  expect(decodeTimes([value], units, calendar)).toBeUndefined();
});

describeWith([python('netCDF4', 'osgeo.gdal', 'pyproj')], 'files written by netCDF4', () => {
  const layouts = written('netcdf-layouts');
  const products = written('netcdf-products');
  const pathOf = (part) => products.find(({ name }) => name.includes(part)).path;
  const open = (part, options) => readAll(pathOf(part), options);
  const SCAN_START = Date.parse('2024-12-31T12:00:20.500Z');

  it.each(layouts)('reads the values of $name', checkCase);

  it.each(written('netcdf-places'))('places and dates $name', checkCase);

  it.each(layouts.filter(({ name, hdf5 }) => hdf5 && !/zstd|szip/.test(name)))(
    'reads $name as h5wasm does',
    compareReaders,
  );

  it('leaves szip to h5wasm', async (context) => {
    const { path } = layouts.find(({ name }) => name === 'szip.nc') ?? context.skip('netCDF4 was built without szip');
    const source = new ByteSource(path);
    await expect(readHdf5(source, 0)).rejects.toThrow(NeedsLibrary);
    source.close();
  });

  it("gives each band of MCMIP a layer, placed as in NOAA's worked example", async () => {
    const { fields } = await open('mcmip');
    expect(fields.map(({ layer }) => layer)).toEqual(['g19_mcmipf_c01', 'g19_mcmipf_c16', 'g19_mcmipf_c01_dqf']);
    expect(fields.map(({ time }) => time)).toEqual([SCAN_START, SCAN_START, SCAN_START]);
    expect(misplacement(fields[0].grid, [[0, 0, -84.690932, 33.846162]])).toBeLessThan(1e-6);
  });

  it('calibrates GOES files that were saved again, unless radiance is asked for', async () => {
    const [thermal] = (await open('saved-as-classic')).fields;
    expect(thermal).toMatchObject({ layer: 'g19_radc_c13', units: 'K', time: SCAN_START });
    expect(thermal.values[0]).toBeCloseTo((1392.74 / Math.log(10803.3 / 50 + 1) - 0.0755) / 0.99975, 3);
    const [visible] = (await open('_copy')).fields;
    expect(visible).toMatchObject({ layer: 'g18_radm2_c02', units: '1', time: SCAN_START });
    expect(visible.values[0]).toBeCloseTo(0.1, 6);
    const [radiance] = (await open('saved-as-classic', { calibration: 'radiance' })).fields;
    expect([radiance.units, radiance.values[0]]).toEqual(['own', 50]);
  });

  it('keeps radiance that cannot be calibrated out of the layer of temperatures', async () => {
    const { fields, warnings } = await open('no-constants');
    expect(fields).toMatchObject([{ layer: 'g19_radc_c13_rad', units: 'own' }]);
    expect(warnings).toEqual([expect.stringMatching(/no-constants.nc lacks the calibration constants/)]);
  });

  it('gives stacked scans their own times', async () => {
    const times = [Date.UTC(2000, 0, 1, 12), Date.UTC(2000, 0, 1, 12, 5)];
    expect((await open('stacked', { select: {} })).fields.map(({ time }) => time)).toEqual(times);
    expect((await open('stacked', { select: { t: 1 } })).fields.map(({ time }) => time)).toEqual([times[1]]);
    expect((await open('mcmip', { select: {} })).fields[0].time).toBe(SCAN_START);
  });

  it('puts sectorized tiles on one grid', async () => {
    const [[first], [last]] = [(await open('tile-0')).fields, (await open('tile-18')).fields];
    expect(first).toMatchObject({ layer: 'g19_econus_c13', time: SCAN_START - 500 });
    expect(first.mosaic).toMatchObject({ parts: 6, grid: { width: 27, height: 16 } });
    expect(last.mosaic).toEqual(first.mosaic);
    expect(misplacement(last.mosaic.grid, [[0, 0, -84.690932, 33.846162]])).toBeLessThan(1e-6);
    expect(misplacement(last.grid, [[-18, -8, -84.690932, 33.846162]])).toBeLessThan(1e-6);
  });

  it('selects along other dimensions, with a scene for each time', async () => {
    const { fields } = await open('Temp', { select: { member: 2, level: 1 } });
    expect(fields.map(({ layer, time, values }) => [layer, time, values[0]])).toEqual([
      ['layer_2_m_temperature_t', undefined, 5],
      ['layer_2_m_temperature_t_2', undefined, 5],
      ['layer_2_m_temperature_wind', Date.UTC(2020, 0, 1), 9],
      ['layer_2_m_temperature_wind', Date.UTC(2020, 0, 2), 21],
    ]);
    const [step] = (await open('Temp', { variable: 'wind', select: { time: 1, member: 0, level: 3 } })).fields;
    expect([step.time, step.values[0]]).toEqual([Date.UTC(2020, 0, 2), 15]);
  });

  it('dates forecasts by the time that they show', async () => {
    const { fields } = await open('runs', { select: { step: 1 } });
    expect(fields.map(({ time }) => time)).toEqual([Date.UTC(2020, 0, 1, 3), Date.UTC(2020, 0, 1, 15)]);
  });

  it('reads the steps that were written of a file that is still growing', async () => {
    const { fields } = await open('unfinished');
    expect(fields.map(({ time }) => time)).toEqual([Date.UTC(2020, 0, 1), Date.UTC(2020, 0, 2)]);
  });

  it('reads GOES data that a tool unpacked, losing the units of its axes and the sense of its range', async () => {
    const { fields, warnings } = await open('unpacked');
    expect([fields[0].layer, fields[0].values[0]]).toEqual(['g19_lstc_lst', 300]);
    expect(misplacement(fields[0].grid, [[0, 0, -84.690932, 33.846162]])).toBeLessThan(1e-6);
    expect(warnings).toEqual([expect.stringMatching(/valid_range of 0 to -6/)]);
  });

  it('reads steps in any order from chunks that are too deep to keep whole', () =>
    withRaster(pathOf('deep-chunks'), {}, async (file) => {
      for (const step of [0, 1, 56, 57, 69, 58, 3]) {
        const { stored } = await readCells(file, file.fields[step], { col: 349, row: 299, width: 2, height: 2 });
        expect([...stored]).toEqual([947, 948, 949, 950].map((value) => 400 * step + value));
      }
    }));

  it('takes a further nodata value', async () => {
    expect((await open('Temp', { variable: 't', nodata: 5 })).fields[0].values[0]).toBeNaN();
  });

  it.each([
    ['Temp', { variable: 'wind' }, /member \(0 to 2\) and level \(0 to 3\).*--select member=0 --select level=0/],
    ['Temp', { select: { member: 3, level: 0 } }, /no index 3 along member.*0 to 2/],
    ['Temp', { select: { height: 0 } }, /no dimension "height".*time, member, level/],
    ['Temp', { variable: 'wnd' }, /no gridded variable "wnd". Did you mean "wind"\?.*T, t, wind/],
    ['Temp', { band: 1 }, /no band 1; use --variable/],
    ['stations', {}, /no 2-D grid/],
    ['absurd.nc', {}, /1000000 by 1000000 cells/],
    ['absurd-chunks', {}, /chunks of 3200000000 bytes.*nccopy/],
  ])('refuses %s with %j', async (part, options, message) => {
    const error = await withRaster(pathOf(part), options, () => 'opened').catch((thrown) => thrown);
    expect(error).toMatchObject({ kind: 'bad-input', message: expect.stringMatching(message) });
    expect(error.message.startsWith(pathOf(part))).toBe(true);
  });
});

describeWith([sharedData()], 'real NetCDF-4 files', () => {
  it.each([
    'goes/OR_ABI-L1b-RadM1-M6C13_G17_s20193002000275_e20193002000344_c20193002000386.nc',
    'goes/OR_ABI-L2-LSTF-M6_G18_s20230090300215_e20230090309523_c20230090311161.nc',
    'goes/OR_ABI-L2-CMIPM1-M3C01_G16_s20171931811268_e20171931811326_c20171931811382.nc',
    'netcdf/lcc_km.nc',
    'netcdf/tmmx_20190121.nc',
  ])('reads %s as h5wasm does', (name) => compareReaders({ path: SHARED + name }));
});
