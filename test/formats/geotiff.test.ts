import { readFileSync } from 'node:fs';
import { fromArrayBuffer } from 'geotiff';
import { expect, it } from 'vitest';
import { describeWith, python } from '../support/needs.js';
import { readCells, withRaster } from './scan.js';
import { checkCase, firstDifference, written } from './written.js';

describeWith([python('osgeo.gdal_array', 'pyproj')], 'GeoTIFFs written by GDAL', () => {
  const layouts = written('tiff-layouts');

  it.each(layouts)('reads the values of $name', checkCase);

  it.each(written('tiff-places'))('places $name', checkCase);

  it('decodes as geotiff.js does, where that is right', async () => {
    // It misreads big-endian predictors, and lacks 64-bit integers and predictor 2 on 64 bits.
    const shared = /^(?!i8|f8-\w+-2)\w\d-(NONE|DEFLATE|LZW|PACKBITS|ZSTD)-\d-LITTLE/;
    const compared = layouts.filter(({ name }) => shared.test(name));
    expect(compared.length).toBeGreaterThan(200);
    for (const { name, path } of compared) {
      const tiff = await fromArrayBuffer(new Uint8Array(readFileSync(path)).buffer);
      const bands = await (await tiff.getImage()).readRasters();
      await withRaster(path, {}, async (file) => {
        for (const field of file.fields) {
          expect(firstDifference((await readCells(file, field)).stored, bands[field.index]), name).toBeUndefined();
        }
      });
    }
  });
});
