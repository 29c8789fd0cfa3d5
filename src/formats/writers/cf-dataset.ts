// A raster as the dimensions, variables and attributes of the CF conventions, for both NetCDF writers.
import type { Axis } from '../../raster/axes.js';
import { Ruler } from '../../raster/axes.js';
import { metresPerCoordinate } from '../../raster/crs.js';
import type { Grid, Point } from '../../raster/grid.js';
import { axesOf } from '../../raster/grid.js';
import { type Locator, locatorOf } from '../../raster/locator.js';
import { SAMPLE_ARRAYS } from '../../raster/samples.js';
import { type CfArray, type CfAttributes, gridMappingAttributes } from './cf-grid-mapping.js';
import { type CfType, cfArray, cfValues } from './cf-values.js';
import { CELLS_AT_ONCE, type RasterSource, type ValueArray } from './raster-source.js';

export interface CfVariable {
  name: string;
  type: CfType;
  dimensions: string[];
  attributes: CfAttributes;
  /**
   * One or more whole rows from `first` on, and at most `count`. A row runs along the last dimension, and rows are
   * numbered through all the others. A scalar is one row of one value.
   */
  read(first: number, count: number): Promise<CfArray>;
}

export interface CfDataset {
  dimensions: Map<string, number>;
  attributes: CfAttributes;
  /** The raster itself is the last. */
  variables: CfVariable[];
}

const DAY_MS = 86_400_000;
/** Positions take a hundred times as long to compute as values take to read. */
const POSITIONS_AT_ONCE = 2 ** 15;
/** Float32 holds a longitude to about a metre, which is too coarse for cells smaller than this many degrees. */
const FINE_DEGREES = 0.001;

const LONGITUDE = { standard_name: 'longitude', units: 'degrees_east' };
const LATITUDE = { standard_name: 'latitude', units: 'degrees_north' };

function listed(name: string, dimensions: string[], values: ArrayLike<number>, attributes: CfAttributes): CfVariable {
  return { name, type: 'float64', dimensions, attributes, read: async () => Float64Array.from(values) };
}

function timeVariable(name: string, { times, isStack }: RasterSource): CfVariable {
  // Counted from a nearby midnight, milliseconds survive the readers that turn them into nanoseconds as floats.
  const midnight = Math.floor(times[0] / DAY_MS) * DAY_MS;
  const units = `milliseconds since ${new Date(midnight).toISOString().slice(0, 10)} 00:00:00`;
  const offsets = times.map((time) => time - midnight);
  return listed(name, isStack ? [name] : [], offsets, {
    standard_name: 'time',
    units,
    calendar: 'proleptic_gregorian',
  });
}

function axisAttributes({ crs }: Grid, axis: 'x' | 'y'): CfAttributes {
  if (!crs) return { long_name: `${axis} in an unknown coordinate system` };
  if (crs.kind === 'proj' && crs.definition.includes('ob_tran'))
    return { standard_name: axis === 'x' ? 'grid_longitude' : 'grid_latitude', units: 'degrees' };
  const metres = metresPerCoordinate(crs);
  if (metres === undefined) return axis === 'x' ? LONGITUDE : LATITUDE;
  return { standard_name: `projection_${axis}_coordinate`, units: metres === 1 ? 'm' : `${metres} m` };
}

/** The centres of columns and rows. A grid that is turned has none. */
function axisVariables(grid: Grid, [y, x]: string[]): CfVariable[] {
  const axes = axesOf(grid);
  if (!axes || axes.turned) return [];
  const centres = (axis: Axis, length: number): number[] => {
    const ruler = new Ruler(axis, length);
    return Array.from({ length }, (_, i) => ruler.coordinate(i + 0.5));
  };
  return [
    listed(y, [y], centres(axes.rows, grid.height), { ...axisAttributes(grid, 'y'), axis: 'Y' }),
    listed(x, [x], centres(axes.cols, grid.width), { ...axisAttributes(grid, 'x'), axis: 'X' }),
  ];
}

/** Each cell's longitude or latitude, which is how a reader without PROJ places a projected grid. */
function positionVariable(name: string, locator: Locator, dimensions: string[], axis: keyof Point): CfVariable {
  const { width, height, crs } = locator.grid;
  const t = locator.transform;
  const degrees = (Math.hypot(t[1], t[4]) * ((crs && metresPerCoordinate(crs)) ?? 111_000)) / 111_000;
  const type = degrees < FINE_DEGREES ? 'float64' : 'float32';
  return {
    name,
    type,
    dimensions,
    attributes: {
      ...(axis === 'x' ? LONGITUDE : LATITUDE),
      _FillValue: cfArray(type, [Number.NaN]),
    },
    async read(first, count) {
      const rows = Math.min(count, height - first, Math.ceil(POSITIONS_AT_ONCE / width));
      const values = new SAMPLE_ARRAYS[type](rows * width) as ValueArray;
      const point = { x: 0, y: 0 };
      for (let row = first, at = 0; row < first + rows; row++) {
        for (let col = 0; col < width; col++) values[at++] = locator.centre(col, row, point) ? point[axis] : Number.NaN;
      }
      return values;
    },
  };
}

function rasterVariable(source: RasterSource, dimensions: string[], attributes: CfAttributes): CfVariable {
  const { name, grid, description } = source;
  const values = cfValues(source);
  // Up to a page's height, so that each page is unpacked as few times as can be.
  const rowsAtOnce = Math.min(128, Math.ceil(CELLS_AT_ONCE / grid.width));
  return {
    name,
    type: values.type,
    dimensions,
    attributes: { long_name: description, ...values.attributes, ...attributes },
    async read(first, count) {
      const row = first % grid.height;
      const height = Math.min(count, grid.height - row, rowsAtOnce);
      const window = { col: 0, row, width: grid.width, height };
      return values.convert(await source.read(Math.floor(first / grid.height), window));
    },
  };
}

export function cfDataset(source: RasterSource): CfDataset {
  const { grid, times, isStack } = source;
  // The raster keeps its layer's name, so a coordinate of the same name gives way.
  const [time, lat, lon, x, y, crs] = ['time', 'lat', 'lon', 'x', 'y', 'crs'].map((name) =>
    name === source.name ? `${name}_coordinate` : name,
  );
  const locator = locatorOf(grid);
  const plane = locator?.isLonLatGrid ? [lat, lon] : [y, x];
  const dimensions = new Map<string, number>(isStack ? [[time, times.length]] : []);
  dimensions.set(plane[0], grid.height).set(plane[1], grid.width);

  const variables = [timeVariable(time, source), ...axisVariables(grid, plane)];
  const auxiliary = isStack ? [] : [time];
  if (locator && grid.crs) {
    const attributes = { ...gridMappingAttributes(grid.crs), GeoTransform: grid.transform?.join(' ') };
    variables.push(listed(crs, [], [0], attributes));
  }
  if (locator && !locator.isLonLatGrid) {
    variables.push(positionVariable(lat, locator, plane, 'y'), positionVariable(lon, locator, plane, 'x'));
    auxiliary.push(lat, lon);
  }
  const links = { grid_mapping: locator && crs, coordinates: auxiliary.join(' ') || undefined };
  variables.push(rasterVariable(source, [...dimensions.keys()], links));
  return { dimensions, attributes: { Conventions: 'CF-1.8', ...source.metadata }, variables };
}

/** A variable's number of rows, and of values in each. */
export function rowsOf({ dimensions }: CfDataset, variable: CfVariable): { rows: number; rowLength: number } {
  const sizes = variable.dimensions.map((name) => dimensions.get(name) as number);
  return { rowLength: sizes.pop() ?? 1, rows: sizes.reduce((product, size) => product * size, 1) };
}
