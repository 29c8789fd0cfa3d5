import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { coveringSide, morton, mortonCol, mortonRow } from '../../src/bmmq/morton.js';
import { TileBuilder } from '../../src/bmmq/tile-builder.js';
import { verifyTile } from '../../src/bmmq/tile-pages.js';
import { SAMPLE_ARRAYS, SAMPLE_TYPES } from '../../src/raster/samples.js';
import { identityScale } from '../../src/raster/scale.js';
import { anyBins, anyRecipe, buildTile, makeRaster } from '../support/rasters.js';
import { recursiveTree } from '../support/recursive-tree.js';
import { readBySpecification } from './specification.js';

const builder = new TileBuilder();
const oneTile = anyRecipe.map((recipe) => ({
  ...recipe,
  width: Math.min(recipe.width, 500),
  height: Math.min(recipe.height, 500),
}));

const storedNumbers = (raster) =>
  raster.values.map((value, i) => (Number.isNaN(value) ? Number.NaN : raster.samples[i]));
const firstDifference = (a, b) => a.findIndex((value, i) => !Object.is(value, b[i]));

describe('a tile file', () => {
  it('holds every cell, bit for bit, where the specification says', () => {
    fc.assert(
      fc.property(oneTile, (recipe) => {
        const raster = makeRaster(recipe);
        const built = buildTile(builder, raster);
        const { stored, tree } = readBySpecification(built.bytes);
        expect(firstDifference(stored, storedNumbers(raster))).toBe(-1);
        expect(verifyTile(built.bytes, 'tile').tree).toEqual(tree);
        const valid = raster.values.filter((value) => !Number.isNaN(value)).sort();
        expect([built.valid, built.min + 0, built.max + 0]).toEqual([
          valid.length,
          (valid[0] ?? Infinity) + 0,
          (valid.at(-1) ?? -Infinity) + 0,
        ]);
      }),
      { numRuns: 40 },
    );
  });

  it('is the same whether its cells come whole or in bands of any heights', async () => {
    const heights = fc.array(fc.integer({ min: 1, max: 300 }), { minLength: 1, maxLength: 4 });
    const options = fc.constantFrom({}, { leaf: 'cell' }, { keep: 'bins', bins: [-20, 0.5, 100] });
    const property = fc.asyncProperty(oneTile, heights, options, async (recipe, heights, options) => {
      const raster = makeRaster(recipe);
      const { width, height, samples, mask, scale, nodata } = raster;
      const whole = buildTile(builder, raster, options);
      const bands = [];
      for (let left = height; left > 0; left -= bands.at(-1))
        bands.push(Math.min(left, heights[bands.length % heights.length]));
      const read = (cells, top, rows) => {
        cells.samples.set(new Uint8Array(samples.slice(top * width, (top + rows) * width).buffer));
        cells.mask?.set(mask.subarray(top * width, (top + rows) * width));
      };
      const shown = [];
      const onEncoded = (bytes) => shown.push(bytes.slice());
      const source = { scale, nodata, masked: Boolean(mask), bands, read, onEncoded };
      const window = { col: 0, row: 0, width, height };
      const banded = await builder.buildInBands(window, source, options, (length) => new Uint8Array(length).fill(7));
      expect(Buffer.compare(banded.bytes, whole.bytes)).toBe(0);
      expect(Buffer.compare(Buffer.concat(shown), new Uint8Array(samples.buffer))).toBe(0);
    });
    await fc.assert(property, { numRuns: 60 });
  });

  it('notices a change to any of its bytes, and any truncation', () => {
    const { bytes } = buildTile(builder, makeRaster({ width: 150, height: 20, type: 'uint8', seed: 3 }));
    for (let at = 0; at < bytes.length; at++) {
      const changed = bytes.slice();
      changed[at] ^= 1 << (at % 8);
      expect(() => verifyTile(changed, 'a.bmmq'), `byte ${at}`).toThrow(/a\.bmmq (is damaged|has format version)/);
      expect(() => verifyTile(bytes.slice(0, at), 'a.bmmq')).toThrow(/a\.bmmq is damaged/);
    }
  });

  it('of a later version is refused, with the remedy', () => {
    const { bytes } = buildTile(builder, makeRaster({ width: 1, height: 1, type: 'uint8', seed: 3 }));
    bytes[4] = 3;
    expect(() => verifyTile(bytes, 'a.bmmq')).toThrow(/a\.bmmq has format version 3.*Upgrade/);
  });

  it('of version 1 still opens whole', () => {
    const bytes = readFileSync(new URL('version-1.bmmq', import.meta.url));
    const raster = makeRaster({ width: 140, height: 37, type: 'int16', seed: 10, scale: -0.5 });
    expect(verifyTile(bytes, 'version-1').scale).toEqual(raster.scale);
    expect(firstDifference(readBySpecification(bytes).stored, storedNumbers(raster))).toBe(-1);
  });

  it('stores equal flat pages once', () => {
    const raster = makeRaster({ width: 1024, height: 1024, type: 'uint8', seed: 1 });
    raster.samples.fill(7);
    expect(verifyTile(buildTile(builder, raster).bytes, 'flat').bodyBytes).toBe(4);
  });
});

describe.each(['block', 'cell'])('a tile of nothing but nodata, with %s leaves', (leaf) => {
  const side = fc.oneof(fc.integer({ min: 1, max: 300 }), fc.constantFrom(1, 16, 17, 128, 129));
  const anyShape = fc.oneof(
    { weight: 6, arbitrary: fc.tuple(side, side) },
    fc
      .tuple(fc.integer({ min: 300, max: 4096 }), fc.integer({ min: 1, max: 40 }), fc.boolean())
      .map(([a, b, isWide]) => (isWide ? [a, b] : [b, a])),
  );
  const EMPTIED = {
    mark: { nodata: { values: [9, 10] } },
    range: { nodata: { values: [], validMin: 11 } },
    'impossible range': { nodata: { values: [], validMin: 5, validMax: 4 } },
    mask: { nodata: { values: [] }, isMasked: true },
  };

  it('has one empty node and no pages, and leaves its input to be read', () => {
    const options = fc.constantFrom({}, { bins: [1, 20] }, { bins: [1, 20], keep: 'bins' });
    const reason = fc.constantFrom(...Object.values(EMPTIED));
    const property = fc.property(
      anyShape,
      fc.constantFrom(...SAMPLE_TYPES),
      reason,
      options,
      ([width, height], type, { nodata, isMasked = false }, more) => {
        // A new builder's memory has yet to grow.
        const fresh = new TileBuilder();
        const samples = new Uint8Array(
          new SAMPLE_ARRAYS[type](width * height).fill(9).fill(10, (width * height) >> 1).buffer,
        );
        const cells = fresh.cells({ col: 0, row: 0, width, height }, type, isMasked);
        cells.samples.set(samples);
        cells.mask?.fill(0);
        const built = fresh.build(identityScale(type), nodata, { leaf, ...more });
        const { tree, bodyBytes } = verifyTile(built.bytes, 'empty');
        expect([built.valid, built.min, built.max, bodyBytes]).toEqual([0, Infinity, -Infinity, 0]);
        expect([...tree.minB, ...tree.maxB, ...tree.firstChild]).toEqual([255, 0, -1]);
        expect(Buffer.compare(cells.samples, samples)).toBe(0);
      },
    );
    const examples = [
      [3000, 40],
      [1, 1],
      [1, 4096],
      [4096, 4096],
    ].map((shape) => [shape, 'int16', EMPTIED.range, {}]);
    fc.assert(property, { numRuns: 60, examples });
  });
});

describe('the tree', () => {
  const binner = (raster, edges) => {
    // In a tile, -0 sorts below 0.
    const atLeast = (stored, edge) => stored > edge || (stored === edge && 1 / stored >= 1 / edge);
    const bins = storedNumbers(raster).map((stored) =>
      Number.isNaN(stored) ? -1 : edges.filter((edge) => atLeast(stored, edge)).length,
    );
    return (col, row) => (col < raster.width && row < raster.height ? bins[row * raster.width + col] : -1);
  };

  it('with cell leaves equals the recursive builder, node for node', () => {
    fc.assert(
      fc.property(oneTile, anyBins, (recipe, bins) => {
        const raster = makeRaster(recipe);
        const { tree, edges } = verifyTile(buildTile(builder, raster, { leaf: 'cell', bins }).bytes, 'tile');
        const expected = recursiveTree(coveringSide(raster.width, raster.height), binner(raster, [...edges]));
        for (const name of ['minB', 'maxB', 'firstChild']) {
          expect([tree[name].length, firstDifference(tree[name], expected[name])], name).toEqual([
            expected[name].length,
            -1,
          ]);
        }
      }),
      { numRuns: 50 },
    );
  });

  it('with block leaves is the top of the tree with cell leaves', () => {
    const raster = makeRaster({ width: 500, height: 333, type: 'uint16', seed: 8 });
    const [blocks, cells] = ['block', 'cell'].map(
      (leaf) => verifyTile(buildTile(builder, raster, { leaf }).bytes, leaf).tree,
    );
    expect(blocks.minB.length).toBeGreaterThan(500);
    expect(blocks.minB).toEqual(cells.minB.subarray(0, blocks.minB.length));
    expect(blocks.maxB).toEqual(cells.maxB.subarray(0, blocks.minB.length));
  });

  it('refuses bins that it cannot use', () => {
    const raster = makeRaster({ width: 2, height: 2, type: 'uint8', seed: 1 });
    expect(() => buildTile(builder, raster, { bins: 256 })).toThrow(/from 1 to 255/);
    expect(() => buildTile(builder, raster, { bins: [2, 1] })).toThrow(/out of order/);
    expect(() => buildTile(builder, raster, { keep: 'bins' })).toThrow(/explicit edges/);
  });
});

it('Morton indexes interleave the bits of large columns and rows', () => {
  fc.assert(
    fc.property(fc.nat(2 ** 24), fc.nat(2 ** 24), (col, row) => {
      const index = Number.parseInt(col.toString(2), 4) + 2 * Number.parseInt(row.toString(2), 4);
      expect([morton(col, row), mortonCol(index), mortonRow(index)]).toEqual([index, col, row]);
    }),
  );
});
