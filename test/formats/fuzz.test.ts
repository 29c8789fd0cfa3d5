import { readFileSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { writeGeoTiff } from '../../src/formats/writers/striped-geotiff.js';
import { parseCrs } from '../../src/raster/crs.js';
import { locatorOf } from '../../src/raster/locator.js';
import { describeWith, SHARED, sharedData } from '../support/needs.js';
import { classic, hdf5, save } from './fixtures.js';
import { readCells, withRaster } from './scan.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? 250);

async function readCorners(file) {
  for (const field of file.fields.slice(0, 3)) {
    const [width, height] = [Math.min(field.grid.width, 40), Math.min(field.grid.height, 40)];
    await readCells(file, field, { col: field.grid.width - width, row: 0, width, height });
    locatorOf(field.grid)?.toLonLat(0.5, 0.5, { x: 0, y: 0 });
  }
}

/** Overwrites a few bytes among the first `span`. The file must read, or be refused as bad input. */
async function fuzz(original, span = original.length) {
  const edit = fc.tuple(
    fc.noBias(fc.nat(Math.min(span, original.length) - 1)),
    fc.oneof(fc.constantFrom(0, 1, 127, 255), fc.nat(255)),
  );
  let refused = 0;
  const property = fc.asyncProperty(fc.array(edit, { minLength: 1, maxLength: 5 }), async (edits) => {
    const bytes = Buffer.from(original);
    for (const [at, value] of edits) bytes[at] = value;
    await withRaster(save('fuzzed', bytes), {}, readCorners).catch((error) => {
      expect(error, error.stack).toMatchObject({ kind: 'bad-input', message: expect.stringMatching(/^\S+fuzzed \w/) });
      // A trap would mean that a kernel had left its buffers.
      if (!error.extra.replaceWorker) expect(error.cause.name, error.cause.stack).not.toBe('RuntimeError');
      refused++;
    });
  });
  await fc.assert(property, { numRuns: RUNS });
  expect(refused).toBeGreaterThan(0);
}

it('survives damage to classic NetCDF', () => fuzz(classic()));

it.each(['earliest', 'v108', 'latest'])('survives damage to HDF5 of version %s', async (libver) => {
  await fuzz(readFileSync(await hdf5(libver)));
});

it('survives damage to a GeoTIFF', async () => {
  const crs = parseCrs('+proj=geos +h=35786023 +ellps=GRS80 +sweep=x');
  const grid = { width: 3, height: 2, transform: [0, 9, 0, 0, 0, -9], crs };
  await fuzz(await buffer(writeGeoTiff({ grid, sampleType: 'float32', bands: 2, units: 'K' }, [new Uint8Array(48)])));
});

describeWith([sharedData()], 'real files', () => {
  it.each([
    ['geotiff/elev.tif', 8000],
    ['geotiff/rotated.tif', 600],
    ['geotiff/big.endian.tiff', 700],
    ['geotiff/int12.tif', 1000],
    ['geotiff/cog_scale.tif', 2000],
    ['netcdf/reduced.nc', 3000],
    ['netcdf/lcc_km.nc', 32000],
    ['goes/OR_ABI-L1b-RadM1-M6C01_G16_s20200010001262_e20200010001320_c20200010001364.nc', 90000],
  ])('survives damage to %s', (name, span) => fuzz(readFileSync(SHARED + name), span));
});
