import { describe, expect, it } from 'vitest';
import type { GridOptions, Variogram } from '../../src/config/grid-options.js';
import { notesOn, planGrid } from '../../src/gridding/plan.js';
import { crossValidate } from '../../src/gridding/run.js';
import { INLINE } from '../../src/gridding/tasks.js';
import {
  centres,
  collection,
  FLOAT32,
  gridded,
  haversine,
  idw,
  jobOf,
  krige,
  krigePoints,
  nearest,
  planar,
  type Row,
  scatter,
  sum,
  worstError,
} from './reference.js';

const FRAME = { bounds: [-10, -10, 110, 70], size: [12, 9] };
const rows = scatter(60);
const MODELS: Variogram[] = [
  { model: 'spherical', nugget: 2, partialSill: 90, range: 35 },
  { model: 'exponential', nugget: 0, partialSill: 90, range: 20 },
  { model: 'gaussian', nugget: 1, partialSill: 90, range: 15 },
  { model: 'power', nugget: 1, partialSill: 3, range: 1.4 },
  { model: 'logarithmic', nugget: 0, partialSill: 30, range: 1.5 },
];

function expectBands(bands: Float32Array[], expected: number[][]) {
  for (const band of [0, 1]) {
    expect(
      worstError(
        bands[band],
        expected.map((pair) => pair[band]),
      ),
    ).toBeLessThan(FLOAT32);
  }
}

describe('IDW', () => {
  it.each([1, 2, 2.5, 3, 6])('weighs by distance to the power %d', (power) => {
    const job = jobOf(rows, { ...FRAME, power });
    expect(
      worstError(
        gridded(job)[0],
        centres(job).map((at) => idw(nearest(rows, at, 16), at, power)),
      ),
    ).toBeLessThan(FLOAT32);
  });

  it('does not overflow with a high power over long distances', () => {
    const job = jobOf(
      [
        [0, 0, 3],
        [9e6, 0, 5],
      ],
      { bounds: [0, 0, 9e6, 9e6], size: [2, 1], power: 100 },
    );
    expect([...gridded(job)[0]]).toEqual([3, 5]);
  });
});

describe('adaptive IDW', () => {
  it.each([
    [10, 'all'],
    [3, 'all'],
    [2, 8],
    [12, 4],
  ] as const)('follows its equations with k = %d and %s neighbours', (k, neighbors) => {
    const clustered = [...rows, ...scatter(40, 9, 25, 25)];
    const [a1, a2, a3, a4, a5] = [0.5, 1, 2.5, 3, 5];
    const span = (axis: number) =>
      Math.max(...clustered.map((row) => row[axis])) - Math.min(...clustered.map((row) => row[axis]));
    const rExp = 1 / (2 * Math.sqrt(clustered.length / (span(0) * span(1))));
    const job = jobOf(clustered, {
      ...FRAME,
      size: [30, 20],
      neighbors,
      adaptiveNeighbors: k,
      levels: [a1, a2, a3, a4, a5],
    });
    const expected = centres(job).map((at) => {
      const R = sum(nearest(clustered, at, k).map((row) => planar(row, at))) / k / rExp;
      const mu = R >= 2 ? 1 : 0.5 - 0.5 * Math.cos((Math.PI / 2) * R);
      let alpha = a5;
      if (mu <= 0.1) alpha = a1;
      else if (mu <= 0.3) alpha = a1 * (1 - 5 * (mu - 0.1)) + 5 * a2 * (mu - 0.1);
      else if (mu <= 0.5) alpha = 5 * a3 * (mu - 0.3) + a2 * (1 - 5 * (mu - 0.3));
      else if (mu <= 0.7) alpha = a3 * (1 - 5 * (mu - 0.5)) + 5 * a4 * (mu - 0.5);
      else if (mu <= 0.9) alpha = 5 * a5 * (mu - 0.7) + a4 * (1 - 5 * (mu - 0.7));
      return idw(nearest(clustered, at, neighbors === 'all' ? Infinity : neighbors), at, alpha);
    });
    expect(worstError(gridded(job)[0], expected)).toBeLessThan(FLOAT32);
  });
});

describe('kriging', () => {
  it.each(MODELS)('solves the ordinary system with a $model variogram', (variogram) => {
    const job = jobOf(rows, { ...FRAME, variogram, neighbors: 11 });
    expectBands(
      gridded(job),
      centres(job).map((at) => krigePoints(nearest(rows, at, 11), [at], variogram)),
    );
  });

  it('solves the simple system on the sphere, within a radius', () => {
    const variogram = { ...MODELS[0], range: 3000 };
    const job = jobOf(rows, { ...FRAME, variogram, mean: 55, radius: 900 }, 'lon,lat,value');
    const expected = centres(job).map((at) => {
      const near = nearest(rows, at, 16, haversine, 900);
      return near.length > 0 ? krigePoints(near, [at], variogram, 55, haversine) : [Number.NaN, Number.NaN];
    });
    expect(expected.flat().some(Number.isNaN)).toBe(true);
    expectBands(gridded(job), expected);
  });

  it.each([undefined, 40])('averages a flight line over its segments, with mean %s', (mean) => {
    const points = rows.slice(0, 5);
    const file = collection([
      ...points.map(([x, y, swe]): [string, unknown, object] => ['Point', [x, y], { swe }]),
      [
        'LineString',
        [
          [10, 10],
          [30, 14],
          [40, 30],
          [44, 50],
        ],
        { swe: 70 },
      ],
      [
        'MultiLineString',
        [
          [
            [60, 5],
            [80, 9],
          ],
          [
            [90, 40],
            [70, 52],
          ],
        ],
        { swe: 20 },
      ],
    ]);
    const supports = [
      ...points.map((row) => [row]),
      [
        [20, 12],
        [35, 22],
        [42, 40],
      ],
      [
        [70, 7],
        [80, 46],
      ],
    ];
    const values = [...points.map((row) => row[2]), 70, 20];
    const job = planGrid(file, 'lines.geojson', { ...FRAME, crs: 'EPSG:32612', variogram: MODELS[0], mean });
    expectBands(
      gridded(job),
      centres(job).map((at) => krige(supports, values, [at], MODELS[0], mean)),
    );
  });

  it('interpolates standardised values and scales them back', () => {
    const table = rows.map(([x, y, value]) => [x, y, value, 40 + y / 2, 4 + x / 20]);
    const variogram = { ...MODELS[1], partialSill: 1 };
    const options: GridOptions = { ...FRAME, method: 'simple-kriging', variogram, standardize: ['usual', 'spread'] };
    const job = jobOf(table, options, 'x,y,swe,usual,spread');
    const expected = centres(job).map((at) => {
      const near = nearest(table, at, 16);
      const [z, variance] = krigePoints(
        near.map(([x, y, v, mu, sigma]) => [x, y, (v - mu) / sigma]),
        [at],
        variogram,
        0,
      );
      const [mu, sigma] = [3, 4].map((column) => idw(near, at, 2, planar, column));
      return [mu + sigma * z, sigma ** 2 * variance];
    });
    expectBands(gridded(job), expected);
  });

  it('stays near the data when two stations almost coincide', () => {
    const twin = [rows[0][0] + 1e-9, rows[0][1], rows[0][2] + 1];
    const options = { ...FRAME, variogram: { ...MODELS[2], nugget: 0, range: 4 }, neighbors: 'all' as const };
    expect(worstError(gridded(jobOf([...rows, twin], options))[0], [...gridded(jobOf(rows, options))[0]])).toBeLessThan(
      0.05,
    );
  });

  it('refuses a system of more stations than it can factor, and says what to do', () => {
    expect(() => jobOf(scatter(5000), { method: 'kriging', neighbors: 'all' })).toThrow(
      /4000 stations.*--neighbors 16/,
    );
    expect(() => jobOf(scatter(5000), { neighbors: 'all', size: [40000, 40000] })).toThrow(/minutes.*--neighbors 16/);
  });

  it('asks for a variogram when there are too few stations to fit one', () => {
    expect(() => jobOf(rows.slice(0, 2), { method: 'kriging' })).toThrow(/2 stations.*--variogram/);
  });
});

describe.each(['idw', 'aidw', 'kriging', 'simple-kriging'] as const)('%s', (method) => {
  const variogram = method.endsWith('kriging') ? MODELS[0] : undefined;

  it.each(['x,y,value', 'lon,lat,value'])(
    'gives a cell on a station its value, with no negative variance (%s)',
    (header) => {
      const lattice = Array.from({ length: 30 }, (_, i) =>
        [(7.05 + (i % 6) / 10).toFixed(2), (46.45 - Math.floor(i / 6) / 10).toFixed(2), i * i].map(Number),
      );
      const [values, variances = []] = gridded(
        jobOf(lattice, { method, variogram, bounds: [7, 46, 7.6, 46.5], cellSize: 0.1 }, header),
      );
      expect(
        worstError(
          values,
          lattice.map((row) => row[2]),
        ),
      ).toBeLessThan(FLOAT32);
      expect([...variances].filter((variance) => !(variance >= 0 && variance < 1e-9))).toEqual([]);
    },
  );

  it('returns constant data as it is', () => {
    const job = jobOf(
      rows.map(([x, y]) => [x, y, 2.5]),
      { ...FRAME, method },
    );
    expect(gridded(job).map((band) => [...new Set(band)])).toEqual(variogram ? [[2.5], [0]] : [[2.5]]);
  });

  it('averages duplicate stations and says so', () => {
    const [x, y, value] = rows[0];
    const job = jobOf([[x, y, value - 4], ...rows.slice(1), [x, y, value + 4]], { ...FRAME, method, variogram });
    expect(worstError(gridded(job)[0], [...gridded(jobOf(rows, { ...FRAME, method, variogram }))[0]])).toBeLessThan(
      FLOAT32,
    );
    expect(notesOn(job).join()).toContain('Merged 1 duplicate row');
  });
});

describe('cross-validation', () => {
  const cases: [string, GridOptions, (others: Row[], at: Row) => number[]][] = [
    ['IDW', {}, (others, at) => [idw(nearest(others, at, 16), at, 2)]],
    ['global IDW', { neighbors: 'all' }, (others, at) => [idw(others, at, 2)]],
    ['local kriging', { variogram: MODELS[3] }, (others, at) => krigePoints(nearest(others, at, 16), [at], MODELS[3])],
    [
      'global kriging',
      { variogram: MODELS[0], neighbors: 'all' },
      (others, at) => krigePoints(others, [at], MODELS[0]),
    ],
    [
      'simple kriging',
      { variogram: MODELS[1], mean: 60 },
      (others, at) => krigePoints(nearest(others, at, 16), [at], MODELS[1], 60),
    ],
  ];
  it.each(cases)('of %s equals estimating each station without it', async (_, options, estimate) => {
    const estimates = rows.map((at) =>
      estimate(
        rows.filter((row) => row !== at),
        at,
      ),
    );
    const errors = estimates.map(([value], i) => value - rows[i][2]);
    const mean = (values: number[]) => sum(values) / values.length;
    expect(await crossValidate(jobOf(rows, options), { ...INLINE, workers: 3 })).toEqual({
      count: 60,
      meanError: expect.closeTo(mean(errors), 8),
      meanAbsoluteError: expect.closeTo(mean(errors.map(Math.abs)), 8),
      rootMeanSquareError: expect.closeTo(Math.sqrt(mean(errors.map((error) => error ** 2))), 8),
      ...(options.variogram && {
        meanSquaredZScore: expect.closeTo(mean(errors.map((error, i) => error ** 2 / estimates[i][1])), 8),
      }),
    });
  });

  it('counts no station that has no other within the radius', async () => {
    const result = await crossValidate(jobOf(rows, { variogram: MODELS[0], radius: 1e-3 }), INLINE);
    expect(result).toMatchObject({ count: 0, rootMeanSquareError: null });
  });
});
