// Reads the GeoJSON of the `geometry` parameter.
import { IsoquadError, messageOf } from '../../errors/errors.js';
import { parseCrs } from '../../raster/crs.js';
import type { Places, Polygon, Position } from '../../raster/places/places.js';
import { type Projection, projection } from '../../raster/projection.js';
import { unprojectPoint, unprojectRing } from './unproject.js';

export interface Feature extends Places {
  id?: unknown;
  properties: Record<string, unknown>;
}

interface Reading {
  /** Set when the GeoJSON names a CRS other than WGS 84 degrees. */
  projection: Projection | undefined;
  warnings: string[];
}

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

/** The `crs` member is from before RFC 7946, but GDAL and QGIS still write it for projected data. */
function declaredProjection(geometry: object): Projection | undefined {
  const { crs } = members(geometry);
  if (crs === undefined || crs === null) return undefined;
  const { name, code } = members(members(crs).properties);
  const text = typeof name === 'string' ? name : typeof code === 'number' ? `EPSG:${code}` : '';
  try {
    const parsed = parseCrs(/CRS:?84$/i.test(text) ? 'CRS84' : text.replace(/^(?:urn:|http).*EPSG.*[:/]/i, 'EPSG:'));
    return parsed.kind === 'geographic' ? undefined : projection(parsed);
  } catch (error) {
    const remedy = 'Convert the file with ogr2ogr -t_srs EPSG:4326';
    throw bad('geometry.crs', `cannot be used (${messageOf(error).replace(/\.( .*)?$/s, '')}). ${remedy}`);
  }
}

function isPosition(p: unknown, { projection }: Reading): p is Position {
  if (!Array.isArray(p) || !Number.isFinite(p[0]) || !Number.isFinite(p[1])) return false;
  return projection !== undefined || (Math.abs(p[0]) <= 360 && Math.abs(p[1]) <= 90);
}

function badPosition(path: string): IsoquadError {
  return bad(path, 'is not a position. Give [lon, lat] in degrees, longitude first, or name the CRS in a "crs" member');
}

/** RFC 7946 draws such an edge the long way round, which is seldom what its author saw on a map. */
function warnOfLongEdge(ring: readonly Position[], path: string, { warnings }: Reading): void {
  for (let i = 0; i < ring.length && warnings.length === 0; i++) {
    const [from, to] = [ring[i], ring[(i + 1) % ring.length]];
    const span = Math.abs(to[0] - from[0]);
    if (span <= 180 || span >= 360 || (Math.abs(from[1]) === 90 && from[1] === to[1])) continue;
    warnings.push(
      `An edge of ${path} spans over 180 degrees, from ${from[0]} to ${to[0]}, and is taken the long way round as RFC 7946 says. ` +
        `The short way, across the antimeridian, may be meant: if so, cut the polygon there or write ${Math.min(from[0], to[0])} as ${Math.min(from[0], to[0]) + 360}.`,
    );
  }
}

function readRing(value: unknown, path: string, reading: Reading): Position[] {
  if (!Array.isArray(value) || value.length < 3)
    throw bad(path, 'is not a ring. Give an array of at least three [lon, lat]');
  const wrong = value.findIndex((p) => !isPosition(p, reading));
  if (wrong >= 0) throw badPosition(`${path}[${wrong}]`);
  if (!reading.projection) warnOfLongEdge(value, path, reading);
  return reading.projection ? (unprojectRing(value, reading.projection) ?? offTheEarth(path)) : value;
}

function readPoint(value: unknown, path: string, reading: Reading): Position {
  if (!isPosition(value, reading)) throw badPosition(path);
  return reading.projection ? (unprojectPoint(value, reading.projection) ?? offTheEarth(path)) : value;
}

function offTheEarth(path: string): never {
  throw bad(path, 'lies outside the CRS that geometry.crs names. Check that CRS');
}

function readPlaces(value: unknown, path: string, reading: Reading): Places {
  const { type, coordinates, geometries } = members(value);
  const where = `${path}.coordinates`;
  const polygon = (rings: unknown, at: string): Polygon => items(rings, at, (ring, of) => readRing(ring, of, reading));
  const point = (position: unknown, at: string): Position => readPoint(position, at, reading);
  if (type === 'Polygon') return { polygons: [polygon(coordinates, where)], points: [] };
  if (type === 'MultiPolygon') return { polygons: items(coordinates, where, polygon), points: [] };
  if (type === 'Point') return { polygons: [], points: [point(coordinates, where)] };
  if (type === 'MultiPoint') return { polygons: [], points: items(coordinates, where, point) };
  if (type === 'GeometryCollection')
    return joinPlaces(items(geometries, `${path}.geometries`, (one, at) => readPlaces(one, at, reading)));
  const found = typeof type === 'string' ? `is a ${type.slice(0, 30)}` : 'has no type';
  throw bad(path, `${found}. Give a Polygon, a MultiPolygon or a Point, alone or in a Feature or FeatureCollection`);
}

function readFeature(value: unknown, path: string, reading: Reading): Feature {
  const { type, id, properties, geometry } = members(value);
  if (type !== 'Feature') return { properties: {}, ...readPlaces(value, path, reading) };
  const places = geometry === null ? joinPlaces([]) : readPlaces(geometry, `${path}.geometry`, reading);
  return { id, properties: members(properties), ...places };
}

export function joinPlaces(all: readonly Places[]): Places {
  return { polygons: all.flatMap((one) => one.polygons), points: all.flatMap((one) => one.points) };
}

export function isCollection(geometry: object | undefined): boolean {
  return members(geometry).type === 'FeatureCollection';
}

/** The features of the `geometry` parameter, in degrees. A bare geometry is one. */
export function readFeatures(geometry: object): { features: Feature[]; warnings: string[] } {
  const reading: Reading = { projection: declaredProjection(geometry), warnings: [] };
  const features = isCollection(geometry)
    ? items(members(geometry).features, 'geometry.features', (one, at) => readFeature(one, at, reading))
    : [readFeature(geometry, 'geometry', reading)];
  return { features, warnings: reading.warnings };
}
