import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { flagEntries, kebabCase } from '../../src/config/entry.js';
import { GRID_KEYS, readGridOptions } from '../../src/config/grid-options.js';

const read = (given: Record<string, unknown>) => readGridOptions(flagEntries(given));

describe('gridding options', () => {
  it('mean the same as flags and as YAML values', () => {
    const expected = { bounds: [-1, 2, 3, 4], size: [8, 6], neighbors: 4, select: { year: '2024' } };
    expect(read({ bounds: '-1, 2,3,4', size: '8x6', neighbors: '4', select: ['year=2024'] })).toEqual(expected);
    expect(read({ ...expected, select: { year: 2024 } })).toEqual(expected);
  });

  it('take a variogram whole, or a model to fit', () => {
    expect(read({ variogram: 'power:1,2,1.5' }).variogram).toEqual({
      model: 'power',
      nugget: 1,
      partialSill: 2,
      range: 1.5,
    });
    expect(read({ variogram: 'gaussian' }).variogram).toBe('gaussian');
  });

  it.each([
    [{ neighbors: '0' }, /--neighbors/],
    [{ cellSize: '-1' }, /--cell-size.*above 0/],
    [{ bounds: '1,2,3' }, /--bounds.*west,south,east,north/],
    [{ bounds: '0,5,1,4' }, /--bounds/],
    [{ size: '10x10', cellSize: '1' }, /--size cannot go with/],
    [{ like: 'c13', bounds: '0,0,1,1' }, /--bounds cannot go with/],
    [{ method: 'kriging', power: '3' }, /--power is for idw/],
    [{ variogram: 'circular' }, /spherical, exponential/],
    [{ variogram: 'spherical:0,1' }, /NUGGET,PARTIAL_SILL,RANGE/],
    [{ variogram: 'spherical:-1,2,3' }, /above 0 at all distances/],
    [{ variogram: 'logarithmic:0,1,0.5' }, /above 0 at all distances/],
    [{ variogram: 'power:0,1,2' }, /below 2/],
    [{ variogram: 'power', mean: '1' }, /no sill/],
    [{ layer: '../x' }, /--layer/],
  ])('refuse %j', (given, message) => {
    expect(() => read(given)).toThrow(message);
  });

  it('are all in the manual', () => {
    const manual = readFileSync(new URL('../../docs/gridding.md', import.meta.url), 'utf8');
    expect(GRID_KEYS.filter((key) => !manual.includes(`\`--${kebabCase(key)}`))).toEqual([]);
  });
});
