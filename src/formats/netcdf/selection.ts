import { suggestion } from '../../errors/suggest.js';
import type { ReadOptions } from '../common/raster-file.js';
import { misfit, unconvertible } from '../common/refusals.js';
import { type Dataset, type Gridded, listedIn, shortName, type Variable } from '../datasets/dataset.js';
import { coordinateOf, isLatitude, isLongitude, localName, roleOf } from './axes.js';

/** Without axes to say so, arrays narrower than this are taken for tables, unless the file has nothing else. */
const SMALLEST_SIDE = 8;

function asGridded(dataset: Dataset, variable: Variable): (Gridded & { hasAxes: boolean }) | undefined {
  const { shape, type } = variable;
  if (!type || shape.length < 2 || shape.includes(0)) return undefined;
  // WRF's times are text.
  const timeDimension = dataset.variables.get('Times')?.dimensions[0];
  const roles = variable.dimensions.map((dimension, axis) =>
    dimension === timeDimension ? 'time' : roleOf(coordinateOf(dataset, variable, axis)),
  );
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

/** Refuses a file whose grids are all of types that are not read, and otherwise warns of those. */
function checkTypes(dataset: Dataset, hasOthers: boolean, warnings: string[]): void {
  const unread = [...dataset.variables.values()].filter(({ shape, unreadType }) => unreadType && shape.length >= 2);
  if (unread.length === 0) return;
  const what = `holds ${unread[0].unreadType} in ${unread.map(({ name }) => name).join(', ')}`;
  if (!hasOthers)
    throw unconvertible(what, 'Write it again with each part as a variable of float32, float64 or integers.');
  warnings.push(`${what}, which is not read. The other variables are.`);
}

export function chooseVariables(
  dataset: Dataset,
  options: ReadOptions,
  onlyWithAxes: boolean,
  warnings: string[],
): Gridded[] {
  const { variable: wanted, band, select = {} } = options;
  let chosen = griddedVariables(dataset, onlyWithAxes);
  const names = chosen.map(({ variable }) => variable.name);
  const choices = `Its gridded variables are: ${names.join(', ') || 'none'}.`;
  if (options.level !== undefined)
    throw misfit('is NetCDF, so its levels are chosen by index, with --select and not --level.');
  if (band !== undefined) throw misfit(`is NetCDF, so it has no band ${band}; use --variable. ${choices}`);
  if (wanted !== undefined) {
    const variable =
      dataset.variables.get(wanted.replace(/^\//, '')) ??
      chosen.find((gridded) => localName(gridded.variable) === wanted)?.variable;
    const gridded = variable && asGridded(dataset, variable);
    if (!gridded) throw misfit(`has no gridded variable "${wanted}".${suggestion(wanted, names)} ${choices}`);
    chosen = [gridded];
  }
  if (wanted === undefined) checkTypes(dataset, chosen.length > 0, warnings);
  if (chosen.length === 0) {
    throw unconvertible(
      'holds no 2-D grid of numbers, only points or tables',
      'Save the points as CSV, and grid them with: isoquad grid POINTS.csv',
    );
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
