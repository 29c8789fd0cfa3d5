import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { paintTile } from '../../src/bmmq/paint-tile.js';
import { rewriteTile } from '../../src/bmmq/rewrite-tile.js';
import { TileBuilder } from '../../src/bmmq/tile-builder.js';
import { verifyTile } from '../../src/bmmq/tile-pages.js';
import { SAMPLE_ARRAYS, SAMPLE_TYPES } from '../../src/raster/samples.js';
import { identityScale } from '../../src/raster/scale.js';
import { buildTile, makeRaster, random } from '../support/rasters.js';
import { asVersion1 } from '../support/tile-version-1.js';
import { checksum, partsOf, readBySpecification } from './specification.js';

const builder = new TileBuilder();

/** Numbers of a type that are far apart, with its extremes among them. */
function awkward(type, next, count) {
  const all = new SAMPLE_ARRAYS[type](Uint8Array.from({ length: 8 * count }, () => 256 * next()).buffer);
  const half = 2 ** (8 * all.BYTES_PER_ELEMENT - 1);
  all.set(type.startsWith('float') ? [-Infinity, Infinity, -0, 0] : [0, -1, half, half - 1]);
  return all.slice(0, count).map((number) => (Number.isNaN(number) ? 1 : number));
}

const hill = (col, row) => 0.5 + 0.5 * Math.sin(col / 23) * Math.cos(row / 31);

/** Each gives the value of a cell, and suits another coding. */
const PATTERNS = {
  constant: (type, next) => {
    const value = awkward(type, next, 6)[Math.floor(6 * next())];
    return () => value;
  },
  slope: () => (col, row) => 9000 + 2 * col + 3 * row,
  'rough, smooth and flat': (_, next) => (col, row) =>
    col < 16 ? 7 : 9000 * hill(col, row) + (row < 16 ? 30_000 : 99) * next(),
  'smooth, with noise of every width': (_, next) => (col, row) => 9000 * hill(col, row) + 2 ** (row % 17) * next(),
  'multiples of four': (_, next) => (col, row) => 4 * Math.floor(12_000 * hill(col, row) + 40 * next()),
  'any bits': (type, next) => {
    const numbers = awkward(type, next, 5000);
    return () => numbers[Math.floor(5000 * next())];
  },
  'rounded to decimals': (_, next) => (col, row) => Math.round(1500 * hill(col, row) + 20 * next()) / 100,
  patches: (type, next) => {
    const classes = awkward(type, next, 7);
    return (col, row) => classes[next() < 0.01 ? 6 : Math.floor(6 * hill(col, row))];
  },
  'noise among a few values': (type, next) => {
    const classes = awkward(type, next, 9);
    return () => classes[Math.floor(9 * next() ** 2)];
  },
  'smooth, on far levels': (type, next) => {
    const levels = awkward(type, next, 250).sort();
    return (col, row) => levels[Math.floor(249.9 * hill(2 * col, 2 * row))];
  },
};

const MASKS = {
  none: undefined,
  disk: () => (col, row) => Math.hypot(col - 90, row - 70) < 95,
  hole: () => (col, row) => col < 48 || col > 64 || row >> 4 !== 3,
  speckle: (next) => () => next() < 0.6,
  'one cell': () => (col, row) => col === 127 && row === 127,
  'all but one cell': () => (col, row) => col + row > 0,
};

function rasterOf({ type, pattern, mask, seed, width = 160, height = 128 }) {
  const next = random(seed);
  const byCell = (make, Values) =>
    make && new Values(width * height).map((_, i) => make(i % width, Math.floor(i / width)));
  const raster = {
    width,
    height,
    samples: byCell(PATTERNS[pattern](type, next), SAMPLE_ARRAYS[type]),
    mask: byCell(MASKS[mask]?.(next), Uint8Array),
    scale: identityScale(type),
    nodata: { values: [] },
  };
  return { ...raster, stored: Float64Array.from(raster.samples, (v, i) => (raster.mask?.[i] === 0 ? Number.NaN : v)) };
}

/** As the product's own reader gives them. */
function paint(bytes, { width, height, samples: { constructor: Samples } }) {
  const [samples, mask] = [new Samples(width * height), new Uint8Array(width * height)];
  paintTile(bytes, 'a.bmmq', { samples: new Uint8Array(samples.buffer), mask });
  return Float64Array.from(samples, (value, i) => (mask[i] ? value : Number.NaN));
}

const firstDifference = (a, b) => a.findIndex((value, i) => !Object.is(value, b[i]));

describe('compressed pages', () => {
  it('hold every cell in each coding, for each size of key, by the specification', () => {
    const seen = new Set();
    let seed = 0;
    for (const type of ['int16', 'float32', 'float64']) {
      for (const pattern of Object.keys(PATTERNS)) {
        for (const mask of [
          'none',
          pattern.includes('flat') ? 'hole' : pattern.includes('noise') ? 'speckle' : 'disk',
        ]) {
          const raster = rasterOf({ type, pattern, mask, seed: seed++, width: 128 });
          const { stored } = readBySpecification(buildTile(builder, raster).bytes, seen);
          expect(firstDifference(stored, raster.stored), `${type}, ${pattern}, ${mask}`).toBe(-1);
        }
      }
    }
    const wanted = [2, 4, 8].flatMap((size) => [
      `shift ${size}`,
      ...[0, 1, 2, 3, 4, 5].map((coding) => `coding ${coding}, ${size} bytes, part`),
      ...[0, 2, 3, 4, 5].map((coding) => `coding ${coding}, ${size} bytes, full`),
    ]);
    wanted.push(...['empty', 'partial', 'flat', 'planes', 'packed'].map((kind) => `${kind} block`));
    wanted.push(...[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 16].map((width) => `width ${width}`));
    expect(wanted.filter((name) => !seen.has(name))).toEqual([]);
  });

  const anyRaster = fc.record({
    type: fc.constantFrom(...SAMPLE_TYPES),
    pattern: fc.constantFrom(...Object.keys(PATTERNS)),
    mask: fc.constantFrom(...Object.keys(MASKS)),
    seed: fc.nat(1e6),
    width: fc.oneof(fc.constant(128), fc.integer({ min: 1, max: 200 })),
    height: fc.oneof(fc.constant(128), fc.integer({ min: 1, max: 150 })),
  });

  it('come back whole for any type, pattern and nodata, and are the same when made from version 1', () => {
    const property = fc.property(anyRaster, fc.constantFrom('block', 'cell'), (recipe, leaf) => {
      const raster = rasterOf(recipe);
      const { bytes, headBytes } = buildTile(builder, raster, { leaf });
      expect(firstDifference(paint(bytes, raster), raster.stored)).toBe(-1);
      const again = rewriteTile(asVersion1(bytes).bytes, 'a.bmmq');
      expect([again.headBytes, Buffer.compare(again.bytes, bytes)]).toEqual([headBytes, 0]);
    });
    fc.assert(property, { numRuns: 300 });
  });

  it('give an error for any damage, and nothing but that error if the checksums are made to fit', () => {
    const next = random(5);
    const below = (limit) => Math.floor(next() * limit);
    let refused = 0;
    const property = fc.property(anyRaster, (recipe) => {
      const { bytes } = buildTile(builder, rasterOf({ ...recipe, width: 128, height: 128 }));
      const { table, tree, body } = partsOf(bytes);
      for (let trial = 0; trial < 60; trial++) {
        const changed = Buffer.from(bytes);
        // The first bytes of a part say how to read the rest.
        const [start, end] = [
          [table, tree - 4],
          [tree, body],
          [body, bytes.length],
        ][bytes.length > body ? trial % 3 : 1];
        changed[start + below(trial % 2 ? end - start : Math.min(24, end - start))] ^= 1 + below(255);
        expect(() => verifyTile(changed, 'a.bmmq')).toThrow(/a\.bmmq is damaged: .* fails its checksum/);
        if (bytes.length > body) changed.writeUInt32LE(checksum(changed.subarray(body)), tree - 4);
        changed.writeUInt32LE(checksum(changed.subarray(16, tree)), 8);
        changed.writeUInt32LE(checksum(changed.subarray(tree, body)), 12);
        try {
          verifyTile(changed, 'a.bmmq');
        } catch (error) {
          expect(error.code, error.message).toBe('damaged-tile');
          refused++;
        }
      }
      // No trial has harmed the reader's memory.
      expect(verifyTile(bytes, 'a.bmmq').headBytes).toBe(body);
    });
    fc.assert(property, { numRuns: 80 });
    expect(refused).toBeGreaterThan(2000);
  });
});

it('keeps floats that were rounded to decimals in a fraction of their bytes', () => {
  const raster = rasterOf({ type: 'float64', pattern: 'rounded to decimals', mask: 'none', seed: 1, width: 128 });
  expect(buildTile(builder, raster).bytes.length).toBeLessThan(raster.samples.byteLength / 4);
});

describe('a mostly empty tile', () => {
  const sizeWith = (change) => {
    const [width, height] = [4096, 1328];
    const samples = new Uint16Array(width * height);
    change(samples);
    return buildTile(builder, { width, height, samples, scale: identityScale('uint16'), nodata: { values: [] } }).bytes
      .length;
  };

  it('takes a few bytes for each constant page', () => {
    expect(sizeWith(() => {})).toBeLessThan(2 * 32 * 11);
  });

  it('takes bytes in proportion to the cells that stand out', () => {
    const next = random(3);
    const scatter = (samples) => {
      for (let i = 0; i < 100; i++) samples[Math.floor(next() * samples.length)] = 1 + 20 * next();
    };
    expect(sizeWith(scatter)).toBeLessThan(100 * 70);
  });
});

describe('rewriting a tile', () => {
  const released = readFileSync(new URL('version-1.bmmq', import.meta.url));

  it('keeps the cells and the tree of a released file of version 1', () => {
    const bytes = rewriteTile(released, 'version-1').bytes.slice();
    const raster = makeRaster({ width: 140, height: 37, type: 'int16', seed: 10, scale: -0.5 });
    expect(verifyTile(bytes, 'new')).toMatchObject({ version: 2, scale: raster.scale });
    expect(readBySpecification(bytes)).toEqual(readBySpecification(released));
    expect(Buffer.compare(asVersion1(bytes).bytes, released)).toBe(0);
  });

  it('refuses a damaged file', () => {
    const changed = Buffer.from(released);
    changed[changed.length - 1] ^= 1;
    expect(() => rewriteTile(changed, 'old.bmmq')).toThrow(/old\.bmmq is damaged: page 1 fails its checksum/);
  });

  it('refuses a file that would not read back the same', () => {
    // The first block's maximum is one too high, with checksums to match.
    const changed = Buffer.from(released);
    const { table, tree, body, entries } = partsOf(changed);
    const [first] = entries;
    changed.writeUInt16LE(changed.readUInt16LE(body + 128) + 1, body + 128);
    changed.writeUInt32LE(checksum(changed.subarray(body, body + first.length)), table + 8);
    changed.writeUInt32LE(checksum(changed.subarray(16, tree)), 8);
    expect(() => rewriteTile(changed, 'old.bmmq')).toThrow(/old\.bmmq is damaged: page 0 (is not the same|cannot be)/);
  });
});
