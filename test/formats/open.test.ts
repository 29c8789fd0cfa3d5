import { readFileSync } from 'node:fs';
import { deflateSync, gzipSync } from 'node:zlib';
import * as h5 from 'h5wasm/node';
import { expect, it, vi } from 'vitest';
import { openRaster } from '../../src/formats/open.js';
import { classic, HDF5_VALUES, hdf5, save, tiff } from './fixtures.js';
import { readAll, readValues, withRaster } from './scan.js';

const CELLS = Uint8Array.from({ length: 32 }, (_, cell) => 3 * cell);
const refusal = (bytes, options) => readAll(save('bad.bin', bytes), options).catch((error) => error);

it('tells formats by content, not by extension', async () => {
  expect([...(await readAll(save('really-tiff.nc', tiff(CELLS)))).fields[0].values]).toEqual([...CELLS]);
  const [field] = (await readAll(save('really-netcdf.tif', classic()))).fields;
  expect(field).toMatchObject({ layer: 'really_netcdf_v', units: 'K', grid: { width: 5, height: 3 } });
  expect([...field.values]).toEqual(Array.from({ length: 15 }, (_, cell) => cell + 1));
});

it.each([
  ['earliest', undefined],
  ['v108', undefined],
  ['latest', undefined],
  ['latest', {}],
])('reads HDF5 in the structures of %s with layout %j', async (libver, layout) => {
  const [field] = (await readAll(await hdf5(libver, layout))).fields;
  expect(field.grid).toEqual({ width: 10, height: 12, transform: [0, 2, 0, 0, 0, 2], crs: { kind: 'geographic' } });
  expect([...field.values]).toEqual([...HDF5_VALUES]);
});

it('reads HDF5 that follows a user block', async () => {
  const [field] = (
    await readAll(save('wrapped.nc', Buffer.concat([Buffer.alloc(1024), readFileSync(await hdf5('v108'))])))
  ).fields;
  expect([...field.values]).toEqual([...HDF5_VALUES]);
});

it.each([
  ['s3://bucket/folder/Lake Léman.v2.TIF', 'lake_leman_v2'],
  ['/data/2024-01-01.tif', 'layer_2024_01_01'],
  ['降水.tif', 'layer'],
])('names the layer of %s from the object, not the local copy', async (name, layer) => {
  const file = await openRaster(save('spooled', tiff(CELLS)), name, {});
  file.close();
  expect(file.fields[0].layer).toBe(layer);
  expect(file.warnings).toEqual([expect.stringContaining(`${name} has no georeferencing`)]);
});

it.each([
  ['is padded to its stated height', tiff(deflateSync(Buffer.concat([CELLS, CELLS])), { 259: 8, 278: 8 })],
  ['counts rows past the end of the file', tiff(CELLS, { 278: 64, 279: 512 })],
  ['is said to be endless', tiff(CELLS, { 278: 2 ** 32 - 1 })],
])('reads a strip that %s', async (_, bytes) => {
  expect([...(await readAll(save('strip.tif', bytes))).fields[0].values]).toEqual([...CELLS]);
});

it('passes over an .aux.xml of statistics, and warns of a mask file', async () => {
  const path = save('sided.tif', tiff(CELLS));
  const plain = await readAll(path);
  save('sided.tif.aux.xml', '<PAMDataset><Histograms/></PAMDataset>');
  expect(await readAll(path)).toEqual(plain);
  save('sided.tif.msk', '');
  expect((await readAll(path)).warnings.join()).toMatch(/\.msk file/);
});

it('asks for a new worker after a trap in h5wasm', async () => {
  const path = await hdf5('latest');
  const trap = vi.spyOn(h5.Module, 'get_dataset_data').mockImplementation(() => {
    throw new WebAssembly.RuntimeError('memory access out of bounds');
  });
  const error = await readAll(path).catch((thrown) => thrown);
  trap.mockRestore();
  expect(error).toMatchObject({ kind: 'bad-input', extra: { replaceWorker: true } });
});

it('keeps apart two open files whose chunks lie at the same offsets', async () => {
  const paths = [1, 2].map((value) =>
    save(`${value}.tif`, tiff(deflateSync(Buffer.alloc(64, value)), { 259: 8, 277: 2 })),
  );
  await withRaster(paths[0], {}, (one) =>
    withRaster(paths[1], {}, async (two) => {
      const firsts = [];
      for (const band of [0, 1])
        for (const file of [one, two]) firsts.push((await readValues(file, file.fields[band]))[0]);
      expect(firsts).toEqual([1, 2, 1, 2]);
    }),
  );
});

it.each([
  ['GRIB1', Buffer.from('GRIB\0\0\0\x01'), /is GRIB1.*grib_set/],
  ['a GRIB1 bulletin', Buffer.from('YAUZ98 KWBC 010000\r\r\nGRIB\0\0\0\x01'), /is GRIB/],
  ['HDF4', Buffer.from([14, 3, 19, 1]), /is HDF4.*gdal_translate/],
  ['gzip', gzipSync(classic()), /gzip.*gunzip/],
  ['an error page', Buffer.from('<?xml version="1.0"?><Error>'), /failed download/],
  ['text', Buffer.from('hello'), /GeoTIFF.* NetCDF/],
  ['an empty file', Buffer.alloc(0), /is empty/],
  ['WebP tiles', tiff(CELLS, { 259: 50001 }), /WebP.*gdal_translate/],
  ['complex samples', tiff(CELLS, { 339: 6, 258: 64 }), /complex/],
  ['a TIFF that is cut short', tiff(CELLS, { 257: 500, 279: 4000 }), /cut short/],
  ['a strip that is too short', tiff(deflateSync(CELLS.subarray(1)), { 259: 8 }), /holds 31 bytes/],
  ['NetCDF that is cut short', classic().subarray(0, -3), /cut short/],
  ['a TIFF of absurd size', tiff(CELLS, { 256: 2 ** 31, 257: 2 ** 31 }), /too large/],
  ['a TIFF with too few strips', tiff(CELLS, { 257: 4000, 278: 1 }), /need 4000 tiles or strips/],
  ['an absurd tile', tiff(CELLS, { 322: 2 ** 20, 323: 2 ** 20, 259: 8 }), /too large/],
  ['NetCDF of absurd size', classic({ width: 2 ** 30, height: 2 ** 30 }), /cut short/],
  ['a deflate bomb', tiff(deflateSync(Buffer.alloc(2 ** 25)), { 259: 8 }), /inflates past its size of 32 bytes/],
  ['a PackBits bomb', tiff(Buffer.alloc(4000, 0x81), { 259: 32773 }), /inflates past/],
  ['an LZW bomb', tiff(Buffer.alloc(4000), { 259: 5 }), /inflates past/],
  ['a zstd bomb', tiff(Buffer.from('28b52ffd005803001007', 'hex'), { 259: 50000 }), /inflates past/],
  ['a JPEG bomb', tiff(Buffer.from('ffd8ffc0000b08ffffffff01011100ffd9', 'hex'), { 259: 7 }), /claims 65535 by 65535/],
])('refuses %s by name', async (_, bytes, message) => {
  const error = await refusal(bytes);
  expect(error).toMatchObject({ kind: 'bad-input', message: expect.stringMatching(/^\S+bad\.bin /) });
  expect(error.message).toMatch(message);
});

it('refuses NetCDF-4 that is cut short, or whose metadata has a flipped bit', async () => {
  const bytes = readFileSync(await hdf5('v108'));
  expect((await refusal(bytes.subarray(0, -1))).message).toMatch(/cut short/);
  bytes[bytes.indexOf('note7')] ^= 1;
  expect((await refusal(bytes)).message).toMatch(/fails a checksum/);
});

it.each([
  [{ band: 2 }, /no band 2. It has one band/],
  [{ variable: 'rain' }, /GeoTIFF, so it has no variable "rain"/],
  [{ select: { level: 0 } }, /no dimensions/],
])('refuses %j for a GeoTIFF', async (options, message) => {
  expect(await refusal(tiff(CELLS), options)).toMatchObject({
    kind: 'bad-input',
    message: expect.stringMatching(message),
  });
});

it('does not blame the file for a bad CRS, a missing path or a window outside it', async () => {
  expect(await refusal(tiff(CELLS), { crs: 'EPSG:0' })).toMatchObject({ kind: 'usage' });
  await expect(openRaster('/no/such/file', 'file', {})).rejects.toMatchObject({ code: 'ENOENT' });
  const outside = (file) => readValues(file, file.fields[0], { col: 7, row: 0, width: 2, height: 1 });
  await expect(withRaster(save('ok.tif', tiff(CELLS)), {}, outside)).rejects.toThrow(RangeError);
});
