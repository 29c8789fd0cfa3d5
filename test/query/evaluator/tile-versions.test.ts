import fc from 'fast-check';
import { expect, it } from 'vitest';
import { memoryWorld } from '../../support/memory-world.js';
import { makeRaster } from '../../support/rasters.js';
import { asVersion1 } from '../../support/tile-version-1.js';

const [WIDTH, HEIGHT, MINUTE] = [300, 260, 60_000];
const PERIOD = { from: '1970-01-01T00:00:00Z', to: '1970-01-01T01:00:00Z' };
const rasters = [3, 4, 7].map((seed) => makeRaster({ width: WIDTH, height: HEIGHT, type: 'int16', seed, wild: false }));
const [a, b] = [rasters[2].values, rasters[0].values];
const countOf = (test) => a.filter((_, i) => test(i)).length;
const sumOf = (values) => values.reduce((sum, value) => sum + (Number.isNaN(value) ? 0 : value), 0);
const overTime = (fold) => a.map((_, i) => fold(rasters.map(({ values }) => values[i]).filter(Number.isFinite)));
const [least, total] = [overTime((list) => (list.length > 0 ? Math.min(...list) : 0)), overTime(sumOf)].map(sumOf);

/** Each takes a cell to ask about, and gives the answer with that of a plain scan. */
const QUESTIONS = [
  async (ask, i) => [(await ask('point', { layer: 'a', col: i % WIDTH, row: Math.floor(i / WIDTH) })).value, a[i]],
  async (ask, i) => [(await ask('count', { layer: 'a', min: a[i] })).count, countOf((cell) => a[cell] >= a[i])],
  async (ask, i) => [(await ask('count', { where: `a - b > ${i % 90}` })).count, countOf((c) => a[c] - b[c] > i % 90)],
  async (ask) => [(await ask('stats', { layer: 'a' })).sum, sumOf(a)],
  async (ask) => [(await ask('stats', { value: 'min(a)', ...PERIOD })).sum, least],
  async (ask) => [(await ask('stats', { value: 'sum(a)', ...PERIOD })).sum, total],
];

// A block is packed, decoded once or made into planes, by what was asked of it before.
it('gives the answers of a plain scan in any order of questions, from an archive with both versions', async () => {
  const valid = Array.from(a.keys()).filter((i) => !Number.isNaN(a[i]));
  const steps = fc.array(fc.tuple(fc.nat(QUESTIONS.length - 1), fc.nat(valid.length - 1)), { minLength: 8 });
  const property = fc.asyncProperty(steps, fc.nat(3), async (asked, old) => {
    const world = memoryWorld();
    for (const [scan, raster] of rasters.entries()) world.add('a', raster, { time: scan * MINUTE });
    world.add('b', rasters[0], { time: 2 * MINUTE });
    const [tile] = world.all[old].tiles;
    const { bytes, headBytes } = asVersion1(world.files.get(tile.key));
    world.files.set(tile.key, bytes);
    Object.assign(tile, { bytes: bytes.length, headBytes });
    for (const [question, cell] of asked) {
      const [answer, expected] = await QUESTIONS[question](world.ask, valid[cell]);
      expect(answer, `question ${question}`).toBe(expected);
    }
  });
  await fc.assert(property, { numRuns: 12 });
});
