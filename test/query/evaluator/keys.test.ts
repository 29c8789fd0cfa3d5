import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { valueFunction } from '../../../src/raster/scale.js';
import { memoryWorld, rasterOf, scan } from '../../support/memory-world.js';
import { anyRecipe, makeRaster, random } from '../../support/rasters.js';

const ORDERS = {
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>': (a, b) => a > b,
  '>=': (a, b) => a >= b,
  '=': (a, b) => a === b,
  '!=': (a, b) => a < b || a > b,
};
const PAIRS = {
  'a - b': (a, b) => a - b,
  'b + a': (a, b) => b + a,
  '2 * a - b / 3': (a, b) => 2 * a - b / 3,
  'a * b': (a, b) => a * b,
  'a / b': (a, b) => a / b,
  '(a - b) / (a + b)': (a, b) => (a - b) / (a + b),
  '(a - b) * (a - b)': (a, b) => (a - b) * (a - b),
};
const SINGLES = {
  'a - 273.15': (a) => a - 273.15,
  '32 - a * 1.8': (a) => 32 - a * 1.8,
  'a * a': (a) => a * a,
  '1 / a': (a) => 1 / a,
  'a - a': (a) => a - a,
  'a * 0': (a) => a * 0,
};
const literal = (value) => String(value || 0).replace('Infinity', '1e999');
const anyQuestion = (forms) =>
  fc.tuple(fc.constantFrom(...Object.keys(forms)), fc.constantFrom(...Object.keys(ORDERS)), fc.nat());

/** Counts the calls of one kernel. */
function watchKernel(world, name) {
  const { kernels } = world.engine.cache;
  const original = kernels.call[name];
  const seen = { calls: 0 };
  kernels.call = { ...kernels.call, [name]: (...given) => ++seen.calls && original(...given) };
  return seen;
}

/** The same values as float64, which no table can serve. */
const unpacked = ({ width, height, values }) => rasterOf(width, height, (col, row) => values[row * width + col]);

/** Radiances as ABI stores them, some of which are too low to have a temperature. */
function band(seed, calibration, scale, offset, shift = 0) {
  const [width, height, next] = [300, 260, random(seed)];
  const samples = new Int16Array(width * height).map(
    (_, i) => shift + 300 + 295 * Math.sin((i % width) / 40) * Math.cos(i / width / 30) + 12 * next(),
  );
  const valueScale = {
    sampleType: 'int16',
    valueType: 'float32',
    scale: Math.fround(scale),
    offset: Math.fround(offset),
    calibration: { kind: 'temperature', ...calibration },
  };
  const values = Float64Array.from(samples, valueFunction(valueScale));
  return { width, height, samples, values, scale: valueScale, nodata: { values: [] } };
}
const band13 = (shift) => band(1, { fk1: 10835.6, fk2: 1394.1, bc1: 0.078, bc2: 0.9997 }, 0.0457, -1.64, shift);
const band7 = (shift) => band(2, { fk1: 203135, fk2: 3703.5, bc1: 0.444, bc2: 0.9994 }, 0.00156, -0.0376, shift);

describe('a comparison of two layers through a table of keys', () => {
  it('equals a plain scan, and the comparison in float64, for any small integer layers', async () => {
    const recipe = fc.tuple(anyRecipe, fc.constantFrom('uint8', 'int8', 'uint16', 'int16'), fc.boolean());
    let tabled = 0;
    await fc.assert(
      fc.asyncProperty(recipe, recipe, fc.array(anyQuestion(PAIRS), { minLength: 4 }), async (one, other, asked) => {
        const size = { width: 270, height: 200 };
        const [a, b] = [one, other].map(([rest, type, wild]) => makeRaster({ ...rest, ...size, type, wild }));
        const world = memoryWorld();
        world.add('a', a, { tileSize: 128 });
        world.add('b', b);
        world.add('wide', unpacked(b));
        const seen = watchKernel(world, 'keepPairs');
        for (const [form, order, at] of asked.slice(0, 4)) {
          const valueAt = (i) => PAIRS[form](a.values[i], b.values[i]);
          const bound = valueAt(at % a.values.length) || 0;
          const where = `${form} ${order} ${literal(bound)}`;
          const expected = scan(size, (i) => ORDERS[order](valueAt(i), bound)).length;
          expect((await world.ask('count', { where: where.replaceAll('b', 'wide') })).count, where).toBe(expected);
          // A table is built once the question has been asked often enough to pay for it.
          const before = seen.calls;
          for (let asks = 0; asks < 12 && seen.calls === before; asks++) await world.ask('count', { where });
          expect((await world.ask('count', { where })).count, where).toBe(expected);
          if (seen.calls > before) tabled++;
        }
      }),
      { numRuns: 40 },
    );
    expect(tabled).toBeGreaterThan(40);
  });

  it('gives the cells of a plain scan for temperatures, also in a later scene with other keys', async () => {
    const world = memoryWorld();
    const seen = watchKernel(world, 'keepPairs');
    for (const [hour, shift] of [0, 40, 900].entries()) {
      const [a, b] = [band13(shift), band7(shift >> 1)];
      world.add('c13', a, { time: hour * 3_600_000 });
      world.add('c07', b, { time: hour * 3_600_000 });
      for (const [where, test] of [
        ['c13 - c07 > -90', (i) => a.values[i] - b.values[i] > -90],
        ['c07 <= c13 + 88 or c07 > 297', (i) => b.values[i] <= a.values[i] + 88 || b.values[i] > 297],
      ]) {
        const expected = scan(a, test);
        for (let asks = 0; asks < 6; asks++) await world.ask('count', { where });
        const before = seen.calls;
        const { cells } = await world.ask('cells', { where, limit: 100_000 });
        const found = Int32Array.from(cells, ({ col, row }) => row * a.width + col).sort();
        expect(found.join() === expected.join(), where).toBe(true);
        if (hour === 0)
          expect([Math.abs(expected.length - 39_000) < 37_000, seen.calls > before], where).toEqual([true, true]);
      }
    }
  });
});

describe('arithmetic on one layer', () => {
  it('equals a plain scan for layers of any type', () =>
    fc.assert(
      fc.asyncProperty(anyRecipe, fc.array(anyQuestion(SINGLES), { minLength: 5 }), async (recipe, asked) => {
        const a = makeRaster(recipe);
        const world = memoryWorld();
        world.add('a', a);
        for (const [form, order, at] of asked) {
          const bound = SINGLES[form](a.values[at % a.values.length]) || 0;
          const where = `${form} ${order} ${literal(bound)}`;
          const expected = scan(a, (i) => ORDERS[order](SINGLES[form](a.values[i]), bound)).length;
          expect((await world.ask('count', { where })).count, where).toBe(expected);
        }
      }),
      { numRuns: 30 },
    ));

  it('unpacks no value', async () => {
    const [world, a] = [memoryWorld(), band13()];
    world.add('c13', a);
    const seen = watchKernel(world, 'readValues');
    const { count } = await world.ask('count', { where: 'c13 - 273.15 < -70' });
    expect([count, seen.calls]).toEqual([scan(a, (i) => a.values[i] - 273.15 < -70).length, 0]);
    expect(count).toBeGreaterThan(1000);
  });
});
