import { isKind } from '../../errors/errors.js';
import { type Axes, type Axis, evenedOut, scaleAxis } from '../../raster/axes.js';
import { metresPerCoordinate, parseCrs } from '../../raster/crs.js';
import { unusableCrs } from '../../raster/crs-terms.js';
import type { Crs, Grid } from '../../raster/grid.js';
import { placeGrid } from '../common/placement.js';
import type { ReadOptions } from '../common/raster-file.js';
import type { Dataset, Gridded, Variable } from '../datasets/dataset.js';
import { readVector } from '../datasets/packing.js';
import { wrfTransform } from '../products/wrf.js';
import { coordinateOf, isLatitude, isLongitude, roleOf } from './axes.js';
import { crsInAttributes, mappingOf } from './declared-crs.js';
import { mappingCrs } from './grid-mapping.js';
import { contradicts, planesOf, regularGrid } from './planes.js';
import { axisOf } from './spacing.js';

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

/** Meteosat Third Generation counts its azimuth towards the west, where PROJ and CF count east. */
function isWestward(dataset: Dataset, variable: Variable, x: Variable): boolean {
  const isFci =
    dataset.attributes.text('data_source') === 'FCI' ||
    variable.attributes.text('grid_mapping') === 'mtg_geos_projection';
  return isFci && factor(RADIANS, x) !== undefined && /azimuth/i.test(x.attributes.text('long_name') ?? '');
}

/** Libraries label any x and y as metres. Under a CRS in degrees, numbers that can be degrees are. */
function isMislabelled(x: Variable, y: Variable, crs: Crs): boolean {
  const within = (axis: Variable, most: number): boolean => readVector(axis).every((at) => Math.abs(at) <= most);
  return metresPerCoordinate(crs) === undefined && factor(METRES, x) === 1 && within(x, 360) && within(y, 90);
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

function crsOf(dataset: Dataset, variable: Variable, x: Variable, y: Variable, warnings: string[]): Crs | undefined {
  const mapping = mappingOf(dataset, variable);
  const labels = `${x.attributes.text('standard_name')} ${x.name} ${x.attributes.text('long_name')}`;
  const rotated = /grid_longitude|\brlon\b|rotated/i.test(labels);
  const inDegrees = (axis: Variable): boolean => /degree/i.test(axis.attributes.text('units') ?? '');
  const named = isLongitude(x) && isLatitude(y) && !factor(METRES, x) && !rotated;
  if (!mapping)
    return named || (inDegrees(x) && inDegrees(y) && !rotated)
      ? { kind: 'geographic' }
      : crsInAttributes(dataset, variable);
  const crs = mappingCrs(mapping, factor(METRES, x) ?? 1, warnings);
  // A file that was regridded to degrees often keeps the mapping that it had before.
  return named && inDegrees(x) && metresPerCoordinate(crs) !== undefined ? { kind: 'geographic' } : crs;
}

function single(centre: number, other: Axis | { only: number }, sign: number): Axis {
  const step = 'only' in other ? Number.NaN : sign * Math.abs(evenedOut(other).step);
  return { start: centre - step / 2, step };
}

function gridOfAxes(dataset: Dataset, gridded: Gridded, options: ReadOptions, warnings: string[]): Grid {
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
    const isAsGiven = !crs || isMislabelled(x, y, crs);
    if (crs && isAsGiven)
      warnings.push(
        `labels ${x.name} and ${y.name} as metres, but its CRS is in degrees, so they are read as degrees.`,
      );
    const east = isWestward(dataset, variable, x) ? -1 : 1;
    const [u, v] = [
      scaleAxis(xs, east * (isAsGiven ? 1 : unitOf(x, crs))),
      scaleAxis(ys, isAsGiven ? 1 : unitOf(y, crs)),
    ];
    return turned ? { cols: v, rows: u, turned } : { cols: u, rows: v };
  };
  const crs = (): Crs | undefined => crsOf(dataset, variable, x, y, warnings);
  return placeGrid(width, height, { transform: transformIn(), crs, transformIn }, options, warnings);
}

/** For a grid without axes. A CRS that cannot be used counts as none. */
function declaredCrs(dataset: Dataset, variable: Variable, options: ReadOptions, warnings: string[]): Crs | undefined {
  if (options.crs !== undefined) return parseCrs(options.crs);
  try {
    const mapping = mappingOf(dataset, variable);
    return mapping ? mappingCrs(mapping, 1, warnings) : crsInAttributes(dataset, variable);
  } catch (error) {
    if (!isKind(error, 'usage')) throw error;
    return undefined;
  }
}

/** The domain of WRF, for a file that has no positions. */
function statedGrid(dataset: Dataset, { variable, rowAxis, colAxis }: Gridded, crs: Crs | undefined): Grid | undefined {
  const [width, height] = [variable.shape[colAxis], variable.shape[rowAxis]];
  const transform = crs && wrfTransform(dataset.attributes, crs, width, height);
  return transform?.every(Number.isFinite) ? { width, height, transform, crs } : undefined;
}

/** By its own conventions, its axes, or its cells' positions, whichever come first. */
export function gridOf(dataset: Dataset, gridded: Gridded, options: ReadOptions, warnings: string[]): Grid {
  const { variable, rowAxis, colAxis } = gridded;
  const [width, height] = [variable.shape[colAxis], variable.shape[rowAxis]];
  if (variable.georeference) return placeGrid(width, height, variable.georeference, options, warnings);
  const doubts: string[] = [];
  const byAxes = gridOfAxes(dataset, gridded, options, doubts);
  const planes = planesOf(dataset, gridded);
  const unplaced = (reason: string): Grid =>
    placeGrid(width, height, { transform: reason, crs: () => undefined }, options, warnings);
  if (byAxes.crs && planes && contradicts(planes, byAxes))
    return unplaced('has axes that contradict its 2-D coordinates');
  if (!byAxes.crs) {
    const crs = declaredCrs(dataset, variable, options, warnings);
    const grid = planes?.lons ? regularGrid(planes, width, height, crs) : statedGrid(dataset, gridded, crs);
    if (grid) return grid;
    if (planes?.lons && !byAxes.transform)
      return unplaced('has 2-D coordinates that form no regular grid, as those of a swath do');
  }
  for (const doubt of doubts) if (!warnings.includes(doubt)) warnings.push(doubt);
  return byAxes;
}
