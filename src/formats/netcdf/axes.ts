import { type Dataset, listedIn, type Variable } from './dataset.js';
import { readVector } from './packing.js';
import { hasTimeUnits } from './times.js';

export type Role = 'x' | 'y' | 'time';

/** The first centre along an axis and the step to the next, in the axis's own units. */
export interface Spacing {
  first: number;
  step: number;
}

const EAST = /^degrees?[_ ]?e(ast)?$/i;
const NORTH = /^degrees?[_ ]?n(orth)?$/i;

export function localName({ name }: Variable): string {
  return name.slice(name.lastIndexOf('/') + 1);
}

export function isLongitude(variable: Variable): boolean {
  const { attributes } = variable;
  const named = /^(lon|long|longitude)$/i.test(attributes.text('standard_name') ?? localName(variable));
  return named || EAST.test(attributes.text('units') ?? '');
}

export function isLatitude(variable: Variable): boolean {
  const { attributes } = variable;
  const named = /^(lat|latitude)$/i.test(attributes.text('standard_name') ?? localName(variable));
  return named || NORTH.test(attributes.text('units') ?? '');
}

export function roleOf(coordinate: Variable | undefined): Role | undefined {
  if (!coordinate) return undefined;
  const { attributes } = coordinate;
  if (hasTimeUnits(attributes.text('units'))) return 'time';
  if (isLongitude(coordinate)) return 'x';
  if (isLatitude(coordinate)) return 'y';
  const labels = [attributes.text('standard_name'), attributes.text('axis'), localName(coordinate)];
  for (const label of labels) {
    if (/^(x|xc|rlon|easting|grid_longitude|projection_x_.*)$/i.test(label ?? '')) return 'x';
    if (/^(y|yc|rlat|northing|grid_latitude|projection_y_.*)$/i.test(label ?? '')) return 'y';
  }
  return undefined;
}

/** The variable that labels one dimension of another: its namesake, or else one that runs along it alone. */
export function coordinateOf(dataset: Dataset, variable: Variable, axis: number): Variable | undefined {
  const dimension = variable.dimensions[axis];
  const runsAlong = (other: Variable): boolean =>
    other.type !== undefined &&
    other.shape.length === 1 &&
    other.dimensions[0] === dimension &&
    // Along an unlimited dimension, a variable may stop short of its coordinates.
    other.shape[0] >= variable.shape[axis];
  const namesake = dataset.variables.get(dimension);
  if (namesake && runsAlong(namesake)) return namesake;
  const candidates = [...listedIn(dataset, variable, 'coordinates'), ...dataset.variables.values()];
  return candidates.find((other) => runsAlong(other) && roleOf(other));
}

/** Undefined if the axis is uneven. The step of an axis with one cell is NaN. */
export function spacingOf(coordinate: Variable): Spacing | undefined {
  const at = readVector(coordinate);
  const last = at.length - 1;
  if (isLongitude(coordinate)) {
    // Longitudes may jump from 180 to -180, or from 360 to 0, on the way.
    for (let i = 1; i <= last; i++) at[i] -= 360 * Math.round((at[i] - at[i - 1]) / 360.001);
  }
  const step = (at[last] - at[0]) / last;
  const rounding = coordinate.type === 'float32' ? Math.max(Math.abs(at[0]), Math.abs(at[last])) * 2 ** -23 : 0;
  for (let i = 1; i <= last; i++) {
    const steady = Math.abs(at[i] - at[i - 1] - step) <= 0.01 * Math.abs(step) + rounding;
    // Small differences can add up to a wrong place.
    if (!steady || Math.abs(at[i] - at[0] - i * step) > 0.05 * Math.abs(step) + rounding) return undefined;
  }
  return { first: at[0], step };
}
