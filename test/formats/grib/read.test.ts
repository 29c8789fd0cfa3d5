import { readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { open } from '../../../src/index.js';
import { describeWith, python, SHARED, sharedData } from '../../support/needs.js';
import { isoquad } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';
import { save } from '../fixtures.js';
import { fuzz } from '../fuzzing.js';
import { readAll } from '../scan.js';
import { checkCase, written } from '../written.js';

async function emptyArchive() {
  const archive = await open({ data: scratch(), workers: 1, queryThreads: 0 });
  onTestFinished(() => archive.close());
  return archive;
}

describeWith([python('eccodes', 'osgeo', 'pyproj')], 'GRIB2 from ecCodes and GDAL', () => {
  const cases = written('grib');
  const pathOf = (name) => cases.find((one) => one.name === `${name}.grib2`).path;

  it.each(cases.filter(({ name }) => !name.startsWith('run-')))('reads $name', checkCase);

  it.each([[[6, 7]], [[7, 6]]])(
    'shows the later of two runs, in the order %j, whichever file is newer',
    async (hours) => {
      const archive = await emptyArchive();
      for (const hour of hours) {
        utimesSync(pathOf(`run-${hour}`), 1000, 1000 - hour);
        await archive.ingest(pathOf(`run-${hour}`));
      }
      expect(await archive.layers()).toMatchObject([
        { name: 'hrrr_tmp_surface', latest: '2024-06-01T09:00:00.000Z', max: 2, units: 'K' },
      ]);
    },
  );

  it('names what there is when a variable, a level or a band is not', async () => {
    const refusal = (options) => expect(readAll(pathOf('products'), options)).rejects;
    await refusal({ variable: 'temp' }).toThrow(/Did you mean "tmp".*apcp_acc1h/);
    await refusal({ variable: 'tmp', level: '850hpa' }).toThrow('It has: 2m, 500hpa, surface');
    await refusal({ band: 7 }).toThrow('fields 1 to 6');
    await expect(readAll(pathOf('mixed'), { band: 1 })).rejects.toThrow(/IEEE floats.*grib_set/);
  });

  it.each(['jpeg-rpcl', 'jpeg-all-styles', 'lengths-4'])('survives damage to the data of %s', (name) =>
    fuzz(readFileSync(pathOf(name)), 700),
  );

  it.each([
    ['precincts of one cell', 'jpeg-lrcp', 0xff52, 14, [0, 0x11, 0x11]],
    ['65,535 layers', 'jpeg-lrcp', 0xff52, 6, [255, 255]],
    ['code-blocks of a million cells', 'jpeg-12-0', 0xff52, 10, [8, 8]],
    ['a larger image', 'jpeg-12-0', 0xff51, 6, [127]],
    ['tiles of one cell, most of them missing', 'jpeg-12-0', 0xff51, 22, [0, 0, 0, 1, 0, 0, 0, 1]],
    ['a tile that ends early', 'jpeg-12-0', 0xff90, 6, [0, 0, 1, 0]],
  ])('refuses JPEG 2000 that claims %s', async (_, name, marker, offset, octets) => {
    const bytes = readFileSync(pathOf(name));
    bytes.set(octets, bytes.indexOf(Buffer.of(0xff, marker & 255), bytes.indexOf('ff4fff51', 'hex')) + offset);
    await expect(readAll(save('claims.grib2', bytes))).rejects.toThrow('is damaged: its JPEG 2000 image does not');
  });

  it('refuses a file that is cut short', async () => {
    const path = join(scratch(), 'cut.grib2');
    writeFileSync(path, readFileSync(pathOf('products')).subarray(0, -100));
    await expect(readAll(path)).rejects.toThrow('cut short');
  });

  it.each(['simple-12-1', 'ccsds-13-0', 'jpeg-12-0', 'png-16-0', 'complex-2-1', 'gaussian', 'lambert', 'products'])(
    'survives damage to %s',
    (name) => fuzz(readFileSync(pathOf(name)), 330),
  );
});

describeWith([sharedData()], 'real GRIB2 files', () => {
  const expected = Object.entries(JSON.parse(readFileSync(`${SHARED}expected/grib.json`, 'utf8')));
  const pathOf = (name) => `${SHARED}${name.startsWith('PrecipRate') ? 'sequence/mrms' : 'grib'}/${name}`;
  const near = (value) => expect.closeTo(value, -Math.log10(2e-6 * Math.max(1e-3, Math.abs(value))));

  it.each(expected.flatMap(([name, fields]) => fields.map((field) => ({ name, ...field }))))(
    'match ecCodes in field $band of $name',
    async ({ name, band, width, height, minute, valid, min, max, atLeast, probes }) => {
      const archive = await emptyArchive();
      expect((await archive.ingest(pathOf(name), { band, layer: 'a' })).failures).toEqual([]);
      const [layer] = await archive.layers();
      expect(layer).toMatchObject({ width, height, max: near(max), latest: expect.stringContaining(minute) });
      const count = async (query) => (await archive.query('count', { layer: 'a', ...query })).count;
      const isMrms = /MRMS|PrecipRate/.test(name);
      if (isMrms) expect([layer.min > min, (await count()) < valid]).toEqual([true, true]);
      else expect([layer.min, await count()]).toEqual([near(min), valid]);
      expect(await count({ min: atLeast.min })).toBe(atLeast.count);
      for (const { col, row, value, lon, lat } of probes) {
        const found = await archive.query('point', { layer: 'a', col, row });
        expect(found).toMatchObject({
          value: near(value),
          lon: expect.closeTo(lon, 2.4),
          lat: expect.closeTo(lat, 2.4),
        });
        expect(await archive.query('point', { layer: 'a', lon, lat })).toMatchObject({ col, row });
      }
    },
  );

  it('are refused by name where they are GRIB1 or unstructured, and keep sectors apart', async () => {
    const archive = await emptyArchive();
    const names = [
      'era5-single-level-scalar-time.grib',
      'icon_global_icosahedral_single-level_2021112018_000_TOT_PREC.grib2',
      'ds.maxt.bin',
      'dspr.temp.bin',
    ];
    const { failures } = await archive.ingest(names.map(pathOf));
    expect(failures.map(({ reason }) => reason).sort()).toEqual([
      expect.stringMatching(/GRIB1.*grib_set/),
      expect.stringMatching(/unstructured.*cdo/),
    ]);
    expect((await archive.layers()).map(({ name }) => name)).toEqual([
      'ndfd_caribbean_tmax_max12h_surface',
      'ndfd_tmax_max12h_surface',
    ]);
  });

  it('are listed by info, also when they are packed, with times to the second', async () => {
    const { stdout } = await isoquad([
      'info',
      pathOf('MRMS_ReflectivityAtLowestAltitude_00.50_20230406-120039.grib2.gz'),
    ]);
    expect(stdout).toMatch(/mrms_reflectivityatlowestaltitude +7000x3500 +dBZ +1 +2023-04-06T12:00:39/);
    expect((await isoquad(['info', pathOf('eta.grb'), '--variable', 'hgt'])).stdout).toMatch(
      /nam_hgt_500hpa.* hgt +500hpa /,
    );
  });

  it('sum over time, and mix with a layer of GOES', async () => {
    const archive = await emptyArchive();
    await archive.ingest(`${SHARED}sequence/mrms`, { layer: 'rain' });
    const window = [3093, 2410, 100, 60];
    const scans = [];
    for (const minute of [0, 2, 4])
      scans.push(
        (await archive.query('raster', { layer: 'rain', window, time: `2019-06-10T00:0${minute}Z` })).values.flat(),
      );
    const sums = scans[0].map((_, cell) => scans.reduce((sum, scan) => sum + scan[cell], 0));
    expect(scans[0].every((value) => value === null || value === Number(value.toFixed(1)))).toBe(true);
    const heavy = sums.filter((sum) => sum >= 25).length;
    expect(heavy).toBeGreaterThan(100);
    expect((await archive.query('count', { where: 'sum(rain, 1h) >= 25', window })).count).toBe(heavy);

    await archive.ingest(`${SHARED}goes`, {
      match: '*RadC*C10*s20222751101*',
      variable: 'Rad',
      layer: 'cloud_top',
      time: '2019-06-10T00:04Z',
    });
    const wet = (await archive.query('cells', { where: 'sum(rain, 1h) >= 25', window, limit: 100_000 })).cells;
    const tops = [];
    for (const { lon, lat } of wet) tops.push((await archive.query('point', { layer: 'cloud_top', lon, lat })).value);
    const median = tops.toSorted()[tops.length >> 1];
    const both = await archive.query('cells', {
      where: `cloud_top < ${median} and sum(rain, 1h) >= 25`,
      window,
      limit: 100_000,
    });
    const expected = wet.filter((_, i) => tops[i] < median).map(({ col, row }) => [col, row]);
    expect(expected.length).toBeGreaterThan(0);
    expect(both.cells.map(({ col, row }) => [col, row])).toEqual(expected);
  });
});
