import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import type { Variogram } from '../../src/config/grid-options.js';
import { dealRows, type Partition } from '../../src/gridding/pair-sum.js';
import type { GridJob } from '../../src/gridding/plan.js';
import { readBasins } from '../../src/gridding/polygons.js';
import { basinSeconds, estimateBasin } from '../../src/gridding/run.js';
import { INLINE } from '../../src/gridding/tasks.js';
import {
  centres,
  collection,
  gridded,
  idw,
  jobOf,
  krigePoints,
  nearest,
  planar,
  type Row,
  ring,
  scatter,
  semivariance,
  solve,
  sum,
} from './reference.js';

const FRAME = { bounds: [0, 0, 100, 60], cellSize: 5 };
const variogram: Variogram = { model: 'exponential', nugget: 0.2, partialSill: 0.8, range: 20 };
const basinsOf = (job: GridJob, features: Parameters<typeof collection>[0]) =>
  readBasins(collection(features), 'basins.geojson', job.plan.grid, job.stations.crs);
const triangle = [
  [
    [4, 4],
    [73, 4],
    [4, 51],
    [4, 4],
  ],
];

describe('dealing the rows of the pair sum', () => {
  const deal = (partition: Partition, count: number, workers: number) =>
    Array.from({ length: workers }, (_, worker) => dealRows(partition, count, worker, workers));

  it.each([
    ['contiguous', [70, 54, 38, 22, 6]],
    ['round-robin', [46, 42, 38, 34, 30]],
    ['mirror', [38, 38, 38, 38, 38]],
  ] as const)('%s gives the published loads for 20 rows on 5 workers', (partition, pairs) => {
    expect(deal(partition, 20, 5).map((rows) => sum(rows.map((row) => 19 - row)))).toEqual(pairs);
  });

  it('gives every row to one worker', () => {
    const partitions = fc.constantFrom<Partition>('contiguous', 'round-robin', 'mirror');
    fc.assert(
      fc.property(partitions, fc.nat(100), fc.integer({ min: 1, max: 12 }), (partition, count, workers) => {
        expect(
          deal(partition, count, workers)
            .flat()
            .sort((a, b) => a - b),
        ).toEqual([...Array(count).keys()]);
      }),
      { numRuns: 500 },
    );
  });
});

describe('a basin', () => {
  const rows = scatter(25);

  it('holds the cells whose centres are inside it and outside its holes', () => {
    const job = jobOf(rows, FRAME);
    const [basin] = basinsOf(job, [
      ['MultiPolygon', [[ring(0, 45, 15, 60), ring(5, 50, 10, 55)], [ring(95, 0, 140, 4)]], { NAME: 'Animas' }],
    ]);
    expect(basin).toEqual({ name: 'Animas', cells: [0, 1, 2, 20, 22, 40, 41, 42, 239] });
  });

  it('may be in degrees on a projected grid, or lie beyond the antimeridian', () => {
    const utm = jobOf(rows, { crs: 'EPSG:32612', bounds: [498000, -2000, 502000, 2000], cellSize: 2000 });
    expect(basinsOf(utm, [['Polygon', [ring(-111, 0, -110, 1)]]])[0].cells).toEqual([1]);
    const pacific = jobOf(rows, { bounds: [178, 0, -178, 1], cellSize: 1 }, 'lon,lat,value');
    expect(basinsOf(pacific, [['Polygon', [ring(-180, 0, -179, 1)]]])[0].cells).toEqual([2]);
  });

  it('has the error of the double sum over its standardised cells, on any number of workers', async () => {
    const table = rows.map(([x, y, value]) => [x, y, value, 40 + y / 2, 4 + x / 20]);
    const job = jobOf(table, { ...FRAME, method: 'simple-kriging', variogram, standardize: ['m', 's'] }, 'x,y,v,m,s');
    const [basin] = basinsOf(job, [['Polygon', triangle]]);
    const covariance = (a: Row, b: Row) => 1 - semivariance(variogram, planar(a, b));
    const matrix = table.map((a) => table.map((b) => covariance(a, b)));
    const cells = basin.cells
      .map((cell) => centres(job)[cell])
      .map((at) => {
        const c = table.map((row) => covariance(row, at));
        const [mu, sigma] = [3, 4].map((column) => idw(nearest(table, at, 16), at, 2, planar, column));
        return { at, c, mu, sigma, lambda: solve(matrix, c) };
      });
    const values = cells.map(
      ({ mu, sigma, lambda }) => mu + sigma * sum(table.map(([, , v, m, s], i) => (lambda[i] * (v - m)) / s)),
    );
    const terms = cells.flatMap((a) =>
      cells.map(
        (b) => a.sigma * b.sigma * (covariance(a.at, b.at) - sum(a.lambda.map((weight, i) => weight * b.c[i]))),
      ),
    );
    const result = await estimateBasin(job, basin, INLINE);
    expect(result.mean).toBeCloseTo(sum(values) / cells.length, 9);
    expect(result.standardError).toBeCloseTo(Math.sqrt(sum(terms)) / cells.length, 9);
    expect(await estimateBasin(job, basin, { ...INLINE, workers: 7 })).toEqual(result);
  });

  it('is one block in ordinary kriging', async () => {
    const job = jobOf(rows, { ...FRAME, variogram });
    const [basin] = basinsOf(job, [['Polygon', triangle]]);
    const [mean, variance] = krigePoints(
      rows,
      basin.cells.map((cell) => centres(job)[cell]),
      variogram,
    );
    expect(await estimateBasin(job, basin, INLINE)).toMatchObject({
      mean: expect.closeTo(mean, 9),
      variance: expect.closeTo(variance, 9),
    });
  });

  it('uses the stations around it when there are thousands', async () => {
    const job = jobOf(scatter(9000), { ...FRAME, variogram: { ...variogram, nugget: 0 } });
    const [basin] = basinsOf(job, [['Polygon', [ring(70, 40, 90, 55)]]]);
    const [values] = gridded(job);
    const { mean } = await estimateBasin(job, basin, INLINE);
    expect(mean).toBeCloseTo(sum(basin.cells.map((cell) => values[cell])) / basin.cells.length, 1);
  });

  it('has no mean if it holds no cell', async () => {
    const job = jobOf(rows, { ...FRAME, variogram });
    const [basin] = basinsOf(job, [['Polygon', [ring(1, 1, 2, 2)]]]);
    expect(await estimateBasin(job, basin, INLINE)).toEqual({
      name: '1',
      cells: 0,
      mean: null,
      variance: null,
      standardError: null,
    });
  });

  it('is refused if it is not a polygon, or has too many cells', () => {
    const job = jobOf(rows, { ...FRAME, variogram });
    expect(() => basinsOf(job, [['Point', [1, 2]]])).toThrow(/basins.geojson: feature 1 is not a valid Polygon/);
    expect(() => basinSeconds(job, { name: 'Nile', cells: Array(5e6) })).toThrow(/"Nile".*--cell-size/);
  });
});
