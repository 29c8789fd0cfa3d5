import type { GridOptions } from '../../config/grid-options.js';
import { messageOf } from '../../errors/errors.js';
import { parseCrs } from '../../raster/crs.js';
import type { Crs } from '../../raster/grid.js';
import { namedColumn, valueColumn } from './columns.js';
import { inDegrees } from './degrees.js';
import { isSelected, type Table } from './delimited.js';
import { type DecimalMark, isMissing, isNumber, markShown, parseNumber } from './numbers.js';
import { Observations } from './observations.js';
import { badTable } from './text.js';

export interface Feature {
  id?: unknown;
  geometry?: { type?: unknown; coordinates?: unknown } | null;
  properties?: Record<string, unknown> | null;
}

interface Document extends Feature {
  type?: unknown;
  features?: unknown;
  coordinates?: unknown;
  crs?: { properties?: { name?: unknown } };
}

export function looksLikeJson(bytes: Buffer): boolean {
  return /^\s*(\{|\[\s*[{\]])/.test(bytes.toString('latin1', 0, 4096));
}

function parseDocuments(text: string, name: string): (Document | null)[] {
  try {
    return [JSON.parse(text)].flat();
  } catch (error) {
    try {
      return text.split('\n').flatMap((line) => (line.trim() ? [JSON.parse(line)] : []));
    } catch {
      throw badTable(name, `it is not valid JSON (${messageOf(error)}). Correct it or export it again.`);
    }
  }
}

/** The features of a collection, a list or one a line, and the CRS that older GeoJSON may name. */
export function readFeatures(bytes: Buffer, name: string): { features: Feature[]; crsName?: string } {
  // Python writes a missing number as a bare NaN, which JSON does not have.
  const bare = bytes.includes('NaN') ? /"(?:[^"\\]|\\.)*"|NaN/g : undefined;
  const text = bare ? bytes.toString().replace(bare, (token) => (token === 'NaN' ? 'null' : token)) : bytes.toString();
  const documents = parseDocuments(text, name);
  const features = documents.flatMap((document): Feature[] => {
    if (Array.isArray(document?.features)) return document.features.map((feature) => feature ?? {});
    if (document?.geometry !== undefined) return [document];
    if (document?.coordinates) return [{ geometry: document }];
    throw badTable(name, 'it is JSON but not GeoJSON. Give a FeatureCollection.');
  });
  const named = documents[0]?.crs?.properties?.name;
  return typeof named === 'string' && !/CRS:?84$/i.test(named) ? { features, crsName: named } : { features };
}

/** Each list of positions that lies `depth` arrays deep, as x and y in turn. Undefined if they are malformed. */
export function paths(coordinates: unknown, depth: number): number[][] | undefined {
  if (!Array.isArray(coordinates)) return undefined;
  if (depth > 0) {
    const inner = coordinates.map((part) => paths(part, depth - 1));
    return inner.every((part) => part !== undefined) ? inner.flat() : undefined;
  }
  const path = coordinates.flatMap((position) => (Array.isArray(position) ? [position[0], position[1]] : [undefined]));
  const numbers = path.map((value) => (typeof value === 'string' ? parseNumber(value, 'point') : value));
  return numbers.every(Number.isFinite) ? [numbers] : undefined;
}

const DEPTHS: Record<string, number> = { Point: 0, MultiPoint: 0, LineString: 0, MultiLineString: 1 };

/** A point, or a line as x0, y0, x1, y1 for each segment; empty for a feature with no position. */
function shapeOf({ geometry }: Feature, name: string, at: number): number[] {
  const given = geometry?.coordinates;
  if (!geometry || (Array.isArray(given) && (given.length === 0 || given.slice(0, 2).includes(null)))) return [];
  const type = String(geometry.type);
  const isPoint = type.endsWith('Point');
  const parts = paths(type === 'Point' ? [given] : given, DEPTHS[type]);
  if (!Object.hasOwn(DEPTHS, type) || !parts || parts.some((path) => isPoint !== (path.length === 2))) {
    throw badTable(name, `feature ${at} is not a valid Point, LineString or MultiLineString. Correct or remove it.`);
  }
  if (isPoint) return parts[0];
  return parts.flatMap((path) => path.slice(2).flatMap((_, i) => (i % 2 === 0 ? path.slice(i, i + 4) : [])));
}

function numberOf(value: unknown, mark: DecimalMark | undefined, refuse: (problem: string) => never): number {
  if (typeof value === 'number') return value;
  if (value === null || value === undefined) return Number.NaN;
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  const shown = markShown(text);
  if (!mark && shown === 'either' && text.includes(','))
    refuse(`"${text}" is ambiguous. Give --decimal point or comma`);
  const number = parseNumber(text, mark ?? (shown === 'comma' ? 'comma' : 'point'));
  if (Number.isNaN(number) && !isMissing(text)) refuse(`"${text.slice(0, 40)}" is not a number. Correct or remove it`);
  return number;
}

export function readGeoJson(bytes: Buffer, name: string, options: GridOptions, givenCrs: Crs | undefined): Table {
  const { features, crsName = 'EPSG:4326' } = readFeatures(bytes, name);
  if (features.length === 0) throw badTable(name, 'it has no features. Give one for each station.');
  const crs = givenCrs ?? parseCrs(crsName);
  // Spellings that differ only in case are one property.
  const spellings = new Map<string, Set<string>>();
  for (const { properties } of features) {
    for (const key in properties)
      spellings.set(key.toLowerCase(), (spellings.get(key.toLowerCase()) ?? new Set()).add(key));
  }
  const keys = [...spellings.values()].map((set) => [...set]);
  const names = keys.map(([first]) => first);
  const property = ({ properties }: Feature, column: number): unknown => {
    const present = keys[column].filter((key) => properties?.[key] !== undefined);
    return properties?.[present.find((key) => key === options.value) ?? present[0]];
  };
  const normals = (options.standardize ?? []).map((column) => namedColumn(name, names, '--standardize', column));
  const selection = Object.entries(options.select ?? {}).map(([column, wanted]) => ({
    column: namedColumn(name, names, '--select', column),
    wanted,
  }));
  const taken = [...normals, ...selection.map(({ column }) => column)];
  const spare = [...names.keys()].filter(
    (at) => !taken.includes(at) && features.some((feature) => isNumber(String(property(feature, at)))),
  );
  const used = [valueColumn(name, names, spare, options.value), ...normals];

  const observations = new Observations(name, 'feature', options, inDegrees(crs));
  const row = new Float64Array(2 + used.length);
  for (const [index, feature] of features.entries()) {
    if (!selection.every(({ column, wanted }) => isSelected(String(property(feature, column)), wanted, 'point')))
      continue;
    const shape = shapeOf(feature, name, index + 1);
    [row[0], row[1]] = shape;
    for (const [i, column] of used.entries()) {
      row[2 + i] = numberOf(property(feature, column), options.decimal, (problem) => {
        throw badTable(name, `feature ${index + 1}, "${names[column]}": ${problem}.`);
      });
    }
    observations.add(row, index + 1, shape.length > 2 ? shape : undefined);
  }
  return { observations, valueName: names[used[0]], crs };
}
