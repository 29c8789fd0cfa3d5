// Every parameter of every route, declared once for parsing, the OpenAPI document and the command line's flags.
import { IsoquadError } from '../../errors/errors.js';
import { suggestion } from '../../errors/suggest.js';
import { BBOX_FORM, isBbox } from '../../raster/places/places.js';
import { anyNumber, duration, flag, jsonObject, numberIn, numbers, oneOf, type Reader, text, time } from './readers.js';

export type Parameter<T = unknown> = readonly [reader: Reader<T>, description: string];
export type Values<Table> = { [Name in keyof Table]?: Table[Name] extends Parameter<infer T> ? T : never };

export const COLORMAPS = [
  'viridis',
  'infrared',
  'gray',
  'inferno',
  'turbo',
  'blues',
  'diverging',
  'classes',
  'highlight',
] as const;
const count = numberIn(0, Infinity, 'integer');

const condition = {
  layer: [text, 'The layer whose values are reported. Default: the first that `where` names.'],
  value: [text, 'An expression whose values are reported in place of a layer, such as `min(c13, 6h) - 273.15`.'],
  min: [anyNumber, 'Keeps reported values that are at least this.'],
  max: [anyNumber, 'Keeps reported values that are below this.'],
  where: [text, 'A condition such as `c07 >= 320 and c07 - c14 >= 10`.'],
  tolerance: [duration, "How much older than the scene of `layer` another layer's may be. Default: 0."],
  window: [
    numbers(
      'col,row,width,height as whole numbers, with a size of 1 or more',
      (v) => v.length === 4 && v.every(Number.isSafeInteger) && v[2] > 0 && v[3] > 0,
    ),
    'Keeps the cells in `col,row,width,height`.',
  ],
  bbox: [
    numbers(BBOX_FORM, isBbox),
    'Keeps the cells whose centres lie in `west,south,east,north`. West above east crosses the antimeridian.',
  ],
  geometry: [
    jsonObject,
    'Keeps the cells whose centres lie in a GeoJSON Polygon, MultiPolygon, Feature or FeatureCollection. A Point keeps the cell that holds it.',
  ],
  allTouched: [flag, 'Keeps every cell that `geometry` or `bbox` touches, and not only those whose centres they hold.'],
  complete: [flag, 'Passes over mosaics that still wait for parts.'],
  explain: [flag, 'Adds what the query cost to a JSON answer.'],
} as const;

const selection = {
  ...condition,
  time: [time, 'Uses the newest scene at or before this time. Default: the newest scan that has all the layers.'],
  from: [time, 'In place of `time`, the start of the period that a reduction without a duration covers.'],
  to: [time, 'The time before which that period ends. Its newest scene leads.'],
} as const;

const paging = {
  limit: [
    numberIn(1, Infinity, 'integer'),
    'The most entries in the answer. Default: 1000, and all of them for a streamed format.',
  ],
  cursor: [text, 'The `next` of the page before.'],
} as const;

const list = {
  ...selection,
  ...paging,
  format: [oneOf('json', 'ndjson', 'csv', 'geojson'), 'All but `json` stream every match.'],
} as const;

const place = {
  lon: [numberIn(-360, 360), 'Longitude in degrees.'],
  lat: [numberIn(-90, 90), 'Latitude in degrees.'],
  col: [count, 'With `row`, a cell in place of `lon` and `lat`.'],
  row: [count, 'With `col`, a cell in place of `lon` and `lat`.'],
} as const;

const period = { from: [time, 'The first time.'], to: [time, 'The time before which to stop.'] } as const;
const table = { format: [oneOf('json', 'csv'), 'Default: `json`.'] } as const;
const measures = {
  percentiles: [
    numbers(
      'up to 101 numbers from 0 to 100',
      (v) => v.length > 0 && v.length <= 101 && v.every((p) => p >= 0 && p <= 100),
    ),
    'Adds exact percentiles, such as `5,50,95`.',
  ],
  area: [flag, 'Adds `areaKm2`, the true area on the ground.'],
} as const;
const span = numbers('low,high with low below high', (v) => v.length === 2 && v[0] < v[1]);

const grouping = {
  connectivity: [oneOf(4, 8), 'Whether cells that touch at a corner (8, the default) are connected.'],
  minAreaKm2: [numberIn(0, Infinity), 'Leaves out smaller regions.'],
  minCells: [count, 'Leaves out regions of fewer cells.'],
} as const;

const style = {
  ...selection,
  colormap: [
    oneOf(...COLORMAPS),
    '`infrared` suits brightness temperature, `diverging` change, and `classes` categories; `highlight` is one colour. Default: `viridis`.',
  ],
  rescale: [span, "The values at the ends of the colour map, as `low,high`. Default: the scene's extremes."],
} as const;

export const ROUTES = {
  count: { summary: 'Count the matching cells', parameters: selection },
  cells: {
    summary: 'List the matching cells',
    parameters: {
      ...list,
      format: [oneOf('json', 'ndjson', 'csv', 'geojson', 'parquet'), list.format[1]],
      order: [oneOf('asc', 'desc'), 'Sorts by value, for the coldest or the hottest cells.'],
    },
  },
  quadrants: { summary: 'List the largest aligned squares that cover exactly the matching cells', parameters: list },
  raster: {
    summary: 'Get the values of the matching cells as a GeoTIFF or NetCDF file',
    parameters: {
      ...selection,
      format: [
        oneOf('geotiff', 'netcdf', 'json'),
        '`netcdf` with `from` or `to`, and no reduction, is a stack of the scans. `json` is for small windows. Default: `geotiff`.',
      ],
      compress: [
        oneOf('none', 'deflate'),
        '`deflate` makes a smaller download, but the whole file is computed before any of it is sent. Default: `none`.',
      ],
    },
  },
  stats: {
    summary: 'Summarise the values of the matching cells; a FeatureCollection gives a row for each feature',
    parameters: {
      ...selection,
      ...table,
      histogram: [numberIn(1, 10_000, 'integer'), 'Adds a histogram with this many equal bins.'],
      histogramRange: [span, 'The ends of the histogram, as `low,high`. Default: the extremes of the matches.'],
      ...measures,
      classes: [flag, 'Adds the number of matching cells in each class of a layer that has classes.'],
    },
  },
  regions: {
    summary: 'Find the connected regions of matching cells, largest first',
    parameters: {
      ...selection,
      ...grouping,
      order: [oneOf('cells', 'area'), 'Whether the largest has the most cells (the default) or the most km².'],
      limit: [count, 'The most regions in the answer. Default: 1000.'],
      outlines: [flag, '`false` leaves the geometries out, which is quicker.'],
    },
  },
  point: { summary: 'Get the value at a place', parameters: { ...selection, ...place } },
  series: {
    summary: 'Summarise each scene of a period, or get its value at a place',
    parameters: {
      ...condition,
      ...period,
      ...place,
      ...measures,
      groupBy: [oneOf('feature'), 'Gives a row for each feature of `geometry` and each scan.'],
      format: [oneOf('json', 'csv', 'parquet'), '`csv` and `parquet` stream every row. Default: `json`.'],
      ...paging,
      limit: [paging.limit[0], 'The most rows in the answer. Default: 10000, and all of them for a streamed format.'],
    },
  },
  tracks: {
    summary: 'Follow the regions of matching cells from scan to scan, with their splits and merges',
    parameters: {
      ...condition,
      ...period,
      ...grouping,
      overlap: [
        numberIn(0, 1),
        "The share of the smaller region's cells that two must have in common to be linked. Default: 0.5.",
      ],
      maxGap: [duration, 'Scans further apart than this are not linked. Default: three times the median step.'],
      minDuration: [duration, 'Leaves out tracks that last less long.'],
      format: [
        oneOf('json', 'geojson', 'csv', 'parquet'),
        '`geojson` gives a line for each track, and `csv` and `parquet` a row for each step. Default: `json`.',
      ],
      outlines: [flag, 'With `geojson`, gives a polygon for each step in place of the lines.'],
      ...paging,
    },
  },
  tiles: {
    summary: 'Draw the matching cells on a Web Mercator map tile',
    parameters: {
      ...style,
      z: [numberIn(0, 30, 'integer'), 'The zoom.'],
      x: [count, 'From the west.'],
      y: [count, 'From the north.'],
    },
  },
  tilejson: { summary: 'Describe the map tiles of a selection', parameters: style },
} as const;

/** The parameters of a layer's list of scenes. */
export const SCENE_PARAMETERS = {
  ...period,
  ...paging,
  footprints: [flag, "Adds each scene's outline on the Earth, as a GeoJSON geometry."],
} as const;

export type Route = keyof typeof ROUTES;
export type QueryOf<R extends Route> = Values<(typeof ROUTES)[R]['parameters']>;
export type SelectionQuery = Values<typeof selection>;
/** Parameters as a user gives them: text from a URL or a flag, or JSON values. */
export type GivenParameters = Readonly<Record<string, unknown>>;

export function badParameter(message: string): IsoquadError {
  return new IsoquadError('usage', 'bad-parameter', message);
}

export function readParameters<Table extends Record<string, Parameter>>(
  known: Table,
  given: GivenParameters,
): Values<Table> {
  const values: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(given)) {
    if (!Object.hasOwn(known, name)) {
      const names = Object.keys(known);
      const remedy =
        suggestion(name, names) ||
        (names.length > 0 ? ` This route takes ${names.join(', ')}.` : ' This route takes none.');
      throw new IsoquadError('usage', 'unknown-parameter', `There is no parameter "${name.slice(0, 60)}".${remedy}`);
    }
    if (value === undefined || value === null) continue;
    const [reader] = known[name];
    values[name] = reader.read(value);
    if (values[name] === undefined) {
      const shown =
        typeof value === 'string'
          ? `"${value.slice(0, 60)}"`
          : typeof value === 'object'
            ? 'of the wrong form, or given twice'
            : String(value);
      throw badParameter(`${name} is ${shown}. Give ${reader.form}.`);
    }
  }
  return values as Values<Table>;
}
