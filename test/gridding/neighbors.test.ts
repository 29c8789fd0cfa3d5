import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { gridInStrips } from '../../src/gridding/run.js';
import { readStations } from '../../src/gridding/stations.js';
import { gridWindow } from '../../src/gridding/strips.js';
import { INLINE } from '../../src/gridding/tasks.js';
import {
  centres,
  csv,
  FLOAT32,
  gridded,
  haversine,
  idw,
  jobOf,
  nearest,
  planar,
  type Row,
  random,
  scatter,
  whole,
  worstError,
} from './reference.js';

const LAYOUTS: Record<string, (next: () => number, i: number) => number[]> = {
  even: (next) => [100 * next(), 100 * next()],
  clustered: (next, i) => [7 + 40 * (i % 3) + next() ** 3, 90 - 80 * (i % 2) + next() ** 3],
  horizontal: (next) => [100 * next(), 33],
  vertical: (next) => [71, 100 * next()],
  diagonal: (next) => Array(2).fill(100 * next()),
  lattice: (next) => [10 * Math.floor(10 * next()), 10 * Math.floor(10 * next())],
  duplicates: (next) => [25 * Math.floor(3 * next()), 50 * Math.floor(2 * next())],
  outlier: (next, i) => (i === 0 ? [1e7, -1e6] : [100 * next(), 100 * next()]),
};

const tables = fc
  .tuple(fc.constantFrom(...Object.keys(LAYOUTS)), fc.integer({ min: 1, max: 700 }), fc.nat())
  .map(([layout, count, seed]) => {
    const next = random(seed);
    return Array.from({ length: count }, (_, i) => [...LAYOUTS[layout](next, i), 1 + 1000 * next()]);
  });
const FRAME = { bounds: [-25, -25, 125, 125], size: [15, 15] };

describe('the nearest stations', () => {
  // With power 0 every neighbour counts the same, so one wrong neighbour shows however far away it is.
  it('are those of a full scan, for any layout, count and radius', () => {
    const radii = fc.option(fc.integer({ min: 1, max: 80 }), { nil: undefined, freq: 2 });
    fc.assert(
      fc.property(tables, fc.integer({ min: 1, max: 40 }), radii, (rows, neighbors, radius) => {
        const job = jobOf(rows, { ...FRAME, neighbors, radius, power: 0 });
        // Equally distant stations are taken in the stored order.
        const { x, y, values } = job.stations;
        const stored = Array.from(values, (value, i) => [x[i], y[i], value]);
        expect(stored.map((row) => `${row[0]} ${row[1]}`).sort()).toEqual(
          [...new Set(rows.map((row) => `${row[0]} ${row[1]}`))].sort(),
        );
        const expected = centres(job).map((at) => idw(nearest(stored, at, neighbors, planar, radius), at, 0));
        expect(worstError(gridded(job)[0], expected)).toBeLessThan(FLOAT32);
      }),
      { numRuns: 150 },
    );
  });

  it.each([
    ['the whole globe', [-180, -90, 180, 90], undefined],
    ['the antimeridian', [170, 50, 190, 60], 150],
    ['a pole', [0, 85, 360, 90], 90],
  ])('are those of great circles over %s', (_, [west, south, east, north], radius) => {
    const rows = scatter(400, 5, east - west, north - south).map(([x, y, value]) => [west + x, south + y, value]);
    const bounds = [west, south, east === 190 ? -170 : east, north];
    const job = jobOf(rows, { bounds, size: [17, 13], neighbors: 7, radius }, 'lon,lat,value');
    const expected = centres(job).map((at) => idw(nearest(rows, at, 7, haversine, radius), at, 2, haversine));
    expect(worstError(gridded(job)[0], expected)).toBeLessThan(FLOAT32);
  });

  it('are found beyond a halo that is too narrow', () => {
    // A crowd level with the cell, far to its east, fills the halo; the nearest stations are far to the north.
    const crowd = scatter(5000, 2, 50, 50).map(([x, y]) => [1000 + x, y, 1]);
    const rows = [...crowd, ...scatter(100, 3, 5, 5).map(([x, y]) => [x, 300 + y, 9])];
    expect([...gridded(jobOf(rows, { bounds: [0, 0, 1, 1], size: [1, 1] }))[0]]).toEqual([9]);
  });
});

describe('a grid', () => {
  const variogram = { model: 'exponential', nugget: 1, partialSill: 9, range: 20 } as const;
  const methods = fc.constantFrom({}, { method: 'aidw' as const }, { variogram }, { variogram, mean: 400 });

  it('is the same for any number of workers and any order of the rows', async () => {
    await fc.assert(
      fc.asyncProperty(tables, methods, fc.integer({ min: 2, max: 15 }), async (rows, method, workers) => {
        const expected = gridded(jobOf(rows, { ...FRAME, ...method }));
        const shuffled = rows.toSorted((a: Row, b: Row) => Math.sin(a[2]) - Math.sin(b[2]));
        const job = jobOf(shuffled, { ...FRAME, ...method });
        expect(await gridInStrips(job, whole(job), { ...INLINE, workers })).toEqual(expected);
      }),
      { numRuns: 80 },
    );
  });

  it('gives any window from the table and a plan that has been through JSON', () => {
    const rows = scatter(300);
    const job = jobOf(rows, { method: 'kriging', size: [20, 10] });
    const { plan, window } = JSON.parse(
      JSON.stringify({ plan: job.plan, window: { col: 13, row: 4, width: 5, height: 2 } }),
    );
    const elsewhere = {
      plan: { ...plan, id: 'another process' },
      stations: readStations(csv(rows), 't', plan.options),
    };
    const expected = gridded(job).map((band) => Float32Array.of(...band.slice(93, 98), ...band.slice(113, 118)));
    expect(gridWindow(elsewhere, window)).toEqual(expected);
  });
});
