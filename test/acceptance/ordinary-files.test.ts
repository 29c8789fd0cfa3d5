// One test for each row of the README that comes with the ordinary files.
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { open } from '../../src/index.js';
import { emulatorEndpoint, makeBucket } from '../support/aws.js';
import { describeWith, PYTHON, python, SHARED, sharedData } from '../support/needs.js';
import { isoquad } from '../support/processes.js';
import { scratch } from '../support/scratch.js';

const at = (name) => `${SHARED}ordinary/${name}`;

describeWith([sharedData(), python('netCDF4')], 'ordinary files', () => {
  const opening = open({ data: scratch(), workers: 1, queryThreads: 0 });
  afterAll(async () => (await opening).close());
  let count = 0;

  async function ingest(name, options = {}) {
    const archive = await opening;
    const result = await archive.ingest(/^(\/|s3:)/.test(name) ? name : at(name), { layer: `a${++count}`, ...options });
    const [layer] = result.scenes.map((scene) => scene.layer).sort();
    const times = result.scenes.filter((scene) => scene.layer === layer).map(({ time }) => time.slice(0, 16));
    return { ...result, times: times.sort(), ask: (route, query) => archive.query(route, { layer, ...query }) };
  }

  it.each([
    ['T_PAAH21_C_EUOC_20180824180000.hdf', { count: 2200 * 1900 - 2_085_857, min: 0, max: expect.closeTo(1205.22) }],
    ['odim.h5', { count: 25, min: 40, max: 40 }],
    ['RAD_NL25_RAP_5min_201008260000.h5', { max: 0.72 }],
    ['range_unpacked.nc', { count: 12 }],
    ['range_partial.nc', { count: 12 }],
    ['slp.nc', { count: 256 }],
    ['pam.tif', { count: 12 }],
    ['spam_strip260.tif', {}, { min: 0, max: 1e-9 }, 28],
    ['space_weather.nc', { count: 961, min: expect.closeTo(-15.1266, 4), max: expect.closeTo(38.1473, 4) }],
    ['plain.nc.gz', { count: 12 }],
    ['cds.zip', { count: 12 }],
    ['../reports/gain.tif', { max: 40 }, { min: 35 }, 25],
  ])('give the values of %s', async (name, stats, range, cells) => {
    const { ask } = await ingest(name);
    expect(await ask('stats')).toMatchObject(stats);
    if (range) expect((await ask('count', range)).count).toBe(cells);
  });

  it.each([
    ['T_PAAH21_C_EUOC_20180824180000.hdf', ['2018-08-24T18:00']],
    ['RAD_NL25_RAP_5min_201008260000.h5', ['2010-08-26T00:00']],
    ['packed_date.nc', ['2024-06-15T00:00']],
    ['packed_clock.nc', ['2024-06-15T12:30']],
    ['coverage', ['2020-01-01T00:00', '2020-01-02T00:00']],
    ['3B42_Daily.19991231.7.test.nc', ['1999-12-31T01:30']],
    ['T2m.nc', ['1979-01-01T00:00']],
    ['wrf_mercator.nc', ['2009-08-05T01:00']],
    ['wrf_tip_d1.nc', ['2005-09-21T00:00', '2005-09-21T03:00'], { variable: 'T2' }],
    ['era5_date.nc', ['2024-01-01T00:00', '2024-02-01T00:00']],
    ['t_cdo.nc', ['2020-01-01T12:00', '2020-01-02T12:00']],
    ['t_string.nc', ['2020-01-01T00:00', '2020-01-02T00:00']],
  ])('give the times of %s', async (name, times, options) => {
    expect(await ingest(name, options)).toMatchObject({ times, failures: [] });
  });

  it.each([
    ['gauss64.nc', 0, 2, 0, -82.3129129],
    ['regular_2d.nc', 15, 5, 12.5, 47.5],
    ['wrf_mercator.nc', 146, 99, -8.18973, 6.84119],
    ['test_find_crs.nc', 0, 0, -101.692586, 34.233962],
    ['veris.nc', 11, 16, -94.302945, 42.350565],
    ['veris.nc', 11, 16, -94.302945, 42.350565, { crs: 'EPSG:4326' }],
    ['nwc_geo.nc', 0, 0, 0, 49.154545],
    ['world.tif', 0, 0, 10.05, 49.95, { crs: 'EPSG:4326' }],
    ['fci_west_positive.nc', 0, 0, 13.18356, 42.03983],
    ['T_PAAH21_C_EUOC_20180824180000.hdf', 0, 2199, -10.4267, 31.7574],
  ])('give the places of %s', async (name, col, row, lon, lat, options) => {
    const { ask } = await ingest(name, options);
    const digits = name.startsWith('T_') ? 2 : 4.6;
    expect(await ask('point', { col, row })).toMatchObject({
      lon: expect.closeTo(lon, digits),
      lat: expect.closeTo(lat, digits),
    });
    expect(await ask('point', { lon, lat })).toMatchObject({ col, row });
  });

  it('read an .aux.xml in S3 too', async () => {
    const endpoint = await emulatorEndpoint();
    const bucket = await makeBucket(endpoint);
    for (const name of ['pam.tif', 'pam.tif.aux.xml']) await bucket.put(name, readFileSync(at(name)));
    const { ask, failures } = await ingest(`${bucket.url}/`, { endpoint });
    expect([(await ask('count')).count, failures]).toEqual([12, []]);
  });

  it("join ERA5's two versions into one series", async () => {
    const { ask } = await ingest('nouragues.nc', { variable: 't2m' });
    expect((await ask('series')).series.map((row) => row.count)).toEqual(Array(24).fill(9));
  });

  it('name what is left out, what is not understood, and where the modification time is used', async () => {
    expect((await ingest('space_weather.nc')).warnings.join()).toMatch(
      /Ne along height.*--select height=0.*modification time/s,
    );
    expect((await ingest('uv300.nc')).failures[0].reason).toMatch(/units "month".*not understood.*--time/);
  });

  const edited = (source, code) => {
    const path = join(scratch(), source.split('/').at(-1));
    const script = `import shutil, netCDF4; shutil.copyfile("${source}", "${path}"); d = netCDF4.Dataset("${path}", "a"); d.set_auto_maskandscale(False); ${code}; d.close()`;
    execFileSync(PYTHON, ['-c', script]);
    return path;
  };

  it('warn of a valid range that leaves no cell', async () => {
    expect((await ingest(edited(at('slp.nc'), 'd["v"].valid_range = [1.0, 2.0]'))).warnings.join()).toContain(
      'leaves no cell',
    );
  });

  // Each has a worker of its own, since the fault showed only when a worker's memory grew.
  it.each([
    [
      'a long variable',
      {},
      () =>
        edited(
          at('slp.nc'),
          `d.createDimension("i", 3000); d.createDimension("j", 40); v = d.createVariable("w", "i2", ("i", "j")); v[:] = 9; v.valid_range = [0, 5]`,
        ),
      'w',
    ],
    [
      'a GOES product with cell leaves',
      { leaf: 'cell' },
      () => `${SHARED}goes/${readdirSync(`${SHARED}goes`).find((one) => /AODC.*s20190580907135/.test(one))}`,
      'AOD',
    ],
  ])('store %s that has no valid cell', async (_, options, pathOf, variable) => {
    const archive = await open({ data: scratch(), workers: 1, queryThreads: 0 });
    try {
      const { failures, scenes } = await archive.ingest(pathOf(), { layer: 'v', variable, ...options });
      expect([failures, scenes.length, (await archive.query('count', { layer: 'v' })).count]).toEqual([[], 1, 0]);
    } finally {
      await archive.close();
    }
  });

  it('count the cells of band 7 that are too cold, and keep them with clip', async () => {
    const [name] = readdirSync(`${SHARED}goes`).filter((one) => /L1b-Rad.*C07/.test(one));
    const path = edited(
      `${SHARED}goes/${name}`,
      'd["Rad"][5, :7] = 3; d["min_radiance_value_of_valid_pixels"][...] = -0.03',
    );
    const [plain, clipped] = [
      await ingest(path, { variable: 'Rad' }),
      await ingest(path, { variable: 'Rad', calibration: 'clip' }),
    ];
    const lost = (await clipped.ask('count')).count - (await plain.ask('count')).count;
    expect([lost >= 7, clipped.warnings]).toEqual([true, []]);
    expect(plain.warnings).toEqual([expect.stringMatching(new RegExp(`has ${lost} cells.*--calibration clip`))]);
    const binned = await ingest(path, { variable: 'Rad', keep: 'bins', bins: [200, 250, 300] });
    expect(binned.warnings).toEqual([expect.stringContaining(`has ${lost} cells`)]);
    expect((await clipped.ask('point', { col: 0, row: 5 })).value).toBe((await clipped.ask('stats')).min);
  });

  it.each(['daily', 'landsat'])('in %s get a hint whose flags make one series', async (folder) => {
    const { stderr } = await isoquad(['ingest', at(folder), '--data', scratch()]);
    const flags = /ingest them with: (.*)/.exec(stderr)[1].replaceAll("'", '').split(' ');
    const { layers } = JSON.parse(
      (await isoquad(['ingest', at(folder), ...flags, '--json', '--data', scratch()])).stdout,
    );
    expect(layers).toMatchObject([
      folder === 'daily' ? { scenes: 3 } : { scenes: 2, latest: '2023-05-17T00:00:00.000Z' },
    ]);
  });

  it('take zones as they are given', async () => {
    const geometry = (name) => JSON.parse(readFileSync(at(name), 'utf8'));
    expect((await (await ingest('utm.tif')).ask('count', { geometry: geometry('projected.json') })).count).toBe(100);
    const { ask } = await ingest('g360.nc');
    expect((await ask('count', { geometry: geometry('tiny.json') })).count).toBe(0);
    expect((await ask('count', { geometry: geometry('tiny.json'), allTouched: true })).count).toBe(1);
    expect(await ask('count', { geometry: geometry('uncut.json') })).toMatchObject({
      count: 1065,
      warnings: [expect.stringContaining('over 180')],
    });
    expect((await ask('regions', { min: 1 })).features.map(({ properties }) => properties.cells)).toEqual([30]);
    const { stderr } = await isoquad([
      'query',
      'count',
      '--layer',
      'a',
      '--geometry',
      at('zones.shp'),
      '--data',
      scratch(),
    ]);
    expect(stderr).toMatch(/^error: [ -~]*shapefile[ -~]*ogr2ogr[ -~]*\n$/);
  });

  it('name the column of dates in a table, and the misspelt layer of a watch', async () => {
    const gridded = await isoquad([
      'grid',
      at('two-dates.csv'),
      '--cell-size',
      '0.1',
      '--layer',
      'temp',
      '--data',
      scratch(),
    ]);
    expect(gridded.stderr).toMatch(/column "date".*--select "date=2024-06-01"/);
    expect((await isoquad(['validate', at('watch-typo.yaml')])).stderr).toMatch(/"cloudtop".*Did you mean "cloud_top"/);
  });

  it('are shown by info without being ingested, and inspect points there', async () => {
    const data = join(scratch(), 'data');
    const info = JSON.parse((await isoquad(['info', at('space_weather.nc'), '--json', '--data', data])).stdout);
    expect(info).toMatchObject({
      layers: [{ name: 'space_weather_tec', width: 31 }],
      flags: ['--select height=0', '--time TIME'],
    });
    expect((await isoquad(['info', at('cds.zip'), '--data', data])).stdout).toContain('data_0_v');
    expect((await isoquad(['inspect', at('slp.nc'), '--data', data])).stderr).toContain('isoquad info');
    expect(existsSync(join(data, 'catalog.db'))).toBe(false);
  });
});
