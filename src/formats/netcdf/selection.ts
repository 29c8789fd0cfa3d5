import { suggestion } from '../../errors/suggest.js';
import type { ReadOptions } from '../raster-file.js';
import { misfit, tooLarge, unsupported } from '../refusals.js';
import { coordinateOf, isLatitude, isLongitude, localName, roleOf } from './axes.js';
import { type Dataset, listedIn, type Variable } from './dataset.js';
import type { Gridded } from './georeference.js';
import { readValues, readVector } from './packing.js';
import { decodeTimes, hasTimeUnits } from './times.js';

/** Without axes to say so, arrays narrower than this are taken for tables, unless the file has nothing else. */
const SMALLEST_SIDE = 8;
const MAX_STEPS = 1_000_000;

/** One 2-D slice of a variable. */
export interface Slice {
  at: number[];
  time?: number;
}

function asGridded(dataset: Dataset, variable: Variable): (Gridded & { hasAxes: boolean }) | undefined {
  const { shape, type } = variable;
  if (!type || shape.length < 2 || shape.includes(0)) return undefined;
  const roles = shape.map((_, axis) => roleOf(coordinateOf(dataset, variable, axis)));
  const hasAxes = roles.includes('x') && roles.includes('y');
  const axes = hasAxes
    ? [roles.lastIndexOf('x'), roles.lastIndexOf('y')].sort((a, b) => a - b)
    : roles.flatMap((role, axis) => (role === 'time' ? [] : [axis])).slice(-2);
  return axes.length === 2 ? { variable, rowAxis: axes[0], colAxis: axes[1], hasAxes } : undefined;
}

/** The variables that hold rasters, as opposed to coordinates, bounds and tables. */
function griddedVariables(dataset: Dataset, onlyWithAxes: boolean): Gridded[] {
  const all = [...dataset.variables.values()].flatMap((variable) => asGridded(dataset, variable) ?? []);
  const describing = new Set(all.flatMap(({ variable }) => listedIn(dataset, variable, 'coordinates')));
  const data = all.filter(({ variable }) => {
    const isBounds = /(^|_)(bnds|bounds|vertices)(_|$)/i.test(localName(variable));
    return !describing.has(variable) && !isBounds && !isLatitude(variable) && !isLongitude(variable);
  });
  const withAxes = data.filter(({ hasAxes }) => hasAxes);
  if (onlyWithAxes && withAxes.length > 0) return withAxes;
  const likely = data.filter(
    ({ variable: { shape }, rowAxis, colAxis, hasAxes }) =>
      hasAxes || Math.min(shape[rowAxis], shape[colAxis]) >= SMALLEST_SIDE,
  );
  return likely.length > 0 ? likely : data;
}

function shortName(dimension: string): string {
  return dimension.slice(dimension.lastIndexOf('/') + 1);
}

export function chooseVariables(dataset: Dataset, options: ReadOptions, onlyWithAxes: boolean): Gridded[] {
  const { variable: wanted, band, select = {} } = options;
  let chosen = griddedVariables(dataset, onlyWithAxes);
  const names = chosen.map(({ variable }) => variable.name);
  const choices = `Its gridded variables are: ${names.join(', ') || 'none'}.`;
  if (band !== undefined) throw misfit(`is NetCDF, so it has no band ${band}; use --variable. ${choices}`);
  if (wanted !== undefined) {
    const variable =
      dataset.variables.get(wanted.replace(/^\//, '')) ??
      chosen.find((gridded) => localName(gridded.variable) === wanted)?.variable;
    const gridded = variable && asGridded(dataset, variable);
    if (!gridded) throw misfit(`has no gridded variable "${wanted}".${suggestion(wanted, names)} ${choices}`);
    chosen = [gridded];
  }
  if (chosen.length === 0) {
    throw unsupported('holds no 2-D grid of numbers, only points or tables', 'isoquad grid POINTS.csv');
  }
  const others = chosen.flatMap(({ variable, rowAxis, colAxis }) =>
    variable.dimensions.filter((_, axis) => axis !== rowAxis && axis !== colAxis).map(shortName),
  );
  const unknown = Object.keys(select).find((dimension) => !others.includes(dimension));
  if (unknown !== undefined) {
    const known = [...new Set(others)].join(', ') || 'none';
    throw misfit(`has no dimension "${unknown}" to select from. Besides x and y it has: ${known}.`);
  }
  return chosen;
}

function timesOf(coordinate: Variable, warnings: string[]): number[] | undefined {
  const { name, attributes, shape } = coordinate;
  if (shape[0] > MAX_STEPS) throw tooLarge(`${shape[0]} times`, 'Split it, with ncks or cdo splityear.');
  const units = attributes.text('units') ?? '';
  const times = decodeTimes(readVector(coordinate), units, attributes.text('calendar') || undefined);
  const warning = `has times in ${name} that cannot be read as "${units}" in its calendar. Give one with --time.`;
  if (!times && !warnings.includes(warning)) warnings.push(warning);
  return times;
}

/** Forecasts also carry the time when they were made, which is not the time that they show. */
function validTimeFirst(a: Variable, b: Variable): number {
  const isReference = ({ name, attributes }: Variable): number =>
    Number(/reference|reftime/.test(`${attributes.text('standard_name')} ${name}`));
  return isReference(a) - isReference(b);
}

/** Forecasts from several runs give the time shown for each pair of run and lead time. */
function withValidTimes(dataset: Dataset, variable: Variable, slices: Slice[]): Slice[] {
  const table = listedIn(dataset, variable, 'coordinates').find(
    ({ type, shape, dimensions, attributes }) =>
      type &&
      shape.length > 1 &&
      hasTimeUnits(attributes.text('units')) &&
      dimensions.every((name, axis) => variable.shape.slice(0, -2)[variable.dimensions.indexOf(name)] === shape[axis]),
  );
  if (!table) return slices;
  const window = { col: 0, row: 0, width: 1, height: 1 };
  const values = slices.map((slice) => {
    const at = table.dimensions.map((name) => slice.at[variable.dimensions.indexOf(name)]);
    return readValues(table, { at, rowAxis: -1, colAxis: -1, window })[0];
  });
  const times = decodeTimes(values, table.attributes.text('units') ?? '', table.attributes.text('calendar'));
  return times ? slices.map(({ at }, index) => ({ at, time: times[index] })) : slices;
}

/** The 2-D slices to read: one for each time, at the selected index of every other dimension. */
export function chooseSlices(dataset: Dataset, gridded: Gridded, options: ReadOptions, warnings: string[]): Slice[] {
  const { variable, rowAxis, colAxis } = gridded;
  const { shape, dimensions } = variable;
  const select = new Map(Object.entries(options.select ?? {}));
  const others = shape.flatMap((_, axis) => (axis === rowAxis || axis === colAxis ? [] : [axis]));
  const axisOf = (clock: Variable): number =>
    others.find((axis) => `${clock.dimensions}` === dimensions[axis] && clock.shape[0] >= shape[axis]) ?? -1;
  const [clock] = [
    ...others.flatMap((axis) => coordinateOf(dataset, variable, axis) ?? []).sort((a, b) => b.shape[0] - a.shape[0]),
    ...listedIn(dataset, variable, 'coordinates'),
    ...['time', 'valid_time', 't'].flatMap((name) => dataset.variables.get(name) ?? []),
  ]
    .filter((other) => axisOf(other) >= 0 || other.shape.every((length) => length === 1))
    .filter((other) => other.type && hasTimeUnits(other.attributes.text('units')))
    .sort(validTimeFirst);
  const allTimes = clock && timesOf(clock, warnings);
  const timeAxis = allTimes ? axisOf(clock) : -1;
  const times = allTimes?.slice(0, shape[timeAxis]);
  // Steps with the same time would replace each other.
  const stepping =
    timeAxis >= 0 && !select.has(shortName(dimensions[timeAxis])) && new Set(times).size === times?.length;

  const at = shape.map(() => 0);
  const missing: number[] = [];
  for (const axis of others) {
    const index = select.get(shortName(dimensions[axis]));
    if (index === undefined) {
      if (shape[axis] > 1 && !(stepping && axis === timeAxis)) missing.push(axis);
    } else if (Number.isInteger(index) && index >= 0 && index < shape[axis]) at[axis] = index;
    else throw misfit(`has no index ${index} along ${dimensions[axis]}, which runs from 0 to ${shape[axis] - 1}.`);
  }
  if (missing.length > 0) {
    const ranges = missing.map((axis) => `${shortName(dimensions[axis])} (0 to ${shape[axis] - 1})`).join(' and ');
    const flags = missing.map((axis) => `--select ${shortName(dimensions[axis])}=0`).join(' ');
    throw misfit(`has a variable ${variable.name} that also runs along ${ranges}. Choose an index, as in ${flags}.`);
  }
  const slices =
    stepping && times
      ? times.map((time, step) => ({ at: at.with(timeAxis, step), time }))
      : [{ at, time: times?.[at[timeAxis] ?? 0] }];
  return withValidTimes(dataset, variable, slices);
}
