import { createRequire } from 'node:module';
import { Geostationary } from './geostationary.js';
import type { Crs, Point } from './grid.js';

/** Between a CRS and WGS 84 degrees. Both return false where there is no such point. Longitudes are not wrapped. */
export interface Projection {
  toLonLat(x: number, y: number, out: Point): boolean;
  fromLonLat(lon: number, lat: number, out: Point): boolean;
}

interface Converter {
  forward(point: Point): Point;
  inverse(point: Point): Point;
}

function place(x: number, y: number, out: Point): boolean {
  out.x = x;
  out.y = y;
  return Math.abs(y) <= 90;
}

function attempt(convert: (point: Point) => Point, x: number, y: number, out: Point): boolean {
  try {
    ({ x: out.x, y: out.y } = convert({ x, y }));
    return Number.isFinite(out.x) && Number.isFinite(out.y);
  } catch {
    // proj4 throws for some points outside a projection's domain, and returns null or NaN for others.
    return false;
  }
}

/** Throws if proj4 cannot read the definition. */
export function projection(crs: Crs): Projection {
  if (crs.kind === 'geostationary') return new Geostationary(crs);
  if (crs.kind === 'geographic') return { toLonLat: place, fromLonLat: place };
  // Loaded on first use: GOES data never needs it.
  const proj4: (from: string, to: string) => Converter = createRequire(import.meta.url)('proj4');
  const { forward, inverse } = proj4(crs.definition, 'EPSG:4326');
  return {
    toLonLat: (x, y, out) => attempt(forward, x, y, out) && Math.abs(out.y) <= 90,
    fromLonLat: (lon, lat, out) => attempt(inverse, lon, lat, out),
  };
}

/** Into [-180, 180). */
export function wrapLongitude(lon: number): number {
  return lon >= -180 && lon < 180 ? lon : lon - 360 * Math.floor((lon + 180) / 360);
}
