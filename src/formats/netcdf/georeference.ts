import { type Axes, type Axis, evenedOut, scaleAxis } from '../../raster/axes.js';
import { metresPerCoordinate } from '../../raster/crs.js';
import { unusableCrs } from '../../raster/crs-terms.js';
import type { Crs, Grid } from '../../raster/grid.js';
import { locatorOf } from '../../raster/locator.js';
import { wrapLongitude } from '../../raster/projection.js';
import { placeGrid } from '../placement.js';
import type { ReadOptions } from '../raster-file.js';
import { coordinateOf, isLatitude, isLongitude, roleOf } from './axes.js';
import { type Attributes, type Dataset, listedIn, type Variable } from './dataset.js';
import { mappingCrs } from './grid-mapping.js';
import { readValues, readVector } from './packing.js';
import { axisOf } from './spacing.js';

/** A variable, and which of its dimensions are the rows and the columns. */
export interface Gridded {
  variable: Variable;
  rowAxis: number;
  colAxis: number;
}

const METRES: [RegExp, number][] = [
  [/^(m|met(er|re)s?)$/i, 1],
  [/^(km|kilomet(er|re)s?|1000 ?m.*)$/i, 1000],
  [/^(ft|foot|feet)$/i, 0.3048],
  [/^(us_survey_f(oo|ee)t|us survey foot|us-ft)$/i, 1200 / 3937],
];
const RADIANS: [RegExp, number][] = [
  [/^rad(ians?)?$/i, 1],
  [/^(microrad(ians?)?|urad)$/i, 1e-6],
  [/^degrees?$/i, Math.PI / 180],
];

function factor(table: [RegExp, number][], axis: Variable): number | undefined {
  return table.find(([pattern]) => pattern.test(axis.attributes.text('units') ?? ''))?.[1];
}

/** What turns an axis's numbers into the coordinates of a CRS. */
function unitOf(axis: Variable, crs: Crs): number {
  const units = axis.attributes.text('units');
  const length = factor(METRES, axis);
  const angle = factor(RADIANS, axis);
  const metres = metresPerCoordinate(crs);
  if (metres === undefined) {
    if (!length) return angle === 1 ? 180 / Math.PI : 1;
  } else if (length) return length / metres;
  else if (angle && crs.kind === 'geostationary') return angle * crs.height;
  else if (!units && crs.kind === 'geostationary')
    return readVector(axis).some((at) => Math.abs(at) > 1) ? 1 : crs.height;
  else if (!units && !isLatitude(axis) && !isLongitude(axis)) return 1;
  else if (Math.abs(Number.parseFloat(units ?? '') / metres - 1) < 1e-6) return 1;
  throw unusableCrs(`${axis.name} is in "${units}", which does not suit it`);
}

function mappingOf(dataset: Dataset, variable: Variable): Attributes | undefined {
  const [named] = listedIn(dataset, variable, 'grid_mapping');
  if (named) return named.attributes;
  // Tools that save a file again can lose the link and keep the mapping.
  const mappings = [...dataset.variables.values()].filter(
    ({ shape, attributes }) => shape.length <= 1 && (attributes.get('grid_mapping_name') ?? attributes.get('crs_wkt')),
  );
  return mappings.length === 1 ? mappings[0].attributes : undefined;
}

function crsOf(mapping: Attributes | undefined, x: Variable, y: Variable): Crs | undefined {
  const labels = `${x.attributes.text('standard_name')} ${x.name} ${x.attributes.text('long_name')}`;
  const rotated = /grid_longitude|\brlon\b|rotated/i.test(labels);
  const inDegrees = (axis: Variable): boolean => /degree/i.test(axis.attributes.text('units') ?? '');
  const named = isLongitude(x) && isLatitude(y) && !factor(METRES, x) && !rotated;
  if (!mapping) return named || (inDegrees(x) && inDegrees(y) && !rotated) ? { kind: 'geographic' } : undefined;
  const crs = mappingCrs(mapping, factor(METRES, x) ?? 1);
  // A file that was regridded to degrees often keeps the mapping that it had before.
  return named && inDegrees(x) && metresPerCoordinate(crs) !== undefined ? { kind: 'geographic' } : crs;
}

/** Whether the file's own longitudes and latitudes for every cell, if it has them, put the grid somewhere else. */
function contradicted(dataset: Dataset, { variable, rowAxis, colAxis }: Gridded, grid: Grid): boolean {
  const dimensions = `${[variable.dimensions[rowAxis], variable.dimensions[colAxis]]}`;
  const planes = [...listedIn(dataset, variable, 'coordinates'), ...dataset.variables.values()].filter(
    (other) =>
      other.type && `${other.dimensions}` === dimensions && `${other.shape}` === `${[grid.height, grid.width]}`,
  );
  const [lons, lats] = [planes.find(isLongitude), planes.find(isLatitude)];
  const locator = lats && locatorOf(grid);
  if (!lats || !locator) return false;
  const [here, next] = [
    { x: 0, y: 0 },
    { x: 0, y: 0 },
  ];
  const apart = (lon: number, lat: number): number =>
    Math.hypot(wrapLongitude(lon - here.x) * Math.cos((lat * Math.PI) / 180), lat - here.y);
  return [0, 0.5, 1].some((share) => {
    const [col, row] = [Math.floor(share * (grid.width - 1)), Math.floor(share * (grid.height - 1))];
    const slab = { at: [0, 0], rowAxis: 0, colAxis: 1, window: { col, row, width: 1, height: 1 } };
    if (!locator.toLonLat(col + 0.5, row + 0.5, here) || !locator.toLonLat(col + 1, row + 1, next)) return false;
    const [lon, lat] = [lons ? readValues(lons, slab)[0] : here.x, readValues(lats, slab)[0]];
    return Math.abs(lat) <= 90 && apart(lon, lat) > Math.max(Math.min(1.1 * apart(next.x, next.y), 0.05), 1e-4);
  });
}

function single(centre: number, other: Axis | { only: number }, sign: number): Axis {
  const step = 'only' in other ? Number.NaN : sign * Math.abs(evenedOut(other).step);
  return { start: centre - step / 2, step };
}

export function gridOf(dataset: Dataset, gridded: Gridded, options: ReadOptions, warnings: string[]): Grid {
  const { variable, rowAxis, colAxis } = gridded;
  const [width, height] = [variable.shape[colAxis], variable.shape[rowAxis]];
  const unplaced = (reason: string): Grid =>
    placeGrid(width, height, { transform: reason, crs: () => undefined }, options, warnings);
  const cols = coordinateOf(dataset, variable, colAxis);
  const rows = coordinateOf(dataset, variable, rowAxis);
  if (!cols || !rows) return unplaced('has no axes for x and y');
  // Columns are always the later dimension, even where that is the latitude.
  const turned = roleOf(cols) === 'y' || roleOf(rows) === 'x';
  const [x, y] = turned ? [rows, cols] : [cols, rows];
  const [alongX, alongY] = [axisOf(dataset, x, turned ? height : width), axisOf(dataset, y, turned ? width : height)];
  if (typeof alongX === 'string') return unplaced(alongX);
  if (typeof alongY === 'string') return unplaced(alongY);
  // An axis of one cell takes its step from the other.
  const xs = 'only' in alongX ? single(alongX.only, alongY, 1) : alongX;
  const ys = 'only' in alongY ? single(alongY.only, alongX, -1) : alongY;
  const transformIn = (crs?: Crs): Axes => {
    const [u, v] = [scaleAxis(xs, crs ? unitOf(x, crs) : 1), scaleAxis(ys, crs ? unitOf(y, crs) : 1)];
    return turned ? { cols: v, rows: u, turned } : { cols: u, rows: v };
  };
  const crs = (): Crs | undefined => crsOf(mappingOf(dataset, variable), x, y);
  const grid = placeGrid(width, height, { transform: transformIn(), crs, transformIn }, options, warnings);
  return contradicted(dataset, gridded, grid) ? unplaced('has axes that contradict its 2-D coordinates') : grid;
}
