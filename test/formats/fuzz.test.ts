import { readFileSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { it } from 'vitest';
import { writeGeoTiff } from '../../src/formats/writers/striped-geotiff.js';
import { parseCrs } from '../../src/raster/crs.js';
import { describeWith, SHARED, sharedData } from '../support/needs.js';
import { classic, hdf5 } from './fixtures.js';
import { fuzz } from './fuzzing.js';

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
