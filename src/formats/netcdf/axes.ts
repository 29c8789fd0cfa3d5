import { type Dataset, listedIn, resolve, shortName, type Variable } from '../datasets/dataset.js';
import { hasTimeUnits } from '../times/udunits.js';

export type Role = 'x' | 'y' | 'time';

const EAST = /^degrees?[_ ]?e(ast)?$/i;
const NORTH = /^degrees?[_ ]?n(orth)?$/i;

export function localName({ name }: Variable): string {
  return shortName(name);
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

/** Plain HDF5 ties no coordinates to a dimension. NASA names them in an attribute; else only a length can tell. */
function untiedCoordinate(dataset: Dataset, variable: Variable, axis: number): Variable | undefined {
  const { shape, attributes } = variable;
  const fits = (other: Variable | undefined): boolean =>
    other?.type !== undefined && `${other.shape}` === `${shape[axis]}`;
  const name = attributes.text('DimensionNames')?.split(',')[axis]?.trim();
  const named = name ? resolve(dataset, variable, name) : undefined;
  if (fits(named)) return named;
  if (shape.indexOf(shape[axis]) !== shape.lastIndexOf(shape[axis])) return undefined;
  const alike = [...dataset.variables.values()].filter((other) => fits(other) && roleOf(other));
  return alike.length === 1 && resolve(dataset, variable, localName(alike[0])) === alike[0] ? alike[0] : undefined;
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
  const found = candidates.find((other) => runsAlong(other) && roleOf(other));
  return found ?? (dimension === `dim${axis}` ? untiedCoordinate(dataset, variable, axis) : undefined);
}
