import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { locatorOf } from '../../src/raster/locator.js';
import { describeWith, program, SHARED, sharedData } from '../support/needs.js';
import { scratch } from '../support/scratch.js';
import { readAll } from './scan.js';
import { misplacement } from './written.js';

const SOURCE = `${SHARED}goes/OR_ABI-L2-LSTM2-M6_G16_s20211381700538_e20211381700595_c20211381701211.nc`;

describeWith([sharedData(), program('gdal_translate')], 'a GOES file converted by GDAL', () => {
  it.each([
    ['lst.tif', ['-of', 'COG'], false],
    ['lst.nc', ['-of', 'netCDF'], true],
    ['lst4.nc', ['-of', 'netCDF', '-co', 'FORMAT=NC4', '-co', 'COMPRESS=DEFLATE'], true],
  ])('keeps its values, place and time as %s', async (name, flags, bottomUp) => {
    const path = join(scratch(), name);
    execFileSync('gdal_translate', ['-q', ...flags, `NETCDF:${SOURCE}:LST`, path], { stdio: 'ignore' });
    const [[original], [copy]] = [(await readAll(SOURCE, { variable: 'LST' })).fields, (await readAll(path)).fields];
    expect(copy.time).toBe(original.time);
    const cell = original.values.findIndex((value) => value > 300);
    const [col, row] = [cell % 500, Math.floor(cell / 500)];
    const copyRow = bottomUp ? 499 - row : row;
    expect(copy.values[500 * copyRow + col]).toBeCloseTo(original.values[cell], 3);
    expect(copy.values.filter(Number.isNaN).length).toBe(original.values.filter(Number.isNaN).length);
    const place = { x: 0, y: 0 };
    locatorOf(original.grid).toLonLat(col + 0.5, row + 0.5, place);
    expect(misplacement(copy.grid, [[col, copyRow, place.x, place.y]])).toBeLessThan(1e-4);
  });
});
