import type { Entry } from './entry.js';

const GRID_METHODS = ['idw', 'aidw', 'kriging', 'simple-kriging'] as const;
export type GridMethod = (typeof GRID_METHODS)[number];

/** The order is the model's code in the kernels. */
export const VARIOGRAM_MODELS = ['spherical', 'exponential', 'gaussian', 'power', 'logarithmic'] as const;
export type VariogramModel = (typeof VARIOGRAM_MODELS)[number];

export interface Variogram {
  model: VariogramModel;
  nugget: number;
  partialSill: number;
  /** As in gstat: the exponent of the power model, and the shift in `log(h + range)`. */
  range: number;
}

/** How a table of stations is read and gridded. Plain JSON. */
export interface GridOptions {
  x?: string;
  y?: string;
  value?: string;
  select?: Record<string, string>;
  nodata?: number;
  decimal?: 'point' | 'comma';
  crs?: string;
  method?: GridMethod;
  neighbors?: number | 'all';
  radius?: number;
  power?: number;
  levels?: number[];
  adaptiveNeighbors?: number;
  /** A model alone is fitted. */
  variogram?: Variogram | VariogramModel;
  mean?: number;
  standardize?: string[];
  bounds?: number[];
  cellSize?: number;
  size?: number[];
  like?: string;
  layer?: string;
  units?: string;
}

interface Declaration<Value> {
  placeholder: string;
  help: string;
  /** The methods that it is for, if not all. */
  methods?: GridMethod[];
  read(entry: Entry): Value;
}

const KRIGINGS: GridMethod[] = ['kriging', 'simple-kriging'];
const MAX_COUNT = 2 ** 31 - 2;

const text = (entry: Entry): string => entry.text();
const number = (entry: Entry): number => entry.number();
const positive = (entry: Entry): number => (entry.number() > 0 ? entry.number() : entry.expected('a number above 0'));
const power = (entry: Entry): number =>
  entry.number() >= 0 && entry.number() <= 100 ? entry.number() : entry.expected('a power from 0 to 100');

function parts(entry: Entry, count: number, what: string, separator = ','): Entry[] {
  const list = entry.list(separator);
  return list.length === count ? list : entry.expected(what);
}

function readVariogram(entry: Entry): GridOptions['variogram'] {
  if (entry.value === 'auto') return 'spherical';
  const [name, rest, extra] = entry.list(':');
  const model = VARIOGRAM_MODELS.find((known) => known === name?.value);
  const form = 'MODEL:NUGGET,PARTIAL_SILL,RANGE';
  if (!model || extra) return entry.expected(`auto, MODEL or ${form}, with one of ${VARIOGRAM_MODELS.join(', ')}`);
  if (!rest) return model;
  const [nugget, partialSill, range] = parts(rest, 3, form).map(number);
  if (range <= 0) entry.expected('a range above 0');
  if (model === 'power' && range >= 2) entry.expected("a range, which is this model's exponent, below 2");
  const jump = model === 'logarithmic' ? nugget + partialSill * Math.log(range) : nugget;
  if (jump < 0 || partialSill < 0 || jump + partialSill === 0)
    entry.expected('a model that is above 0 at all distances');
  return { model, nugget, partialSill, range };
}

function readSelection(entry: Entry): Record<string, string> {
  if (entry.isMap) return Object.fromEntries(entry.pairs().map(([column, value]) => [column, value.text()]));
  const pairs = entry.list().map((item) => /^([^=]+)=(.*)$/.exec(item.text()) ?? item.expected('COLUMN=VALUE'));
  return Object.fromEntries(pairs.map(([, column, value]) => [column.trim(), value.trim()]));
}

function readBounds(entry: Entry): number[] {
  const [west, south, east, north] = parts(entry, 4, 'west,south,east,north').map(number);
  if (south >= north || west === east) entry.expected('west,south,east,north around some area');
  return [west, south, east, north];
}

/** Every option, once: `cellSize` here is `--cell-size` on the command line and `cellSize` under `grid:`. */
export const GRID_OPTIONS: { [Key in keyof Required<GridOptions>]: Declaration<GridOptions[Key]> } = {
  x: { placeholder: 'column', help: 'longitude or easting (default: found by its name)', read: text },
  y: { placeholder: 'column', help: 'latitude or northing (default: found by its name)', read: text },
  value: { placeholder: 'column', help: 'what to interpolate (default: the only other numbers)', read: text },
  select: { placeholder: 'column=value', help: 'use only such rows; may be repeated', read: readSelection },
  nodata: { placeholder: 'number', help: 'a value that means "not measured"', read: number },
  decimal: {
    placeholder: 'mark',
    help: 'point or comma, where the table leaves it in doubt',
    read: (entry) => entry.choice(['point', 'comma']),
  },
  crs: { placeholder: 'crs', help: 'of the stations and bounds: EPSG:N, a PROJ string or WKT', read: text },
  method: {
    placeholder: 'name',
    help: `${GRID_METHODS.join(', ')} (default: idw)`,
    read: (entry) => entry.choice(GRID_METHODS),
  },
  neighbors: {
    placeholder: 'n|all',
    help: 'how many stations each cell uses (default: 16)',
    read: (entry) => (entry.value === 'all' ? 'all' : entry.integer(1, MAX_COUNT)),
  },
  radius: {
    placeholder: 'distance',
    help: 'ignore farther stations; in km for longitude and latitude',
    read: positive,
  },
  power: { placeholder: 'p', help: 'idw weighs by 1 / distance^p (default: 2)', methods: ['idw'], read: power },
  levels: {
    placeholder: 'a,b,c,d,e',
    help: 'the powers of aidw, from dense to sparse (default: 1,2,3,4,5)',
    methods: ['aidw'],
    read: (entry) => parts(entry, 5, 'five powers').map(power),
  },
  adaptiveNeighbors: {
    placeholder: 'k',
    help: 'how many distances choose that power (default: 10)',
    methods: ['aidw'],
    read: (entry) => entry.integer(1, MAX_COUNT),
  },
  variogram: {
    placeholder: 'model[:nugget,partial_sill,range]',
    help: `${VARIOGRAM_MODELS.join(', ')}; fitted if it has no numbers (default: auto, a spherical fit)`,
    methods: KRIGINGS,
    read: readVariogram,
  },
  mean: {
    placeholder: 'number',
    help: 'the known mean of simple-kriging (default: that of the stations)',
    methods: ['simple-kriging'],
    read: number,
  },
  standardize: {
    placeholder: 'mean,deviation',
    help: "columns of each station's usual value and spread; departures from them are interpolated",
    read: (entry) => parts(entry, 2, 'a column of means and a column of deviations').map(text),
  },
  bounds: { placeholder: 'w,s,e,n', help: 'the edges of the grid (default: around the stations)', read: readBounds },
  cellSize: { placeholder: 'size', help: 'the side of a cell, in the units of the CRS', read: positive },
  size: {
    placeholder: 'WxH',
    help: 'columns and rows (default: about 500 along the longer side)',
    read: (entry) => parts(entry, 2, 'columns and rows, such as 800x600', 'x').map((side) => side.integer(1)),
  },
  like: { placeholder: 'layer', help: 'use the grid of this layer', read: text },
  layer: {
    placeholder: 'name',
    help: 'publish as this layer; kriging adds NAME_variance',
    read: (entry) =>
      entry.matching(/^[a-z][a-z0-9_]{0,190}$/, 'a name of small letters, digits and _ that starts with a letter'),
  },
  units: { placeholder: 'text', help: 'the units of the values, such as mm', read: text },
};

export const GRID_KEYS = Object.keys(GRID_OPTIONS) as (keyof GridOptions)[];

/** The method asked for, or else the one that the other options imply. */
export function methodOf(options: GridOptions): GridMethod {
  if (options.method) return options.method;
  if (options.mean !== undefined) return 'simple-kriging';
  if (options.variogram) return 'kriging';
  return options.levels || options.adaptiveNeighbors ? 'aidw' : 'idw';
}

export function isKriging(method: GridMethod): boolean {
  return KRIGINGS.includes(method);
}

/** From `flagEntries`, or from `map(GRID_KEYS)` of a pipeline file's `grid:`. */
export function readGridOptions(entries: Partial<Record<string, Entry>>): GridOptions {
  const given = GRID_KEYS.flatMap((key) =>
    entries[key] ? [[key, GRID_OPTIONS[key].read(entries[key])] as const] : [],
  );
  const options: GridOptions = Object.fromEntries(given);
  const method = methodOf(options);
  for (const [key] of given) {
    const { methods } = GRID_OPTIONS[key];
    if (methods?.includes(method) === false) {
      entries[key]?.fail(`is for ${methods.join(' and ')}, but the method is ${method}. Change one of them.`);
    }
  }
  if (options.like) {
    (entries.bounds ?? entries.cellSize ?? entries.size)?.fail('cannot go with "like", which sets the whole grid.');
  }
  if (options.cellSize) entries.size?.fail('cannot go with a cell size. Give one of them.');
  const model = typeof options.variogram === 'object' ? options.variogram.model : options.variogram;
  if (method === 'simple-kriging' && (model === 'power' || model === 'logarithmic')) {
    entries.variogram?.fail('has no sill, which simple kriging needs. Use another model, or ordinary kriging.');
  }
  return options;
}
