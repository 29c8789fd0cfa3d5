import { IsoquadError } from '../../errors/errors.js';

export type Position = [lon: number, lat: number];
/** The outer ring, then the holes. */
export type Polygon = Position[][];

export interface Feature {
  id?: unknown;
  properties: Record<string, unknown>;
  polygons: Polygon[];
}

const MAX_VERTICES = 500_000;

function bad(path: string, cause: string): IsoquadError {
  return new IsoquadError('usage', 'bad-geometry', `${path} ${cause}.`);
}

function members(value: unknown): Record<string, unknown> {
  return typeof value === 'object' && value !== null ? (value as Record<string, unknown>) : {};
}

function items<T>(value: unknown, path: string, read: (item: unknown, path: string) => T): T[] {
  if (!Array.isArray(value)) throw bad(path, 'is not an array. Give GeoJSON as in RFC 7946');
  return value.map((item, i) => read(item, `${path}[${i}]`));
}

function readRing(value: unknown, path: string): Position[] {
  if (!Array.isArray(value) || value.length < 3)
    throw bad(path, 'is not a ring. Give an array of at least three [lon, lat]');
  const wrong = value.findIndex(
    (p) =>
      !(
        Array.isArray(p) &&
        Number.isFinite(p[0]) &&
        Number.isFinite(p[1]) &&
        Math.abs(p[0]) <= 360 &&
        Math.abs(p[1]) <= 90
      ),
  );
  if (wrong >= 0) throw bad(`${path}[${wrong}]`, 'is not a position. Give [lon, lat] in degrees, longitude first');
  return value;
}

function readPolygons(value: unknown, path: string): Polygon[] {
  const { type, coordinates } = members(value);
  const readPolygon = (rings: unknown, at: string): Polygon => items(rings, at, readRing);
  if (type === 'Polygon') return [readPolygon(coordinates, `${path}.coordinates`)];
  if (type === 'MultiPolygon') return items(coordinates, `${path}.coordinates`, readPolygon);
  const found = typeof type === 'string' ? `is a ${type.slice(0, 30)}` : 'has no type';
  throw bad(path, `${found}. Give a Polygon or a MultiPolygon, alone or in a Feature or FeatureCollection`);
}

function readFeature(value: unknown, path: string): Feature {
  const { type, id, properties, geometry } = members(value);
  if (type !== 'Feature') return { properties: {}, polygons: readPolygons(value, path) };
  return {
    id,
    properties: members(properties),
    polygons: geometry === null ? [] : readPolygons(geometry, `${path}.geometry`),
  };
}

export function isCollection(geometry: object | undefined): boolean {
  return members(geometry).type === 'FeatureCollection';
}

/** The features of the `geometry` parameter; a bare geometry is one. */
export function readFeatures(geometry: object): Feature[] {
  const features = isCollection(geometry)
    ? items(members(geometry).features, 'geometry.features', readFeature)
    : [readFeature(geometry, 'geometry')];
  let vertices = 0;
  for (const ring of features.flatMap((feature) => feature.polygons.flat())) vertices += ring.length;
  if (vertices > MAX_VERTICES) {
    throw new IsoquadError(
      'limit',
      'geometry-too-large',
      `geometry has ${vertices} vertices and the limit is ${MAX_VERTICES}. Simplify it.`,
    );
  }
  return features;
}

export function bboxPolygon([west, south, east, north]: readonly number[]): Polygon {
  const far = east >= west ? east : east + 360 * Math.ceil((west - east) / 360);
  return [
    [
      [west, south],
      [far, south],
      [far, north],
      [west, north],
    ],
  ];
}
