// Slow, direct forms of the methods, and ways to run the real ones.
import type { GridOptions, Variogram } from '../../src/config/grid-options.js';
import { type GridJob, planGrid } from '../../src/gridding/plan.js';
import { gridWindow } from '../../src/gridding/strips.js';

export type Row = number[];

export function random(seed: number) {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}

export function scatter(count: number, seed = 1, width = 100, height = 60): Row[] {
  const next = random(seed);
  return Array.from({ length: count }, () => {
    const [x, y] = [next() * width, next() * height];
    return [x, y, 50 + 20 * Math.sin(x / 15) + y / 3 + 5 * next()];
  });
}

export const csv = (rows: Row[], header = 'x,y,value') => Buffer.from([header, ...rows].join('\n'));
export const jobOf = (rows: Row[], options: GridOptions, header?: string) =>
  planGrid(csv(rows, header), 't.csv', options);
export const whole = ({ plan }: GridJob) => ({ col: 0, row: 0, width: plan.grid.width, height: plan.grid.height });
export const gridded = (job: GridJob) => gridWindow(job, whole(job));

export function centres({ plan: { grid } }: GridJob): Row[] {
  const t = grid.transform;
  return Array.from({ length: grid.width * grid.height }, (_, i) => [
    t[0] + ((i % grid.width) + 0.5) * t[1],
    t[3] + (Math.floor(i / grid.width) + 0.5) * t[5],
  ]);
}

export const planar = (a: Row, b: Row) => Math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2);

export function haversine(a: Row, b: Row) {
  const [lon1, lat1, lon2, lat2] = [a[0], a[1], b[0], b[1]].map((degrees) => (degrees * Math.PI) / 180);
  const h = Math.sin((lat2 - lat1) / 2) ** 2 + Math.cos(lat1) * Math.cos(lat2) * Math.sin((lon2 - lon1) / 2) ** 2;
  return 2 * 6371.0088 * Math.asin(Math.sqrt(h));
}

export function nearest(rows: Row[], at: Row, k: number, distance = planar, radius = Infinity) {
  const inside = rows.filter((row) => distance(row, at) <= radius);
  return inside.sort((a, b) => distance(a, at) - distance(b, at)).slice(0, k);
}

export const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);

export function idw(rows: Row[], at: Row, power: number, distance = planar, column = 2) {
  const on = rows.find((row) => distance(row, at) === 0);
  const weights = rows.map((row) => distance(row, at) ** -power);
  return on ? on[column] : sum(rows.map((row, i) => weights[i] * row[column])) / sum(weights);
}

export function semivariance({ model, nugget, partialSill, range: a }: Variogram, h: number) {
  const shapes = {
    spherical: h < a ? (1.5 * h) / a - 0.5 * (h / a) ** 3 : 1,
    exponential: 1 - Math.exp(-h / a),
    gaussian: 1 - Math.exp(-((h / a) ** 2)),
    power: h ** a,
    logarithmic: Math.log(h + a),
  };
  return h === 0 ? 0 : nugget + partialSill * shapes[model];
}

/** Gauss-Jordan elimination with row pivoting. */
export function solve(matrix: number[][], right: number[]) {
  const rows = matrix.map((row, i) => [...row, right[i]]);
  for (let i = 0; i < rows.length; i++) {
    const best = rows.reduce((at, row, j) => (j > i && Math.abs(row[i]) > Math.abs(rows[at][i]) ? j : at), i);
    [rows[i], rows[best]] = [rows[best], rows[i]];
    for (const row of rows.filter((_, j) => j !== i)) {
      const factor = row[i] / rows[i][i];
      for (let j = i; j < row.length; j++) row[j] -= factor * rows[i][j];
    }
  }
  return rows.map((row, i) => row[rows.length] / row[i]);
}

/** Kriging of the mean over some places from means over others: ordinary with a multiplier, or simple given a mean. */
export function krige(
  supports: Row[][],
  values: number[],
  target: Row[],
  model: Variogram,
  mean?: number,
  distance = planar,
) {
  const gamma = (a: Row[], b: Row[]) =>
    sum(a.flatMap((p) => b.map((q) => semivariance(model, distance(p, q))))) / (a.length * b.length);
  if (mean === undefined) {
    const right = [...supports.map((support) => gamma(support, target)), 1];
    const matrix = [...supports.map((a) => [...supports.map((b) => gamma(a, b)), 1]), [...supports.map(() => 1), 0]];
    const weights = solve(matrix, right);
    const variance = sum(weights.map((weight, i) => weight * right[i])) - gamma(target, target);
    return [sum(values.map((value, i) => weights[i] * value)), variance];
  }
  const covariance = (a: Row[], b: Row[]) => model.nugget + model.partialSill - gamma(a, b);
  const right = supports.map((support) => covariance(support, target));
  const weights = solve(
    supports.map((a) => supports.map((b) => covariance(a, b))),
    right,
  );
  const variance = covariance(target, target) - sum(weights.map((weight, i) => weight * right[i]));
  return [mean + sum(values.map((value, i) => weights[i] * (value - mean))), variance];
}

export const krigePoints = (rows: Row[], target: Row[], model: Variogram, mean?: number, distance = planar) =>
  krige(
    rows.map((row) => [row]),
    rows.map((row) => row[2]),
    target,
    model,
    mean,
    distance,
  );

/** The greatest relative difference. NaN on one side alone is infinitely wrong. */
export function worstError(actual: ArrayLike<number>, expected: number[]) {
  const errors = expected.map((value, i) => {
    if (Number.isNaN(value) || Number.isNaN(actual[i])) return Object.is(value, actual[i]) ? 0 : Infinity;
    return Math.abs(actual[i] - value) / Math.max(Math.abs(value), 1e-3);
  });
  return actual.length === expected.length ? Math.max(...errors) : Infinity;
}

export const FLOAT32 = 2 ** -23;

export const collection = (features: [string, unknown, object?][]) =>
  Buffer.from(
    JSON.stringify({
      type: 'FeatureCollection',
      features: features.map(([type, coordinates, properties]) => ({
        type: 'Feature',
        geometry: { type, coordinates },
        properties,
      })),
    }),
  );

export const ring = (west: number, south: number, east: number, north: number) => [
  [west, south],
  [east, south],
  [east, north],
  [west, north],
  [west, south],
];
