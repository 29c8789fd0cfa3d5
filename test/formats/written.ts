import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { locatorOf } from '../../src/raster/locator.js';
import { wrapLongitude } from '../../src/raster/projection.js';
import { PYTHON } from '../support/needs.js';
import { scratch } from '../support/scratch.js';
import { readValues, withRaster } from './scan.js';

/** Runs a script of `writers/` in an empty folder, and returns the cases that it prints. */
export function written(script, ...args) {
  const cwd = scratch();
  const path = fileURLToPath(new URL(`writers/${script}.py`, import.meta.url));
  const output = execFileSync(PYTHON, ['-B', path, ...args], { cwd, encoding: 'utf8', maxBuffer: 2 ** 28 });
  return JSON.parse(output).map((item) => (item.name ? { ...item, path: join(cwd, item.name) } : item));
}

/** How far a grid's cell centres lie from `[col, row, lon, lat]`, in degrees of a great circle. */
export function misplacement(grid, places) {
  const locator = locatorOf(grid);
  const errors = places.map(([col, row, lon, lat]) => {
    const point = { x: 0, y: 0 };
    if (!locator?.toLonLat(col + 0.5, row + 0.5, point)) return Infinity;
    return Math.hypot(wrapLongitude(point.x - lon) * Math.cos((lat * Math.PI) / 180), point.y - lat);
  });
  return Math.max(...errors);
}

export function firstDifference(found, expected, tolerance = 0) {
  if (found.length !== expected.length) return `${found.length} cells, not ${expected.length}`;
  const at = found.findIndex(
    (value, i) => !Object.is(value, expected[i]) && !(Math.abs(value - expected[i]) <= tolerance),
  );
  return at < 0 ? undefined : `cell ${at} is ${found[at]}, not ${expected[at]}`;
}

/** Checks every field of a case, whole and through a window that cuts chunks, and whatever else the case states. */
export function checkCase({ path, options = {}, shape, tolerance, places, slack = 1e-6, warning, notWarning, fields }) {
  return withRaster(path, options, async (file) => {
    if (warning) expect(file.warnings.join('\n')).toMatch(new RegExp(warning));
    if (notWarning) expect(file.warnings.join('\n')).not.toMatch(notWarning);
    if (fields) expect(file.fields).toMatchObject(fields);
    const { grid } = file.fields[0];
    if (places?.length === 0) expect(locatorOf(grid)).toBeUndefined();
    else if (places) expect(misplacement(grid, places), JSON.stringify([grid, file.warnings])).toBeLessThan(slack);
    if (!shape) return;
    const [count, height, width] = shape;
    expect([file.fields.length, grid.height, grid.width]).toEqual(shape);
    const all = new Float64Array(new Uint8Array(readFileSync(`${path}.f64`)).buffer);
    const window = { col: width >> 2, row: Math.floor(height / 3), width: (width + 1) >> 1, height: (height + 1) >> 1 };
    for (let index = 0; index < count; index++) {
      const expected = all.subarray(index * width * height, (index + 1) * width * height);
      const inside = expected.filter((_, cell) => {
        const [col, row] = [(cell % width) - window.col, Math.floor(cell / width) - window.row];
        return col >= 0 && col < window.width && row >= 0 && row < window.height;
      });
      expect(firstDifference(await readValues(file, file.fields[index], window), inside, tolerance)).toBeUndefined();
      expect(firstDifference(await readValues(file, file.fields[index]), expected, tolerance)).toBeUndefined();
    }
  });
}
