import { type Dataset, listedIn, type Variable } from './dataset.js';
import { hasTimeUnits } from './times.js';

export type Role = 'x' | 'y' | 'time';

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
