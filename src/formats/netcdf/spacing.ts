// From the values of a coordinate to an axis, even or uneven.
import { type Axis, type UnevenAxis, unevenAxis } from '../../raster/axes.js';
import { type Dataset, listedIn, type Variable } from '../datasets/dataset.js';
import { readValues, readVector } from '../datasets/packing.js';
import { isLatitude, isLongitude } from './axes.js';

/** A step this many times as long as those on both sides of it is a hole in the grid, not a pair of long cells. */
const GAP_RATIO = 20;

/** An axis of one cell has no step of its own. Text says why there is no axis, after the file's name. */
export type Spacing = Axis | { only: number } | string;

/** The unit of the last decimal place, if the numbers were all rounded to six places or fewer. */
function decimalUnit(at: Float64Array, rounding: number): number {
  for (let unit = 0.1; unit > Math.max(5e-7, 4 * rounding); unit /= 10) {
    if (at.every((value) => Math.abs(value - Math.round(value / unit) * unit) <= rounding)) return unit;
  }
  return 0;
}

/** Whether the centres are evenly spaced but for the rounding of their numbers. Gaussian latitudes are not. */
function isEven(at: Float64Array, isSingle: boolean): boolean {
  const last = at.length - 1;
  const step = (at[last] - at[0]) / last;
  const size = Math.abs(step);
  const rounding = Math.max(Math.abs(at[0]), Math.abs(at[last])) * 2 ** -23;
  let drift = 0;
  for (let i = 1; i < last; i++) drift = Math.max(drift, Math.abs(at[i] - at[0] - i * step));
  if (!(drift <= 0.05 * size + (isSingle ? rounding : 0))) return false;
  // Numbers that are stored as float64 have often been float32 on their way.
  const noise = 1e-4 * size + 4 * rounding;
  return drift <= noise || drift <= noise + Math.min(0.01 * size, decimalUnit(at, rounding));
}

/** Longitudes may jump from 180 to -180, or from 360 to 0, on the way. */
function unwrap(at: Float64Array): void {
  for (let i = 1; i < at.length; i++) at[i] -= 360 * Math.round((at[i] - at[i - 1]) / 360.001);
}

/** The axis through some centres, which it may change. `isSingle` tells that they were stored as float32. */
export function spacingOf(name: string, at: Float64Array, isSingle: boolean, kind?: 'longitude' | 'latitude'): Spacing {
  if (!at.every(Number.isFinite)) return `has values missing from its axis ${name}`;
  const last = at.length - 1;
  if (last === 0) return { only: at[0] };
  if (kind === 'longitude') unwrap(at);
  const step = (at[last] - at[0]) / last;
  if (isEven(at, isSingle)) return { start: at[0] - step / 2, step };
  const axis = unevenAxis(at, kind);
  const steps = axis.centres.slice(1).map((centre, i) => (centre - axis.centres[i]) * Math.sign(step));
  if (!steps.every((length) => length > 0)) return `has an axis ${name} that neither rises nor falls all the way`;
  const gap = steps.findIndex(
    (length, i) => length > GAP_RATIO * Math.max(steps[i - 1] ?? length, steps[i + 1] ?? length),
  );
  return gap < 0 ? axis : `has a gap in its axis ${name}, from ${axis.centres[gap]} to ${axis.centres[gap + 1]}`;
}

/** The edges in a coordinate's `bounds`, if its cells adjoin and hold their centres. */
function statedEdges(dataset: Dataset, coordinate: Variable, { centres }: UnevenAxis): number[] | undefined {
  const [bounds] = listedIn(dataset, coordinate, 'bounds');
  if (!bounds?.type || `${bounds.shape}` !== `${centres.length},2`) return undefined;
  const window = { col: 0, row: 0, width: 2, height: centres.length };
  const pairs = readValues(bounds, { at: [0, 0], rowAxis: 0, colAxis: 1, window });
  const direction = Math.sign(centres[1] - centres[0]);
  const edges: number[] = [];
  for (const [cell, centre] of centres.entries()) {
    const [from, to] = [pairs[2 * cell], pairs[2 * cell + 1]].sort((a, b) => (a - b) * direction);
    if (cell === 0) edges.push(from);
    const adjoins = Math.abs(from - edges[cell]) <= 1e-3 * Math.abs(to - from);
    const [before, after] = [(centre - edges[cell]) * direction, (to - centre) * direction];
    // Only a centre at an end of the axis, such as a pole, may lie on its edge.
    const holds =
      (before > 0 || (before === 0 && cell === 0)) && (after > 0 || (after === 0 && cell === centres.length - 1));
    if (!adjoins || !holds || !Number.isFinite(to - from)) return undefined;
    edges.push(to);
  }
  return edges;
}

/** The axis of a coordinate's first `cells` values, in its own units. */
export function axisOf(dataset: Dataset, coordinate: Variable, cells: number): Spacing {
  const kind = isLongitude(coordinate) ? 'longitude' : isLatitude(coordinate) ? 'latitude' : undefined;
  const inDegrees = /^(deg|$)/i.test(coordinate.attributes.text('units') ?? '');
  const centres = readVector(coordinate).subarray(0, cells);
  const axis = spacingOf(coordinate.name, centres, coordinate.type === 'float32', inDegrees ? kind : undefined);
  if (typeof axis === 'string' || !('centres' in axis)) return axis;
  return { ...axis, edges: statedEdges(dataset, coordinate, axis) ?? axis.edges };
}
