import { truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { fromFile } from 'geotiff';
import { expect, it } from 'vitest';
import { writeGeoTiff } from '../../src/formats/writers/striped-geotiff.js';
import { parseCrs } from '../../src/raster/crs.js';
import { describeWith, python } from '../support/needs.js';
import { scratch } from '../support/scratch.js';
import { readAll, readValues, withRaster } from './scan.js';
import { misplacement, written } from './written.js';

const METRES = [400_000, 2000, 0, 3_000_000, 0, -1000];
const DEGREES = [10, 0.5, 0, 40, 0, -0.25];
const UNITS = 'm<s> & "°C"';
const GRIDS = [
  ['EPSG:4326', [170, 5, 0, -40, 0, 2]],
  ['EPSG:4230', DEGREES],
  ['EPSG:32633', [400_000, 30, 7, 5_000_000, 11, -20]],
  ['EPSG:2263', [1_000_000, 30, 0, 200_000, 0, -30]],
  ['EPSG:2053', [5000, -30, 0, 2_900_000, 0, 30]],
  ['+proj=geos +lon_0=-137 +h=35786023 +a=6378137 +b=6356752.31414 +sweep=x', [-3e6, 2004, 0, 3e6, 0, -2004]],
  ['+proj=geos +lon_0=140.7 +h=35785863 +a=6378137 +b=6356752.3', [-3e6, 2004, 0, 3e6, 0, -2004]],
  ['+proj=lcc +lat_0=42.5 +lon_0=-100 +lat_1=25 +lat_2=60 +R=6371229', METRES],
  ['+proj=tmerc +lon_0=9 +ellps=bessel +towgs84=598.1,73.7,418.2 +units=us-ft', METRES],
  ['+proj=stere +lat_0=90 +lat_ts=60 +lon_0=-105 +R=6371200 +to_meter=1000', [400, 2, 0, -3000, 0, -1]],
  ['+proj=longlat +ellps=intl +towgs84=-87,-98,-121', DEGREES],
  ['+proj=ob_tran +o_proj=longlat +o_lon_p=0 +o_lat_p=39.25 +lon_0=18 +R=6371229', [-5, 0.11, 0, 3, 0, 0.11]],
  [
    'PROJCS["Höhe",GEOGCS["g",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137,298.257223563]],PRIMEM["Greenwich",0],' +
      'UNIT["Degree",0.0174532925199433]],PROJECTION["Sinusoidal"],PARAMETER["Central_Meridian",20],UNIT["Meter",1]]',
    METRES,
  ],
].map(([text, transform]) => ({ text, grid: { width: 9, height: 7, transform, crs: parseCrs(text) } }));

const cells = (count) => Array.from({ length: count }, (_, cell) => (cell % 5 === 2 ? NaN : cell * 1.5));

async function write(grid, sampleType = 'float32', bands = 2) {
  const values = (sampleType === 'float32' ? Float32Array : Float64Array).from(cells(grid.width * grid.height * bands));
  const bytes = new Uint8Array(values.buffer);
  const path = join(scratch(), 'out.tif');
  const strips = [bytes.subarray(0, bytes.length / bands), bytes.subarray(bytes.length / bands)];
  writeFileSync(path, await buffer(writeGeoTiff({ grid, sampleType, bands, units: UNITS }, strips)));
  return path;
}

/** The header of 5 GB of cells, over a sparse file whose last row starts with 1, 2, 3. */
async function writeHuge() {
  const grid = { width: 25_000, height: 25_000, transform: [0, 0.001, 0, 50, 0, -0.001], crs: { kind: 'geographic' } };
  const { value: header } = await writeGeoTiff({ grid, sampleType: 'float64', bands: 1 }, []).next();
  const path = join(scratch(), 'huge.tif');
  writeFileSync(path, header);
  truncateSync(path, header.length + 8 * 25_000 * 24_999);
  writeFileSync(
    path,
    Float64Array.from({ length: 25_000 }, (_, col) => col + 1),
    { flag: 'a' },
  );
  return path;
}

it.each(GRIDS)('reads back the grid and values in $text', async ({ grid }) => {
  const { fields, warnings } = await readAll(await write(grid));
  expect(warnings).toEqual([]);
  expect(fields.map((field) => [field.grid, field.units])).toEqual([1, 2].map(() => [grid, UNITS]));
  expect(fields.flatMap((field) => [...field.values])).toEqual(cells(126));
});

it('writes several strips of float64 without a place, which geotiff.js reads', async () => {
  const tiff = await fromFile(await write({ width: 301, height: 250 }, 'float64', 3));
  const bands = await (await tiff.getImage()).readRasters();
  await tiff.close();
  expect(
    Buffer.concat(bands.map((band) => Buffer.from(band.buffer))).equals(
      Buffer.from(Float64Array.from(cells(225_750)).buffer),
    ),
  ).toBe(true);
});

it('turns to BigTIFF past 4 GiB', async () => {
  const corner = { col: 0, row: 24_999, width: 3, height: 1 };
  const values = await withRaster(await writeHuge(), {}, (file) => readValues(file, file.fields[0], corner));
  expect([...values]).toEqual([1, 2, 3]);
});

it.each([7, 9])('fails when it is given %i bytes for 8', async (length) => {
  const image = { grid: { width: 2, height: 1 }, sampleType: 'float32', bands: 1 };
  await expect(buffer(writeGeoTiff(image, [new Uint8Array(length)]))).rejects.toThrow(/8 bytes/);
});

describeWith([python('osgeo.gdal_array', 'pyproj')], 'GDAL', () => {
  it('finds the same places, values and units', async () => {
    const paths = await Promise.all([...GRIDS.map(({ grid }) => write(grid)), writeHuge()]);
    const found = written('read-back', ...paths);
    expect(found.pop().lastRow).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9]);
    const lastRow = JSON.parse(JSON.stringify(cells(126).slice(-9)));
    for (const [index, { text, grid }] of GRIDS.entries()) {
      expect.soft(misplacement(grid, found[index].places), text).toBeLessThan(text === 'EPSG:4230' ? 1e-3 : 1e-7);
      expect.soft(found[index].places.length, text).toBe(3);
      expect(found[index]).toMatchObject({ lastRow, units: UNITS, nodata: 'nan' });
    }
  });
});
