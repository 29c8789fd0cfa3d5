import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { fromFile } from 'geotiff';
import { describe, expect, it } from 'vitest';
import {
  collection,
  csv,
  FLOAT32,
  haversine,
  idw,
  krigePoints,
  nearest,
  type Row,
  ring,
  scatter,
  worstError,
} from '../gridding/reference.js';
import { describeWith, SHARED, sharedData } from '../support/needs.js';
import { scratch } from '../support/scratch.js';

const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));
const variogram = { model: 'spherical', nugget: 2, partialSill: 90, range: 35 } as const;
const KRIGING = ['--variogram', 'spherical:2,90,35', '--bounds', '0,0,100,60'];

/** A folder with a table in it, and the program run there. */
function workplace(rows = scatter(40)) {
  const folder = scratch();
  const at = (name: string) => join(folder, name);
  writeFileSync(at('t.csv'), csv(rows));
  const run = (...args: string[]) =>
    spawnSync(process.execPath, [MAIN, ...args], { cwd: folder, encoding: 'utf8', maxBuffer: 2 ** 28 });
  const json = (...args: string[]) => {
    const { status, stdout, stderr } = run(...args, '--json');
    expect(status, stderr).toBe(0);
    return JSON.parse(stdout);
  };
  return { folder, at, rows, run, json };
}

async function readTiff(path: string) {
  const file = await fromFile(path);
  const image = await file.getImage();
  const bands = (await image.readRasters()) as unknown as Float32Array[];
  const [[west, north], [across, down], width] = [image.getOrigin(), image.getResolution(), image.getWidth()];
  await file.close();
  const centres = Array.from(bands[0], (_, i) => [
    west + ((i % width) + 0.5) * across,
    north + (Math.floor(i / width) + 0.5) * down,
  ]);
  return { bands, centres, keys: image.getGeoKeys() };
}

describe('isoquad grid', () => {
  it('writes estimates and variances to a GeoTIFF, and reports basins and cross-validation', async () => {
    const { at, rows, run } = workplace();
    writeFileSync(at('b.json'), collection([['Polygon', [ring(0, 0, 20, 10)], { name: 'Upper' }]]));
    const asked = ['--output', 'o.tif', '--basins', 'b.json', '--cross-validate'];
    const { stdout } = run('grid', 't.csv', ...KRIGING, '--cell-size', '10', ...asked);
    const { bands, centres } = await readTiff(at('o.tif'));
    expect(centres[0]).toEqual([5, 55]);
    const expected = centres.map((centre) => krigePoints(nearest(rows, centre, 16), [centre], variogram));
    for (const i of [0, 1])
      expect(
        worstError(
          bands[i],
          expected.map((pair) => pair[i]),
        ),
      ).toBeLessThan(FLOAT32);
    const [mean, variance] = krigePoints(
      rows,
      [
        [5, 5],
        [15, 5],
      ],
      variogram,
    );
    expect(stdout).toMatch(
      new RegExp(`Upper +2 +${Number(mean.toPrecision(7))} +${Number(Math.sqrt(variance).toPrecision(7))}`),
    );
    expect(stdout).toMatch(/Cross-validated +40 stations/);
  });

  it('gives the same bytes and numbers in the pool as inline', () => {
    const { at, json } = workplace(scatter(900));
    writeFileSync(at('b.json'), collection([['Polygon', [ring(0, 0, 5, 4)]]]));
    const [one, three] = ['1', '3'].map((workers) =>
      json(
        'grid',
        't.csv',
        ...KRIGING,
        '--size',
        '900x700',
        '--workers',
        workers,
        '--output',
        `${workers}.tif`,
        '--basins',
        'b.json',
        '--cross-validate',
      ),
    );
    expect([one.run.where, three.run.where]).toEqual(['inline', 'pool']);
    expect([three.basins, three.crossValidation]).toEqual([one.basins, one.crossValidation]);
    expect(readFileSync(at('3.tif')).equals(readFileSync(at('1.tif')))).toBe(true);
  });

  it('publishes layers of several tiles, and a new revision only when something changed', async () => {
    const { at, json } = workplace();
    const publish = (...more: string[]) =>
      json(
        'grid',
        't.csv',
        ...KRIGING,
        '--size',
        '4200x3',
        '--layer',
        'rain',
        '--time',
        '2025-06-01T18:00Z',
        '--output',
        'o.tif',
        ...more,
      ).scenes;
    expect(publish()).toHaveLength(2);
    expect(publish().map(({ status }: { status: string }) => status)).toEqual(['unchanged', 'unchanged']);
    expect(publish('--neighbors', '5')).toContainEqual({
      layer: 'rain',
      time: '2025-06-01T18:00:00.000Z',
      revision: 2,
      status: 'published',
    });
    json('remove', 'rain', '--yes');
    expect(publish()).toContainEqual(expect.objectContaining({ layer: 'rain', revision: 3, status: 'published' }));
    const { bands } = await readTiff(at('o.tif'));
    for (const [band, layer] of ['rain', 'rain_variance'].entries()) {
      const stored = new Float32Array(4200 * 3);
      const { cells } = json('query', 'cells', '--layer', layer, '--limit', '20000');
      for (const { col, row, value } of cells) stored[row * 4200 + col] = value;
      expect(stored).toEqual(bands[band]);
    }
  });

  it.each([
    [['t.csv'], 2, /nothing to make/],
    [['t.csv', '--output', 't.csv'], 2, /another file than the input/],
    [['t.csv', '--output', 'no/o.tif'], 2, /folder that exists/],
    [['t.csv', '--output', 'o.tif', '--value', 'valeu'], 2, /Did you mean "value"/],
    [['t.csv', '--method', 'idw', '--basins', 'b.json'], 2, /--basins needs kriging/],
    [['t.csv', '--layer', 'rain', '--like', 'c13'], 1, /no layer "c13"/],
    [['gone.csv', '--layer', 'rain'], 1, /gone.csv: there is no such file/],
  ])('refuses %j and leaves nothing behind', (args, code, message) => {
    const { folder, run } = workplace();
    expect(run('grid', ...args)).toMatchObject({ status: code, stdout: '', stderr: expect.stringMatching(message) });
    expect(readdirSync(folder)).toEqual(['t.csv']);
  });
});

describeWith([sharedData()], 'real stations in longitude and latitude', () => {
  const lines = (name: string) => readFileSync(`${SHARED}points/${name}`, 'utf8').trim().split('\n').slice(1);
  const SNOW = [`${SHARED}points/site_snow.csv`, '--value', 'Apr (WE)', '--select', 'Water Year=2023'];
  const snow = (): Row[] =>
    lines('site_snow.csv')
      .map((line) => line.split(',').map(Number))
      .filter((fields) => fields[6] === 2023)
      .map((fields) => [fields[3], fields[2], fields[14]]);

  it('are kriged from a weather table with no flag for its columns', async () => {
    const { at, json } = workplace();
    const report = json(
      'grid',
      `${SHARED}points/temp_obs.txt`,
      '--method',
      'kriging',
      '--size',
      '9x9',
      '--output',
      'o.tif',
    );
    const rows = lines('temp_obs.txt')
      .map((line) => line.split(' ').map(Number))
      .map(([, lat, lon, value]) => [lon, lat, value]);
    const { bands, centres, keys } = await readTiff(at('o.tif'));
    const expected = centres.map(
      (centre) =>
        krigePoints(nearest(rows, centre, 16, haversine), [centre], report.variogram, undefined, haversine)[0],
    );
    expect([report.stations, keys?.GeographicTypeGeoKey]).toEqual([493, 4326]);
    expect(worstError(bands[0], expected)).toBeLessThan(FLOAT32);
  });

  it('are mixed with a GOES layer in one query', () => {
    const { json } = workplace();
    const goes = `${SHARED}goes/OR_ABI-L1b-RadC-M6C07_G16_s20200040316182_e20200040318566_c20200040319022.nc`;
    const [{ latest }] = json('ingest', goes, '--variable', 'Rad', '--layer', 'c07').layers;
    json('grid', ...SNOW, '--layer', 'swe', '--like', 'c07', '--radius', '30', '--time', latest);

    const { cells } = json('query', 'cells', '--layer', 'c07', '--bbox', '-115,36,-108,43', '--limit', '100000');
    const rows = snow();
    const swe = (centre: Row) => idw(nearest(rows, centre, 16, haversine, 30), centre, 2, haversine);
    const cold = cells.filter(({ value }: { value: number }) => value < 265);
    const expected = cold.filter(({ lon, lat }: Record<string, number>) => swe([lon, lat]) >= 25.01).length;
    expect(expected).toBeGreaterThan(500);
    expect(json('query', 'count', '--where', 'c07 < 265 and swe >= 25.01').count).toBe(expected);
  });
});
