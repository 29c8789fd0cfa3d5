// The shapes of the JSON answers, for the OpenAPI document.
import type { Route } from '../query/language/parameters.js';

export type Schema = Record<string, unknown>;

const of = (...type: string[]): Schema => ({ type: type.length === 1 ? type[0] : type });
const list = (items: Schema): Schema => ({ type: 'array', items });
const keyed = (values: Schema): Schema => ({ type: 'object', additionalProperties: values });
const record = (required: Record<string, Schema>, optional: Record<string, Schema> = {}): Schema => ({
  type: 'object',
  properties: { ...required, ...optional },
  required: Object.keys(required),
});

const [whole, number, text, flag] = [of('integer'), of('number'), of('string'), of('boolean')];
const [value, maybeText] = [of('number', 'null'), of('string', 'null')];
const numbers = { ...list(number), type: ['array', 'null'] };
const time = { type: 'string', format: 'date-time' };

const reductions = keyed(record({ used: whole, skipped: whole, absent: whole, first: maybeText, last: maybeText }));
const cellClass = (more: Record<string, Schema> = {}): Schema =>
  record({ meaning: text, ...more }, { value: number, mask: whole });
const answer = (required: Record<string, Schema>, optional: Record<string, Schema> = {}): Schema =>
  record(
    { ...required, scenes: keyed(time) },
    {
      ...optional,
      reductions,
      incomplete: list(text),
      warnings: list(text),
      explain: record({ nodesVisited: whole, blocksCompared: whole, bytesRead: whole }, { plan: { type: 'object' } }),
    },
  );

const cell = { col: whole, row: whole, lon: value, lat: value };
const statistics = {
  count: whole,
  min: value,
  max: value,
  mean: value,
  std: value,
  sum: value,
  areaKm2: number,
  histogram: record({ edges: list(number), counts: list(whole) }),
  percentiles: keyed(value),
  classes: list(cellClass({ count: whole })),
};
const region = record(
  { cells: whole, areaKm2: value, centroid: numbers, window: list(whole) },
  { min: value, max: value, mean: value },
);

export const ANSWER_SCHEMAS: Record<Exclude<Route, 'tiles'>, Schema> = {
  count: answer({ count: whole }),
  cells: answer({ cells: list(record(cell, { value, values: keyed(value) })), next: maybeText }),
  quadrants: answer({
    count: whole,
    quadrants: list(record({ col: whole, row: whole, size: whole })),
    next: maybeText,
  }),
  raster: answer({ col: whole, row: whole, width: whole, height: whole, values: list(list(value)) }),
  stats: answer({}, { ...statistics, features: list(record({ properties: of('object') }, { id: {}, ...statistics })) }),
  regions: answer({
    type: text,
    total: whole,
    features: list(record({ type: text, id: whole, properties: region, geometry: of('object', 'null') })),
  }),
  point: answer({ ...cell, value }, { values: keyed(value), matches: flag, meanings: list(text) }),
  series: answer({
    series: list(
      record(
        { time },
        {
          ...{ id: {}, properties: of('object'), col: value, row: value, value, missing: list(text), reductions },
          ...{
            count: value,
            min: value,
            max: value,
            mean: value,
            sum: value,
            std: value,
            areaKm2: value,
            percentiles: keyed(value),
          },
        },
      ),
    ),
    next: maybeText,
  }),
  tracks: answer({
    tracks: list(
      record({
        ...{ id: text, start: time, end: time, splitFrom: maybeText, mergedInto: maybeText },
        ...{ peakAreaKm2: value, speedKmh: value, heading: value },
        steps: list(
          record({ time, cells: whole, areaKm2: value, centroid: numbers }, { min: value, max: value, mean: value }),
        ),
      }),
    ),
    total: whole,
    next: maybeText,
  }),
  tilejson: answer({
    tilejson: text,
    tiles: list(text),
    minzoom: whole,
    maxzoom: whole,
    bounds: list(number),
    grid: record({ width: whole, height: whole, bbox: numbers }),
    legend: record({ units: maybeText, range: list(number), colors: list(text) }),
  }),
};

const size = { width: whole, height: whole, min: value, max: value };

export const LAYER = record(
  {
    name: text,
    units: maybeText,
    description: maybeText,
    sceneCount: whole,
    earliest: time,
    latest: time,
    valueType: text,
    ...size,
  },
  { edges: list(number), classes: list(cellClass()) },
);
export const LAYERS = record({ layers: list(LAYER) });
export const SCENES = record({
  scenes: list(
    record(
      {
        time,
        ...size,
        units: maybeText,
        valid: whole,
        bbox: numbers,
        crs: maybeText,
        revision: whole,
        sources: list(text),
        complete: flag,
      },
      { footprint: of('object', 'null') },
    ),
  ),
  next: maybeText,
});
export const FAILURES = record({ failures: list(record({ source: text, reason: text, attempts: whole })) });
export const PROBLEM = record({ title: text, status: whole, code: text, detail: text });
