import { createRequire } from 'node:module';
import { termsOfCode } from './crs-codes.js';
import { formatTerms, parseTerms, type Terms, unusableCrs } from './crs-terms.js';
import { readWkt } from './crs-wkt.js';
import type { Crs } from './grid.js';

/** What proj4 makes of a definition. */
interface Parsed {
  names: string[];
  a: number;
  b: number;
  long0: number;
  h?: number;
  x0: number;
  y0: number;
  to_meter?: number;
  from_greenwich?: number;
  datum_params?: (string | number)[];
  nadgrids?: string;
  datumName?: string;
  inverse(point: { x: number; y: number }): { x: number; y: number } | null;
}

const CODE = /^(?:(?:\+init=)?epsg:|esri:|urn:ogc:def:crs:epsg:[\d.]*:)?(\d{4,6})$/i;
const WKT = /^[A-Z_]+\s*[[(]/i;
/** proj4 would want grid files for this datum. The mean shift for the United States is right to about 10 m there. */
const NAD27: Terms = { datum: undefined, ellps: 'clrk66', towgs84: '-8,160,176' };
/** The tables do not tell, and their coordinates would be taken for degrees. */
const IN_GRADS = [4807, 4810, 4811, 4816, 4821, 4901];

const NUMERIC = /^(lat_\w+|lon_\w+|lonc|o_l\w+_p|[xyk]_0|[abkhR]|rf|alpha|gamma|zone|towgs84|to_meter)$/;

/** proj4 reads what it does not understand as zero, metres or WGS 84, so the result is checked against the terms. */
function parse(terms: Terms): Parsed {
  const definition = formatTerms(terms);
  const refuse = (problem: string): never => {
    throw unusableCrs(`${problem} in "${definition.slice(0, 200)}"`);
  };
  for (const [key, value = 0] of Object.entries(terms)) {
    const numbers = `${value}`.split(',').map((part) => Number(part || Number.NaN));
    if (NUMERIC.test(key) && !numbers.every(Number.isFinite)) refuse(`+${key} is not a number`);
  }
  const { Proj } = createRequire(import.meta.url)('proj4');
  if (!Proj.projections.get(`${terms.proj}`) || terms.proj === 'geocent') refuse('the projection is not supported');
  if (terms.proj === 'geos' && !(Number(terms.h) > 0)) refuse('the height of the satellite is missing');
  if (terms.proj === 'utm' && terms.zone === undefined) refuse('the zone is missing');
  let parsed: Parsed;
  try {
    parsed = new Proj(definition);
    if (!Number.isFinite(parsed.inverse({ x: parsed.x0 + 0.1, y: parsed.y0 + 0.1 })?.y)) throw new RangeError();
  } catch {
    return refuse('parameters are missing or impossible');
  }
  const isWgs84 = parsed.a === 6378137 && Math.abs(parsed.b - 6356752.314245) < 1e-5;
  if (terms.ellps && !terms.a && isWgs84 && !/^wgs84$/i.test(`${terms.ellps}`)) refuse('the ellipsoid is unknown');
  if (terms.datum && !parsed.datumName) refuse('the datum is unknown');
  if (terms.units && !/^(m|degrees?)$/.test(`${terms.units}`) && !parsed.to_meter) refuse('the unit is unknown');
  if (terms.pm && !Number.isFinite(parsed.from_greenwich)) refuse('the prime meridian is unknown');
  if (parsed.nadgrids && parsed.nadgrids !== '@null') refuse('a grid file is needed');
  if (!(parsed.b > 0 && parsed.a >= parsed.b) || parsed.to_meter === 0) refuse('the sizes are impossible');
  return parsed;
}

/** Tells the two kinds that need no library from all the others. */
function classify(definition: string, parsed: Parsed, sweep: 'x' | 'y', epsg?: number): Crs {
  // Higher codes are ESRI's and others', which PROJ does not know under that name.
  const code = epsg !== undefined && epsg < 32767 ? { epsg } : {};
  const unshifted = !parsed.from_greenwich && (parsed.datum_params ?? []).every((term) => Number(term) === 0);
  if (unshifted && parsed.names.includes('longlat')) return { kind: 'geographic', ...code };
  if (unshifted && parsed.names.includes('geos') && !parsed.x0 && !parsed.y0 && (parsed.to_meter ?? 1) === 1) {
    const lon0 = Number(((parsed.long0 * 180) / Math.PI).toFixed(10));
    return { kind: 'geostationary', lon0, height: Number(parsed.h), semiMajor: parsed.a, semiMinor: parsed.b, sweep };
  }
  return { kind: 'proj', definition, ...code };
}

/** The system that PROJ terms describe. */
export function termsCrs(given: Terms, epsg?: number): Crs {
  const terms: Terms = { proj: given.proj, ...given, ...(given.datum === 'NAD27' && NAD27), type: undefined };
  if (terms.to_meter !== undefined) terms.units = undefined;
  if (terms.axis === 'wsu') {
    // proj4 ignores the axes; westings and southings are eastings and northings in a negative unit.
    Object.assign(terms, { axis: undefined, units: undefined, to_meter: -Number(terms.to_meter ?? 1) });
  }
  if (!/^(enu|neu)$/.test(`${terms.axis ?? 'enu'}`)) throw unusableCrs(`its axes run "${terms.axis}"`);
  terms.axis = undefined;
  if (terms.proj === 'somerc' && terms.b) {
    // In this one projection, proj4 cannot work the flattening out.
    Object.assign(terms, { b: undefined, rf: Number(terms.a) / (Number(terms.a) - Number(terms.b)) });
  }
  if (terms.proj === 'cea' && terms.lat_ts === undefined) {
    // proj4 takes only the parallel at which the scale is true, and not the scale at the equator.
    const { a, b } = parse({ ...terms, lat_ts: 0 });
    const k = Number(terms.k_0 ?? terms.k ?? 1);
    if (!(k > 0 && k <= 1)) throw unusableCrs(`its scale factor of ${k} is true at no parallel`);
    const sine = Math.sqrt((1 - k * k) / (1 - k * k * (1 - (b / a) ** 2)));
    Object.assign(terms, { k: undefined, k_0: undefined, lat_ts: (Math.asin(sine) * 180) / Math.PI });
  }
  if (terms.proj === 'eqc') {
    // GDAL draws this projection on a sphere whatever the ellipsoid; proj4 does not.
    const { a } = parse(terms);
    Object.assign(terms, { datum: undefined, ellps: undefined, rf: undefined, towgs84: undefined, a, b: a });
  }
  return classify(formatTerms(terms), parse(terms), terms.sweep === 'x' ? 'x' : 'y', epsg);
}

function codeCrs(code: number): Crs | undefined {
  if (code === 4326) return { kind: 'geographic', epsg: code };
  if (IN_GRADS.includes(code)) throw unusableCrs(`EPSG:${code} counts in grads, and degrees are needed`);
  const terms = termsOfCode(code);
  return terms && termsCrs(terms, code);
}

function wktCrs(wkt: string): Crs {
  const { code, terms } = readWkt(wkt);
  return (code === undefined ? undefined : codeCrs(code)) ?? termsCrs(terms());
}

/** Reads `EPSG:N`, a PROJ string or WKT. Throws a `usage` error for anything that would not give right positions. */
export function parseCrs(text: string): Crs {
  const definition = text.trim();
  const code = /^(WGS ?84|(OGC:)?CRS:?84)$/i.test(definition) ? '4326' : CODE.exec(definition)?.[1];
  if (code) {
    const crs = codeCrs(Number(code));
    if (!crs) throw unusableCrs(`EPSG:${code} is not a known code`);
    return crs;
  }
  if (WKT.test(definition)) return wktCrs(definition);
  if (/^\+.*\bproj=/s.test(definition)) return termsCrs(parseTerms(definition));
  throw unusableCrs(`"${definition.slice(0, 200)}" is in no known form`);
}

/** Metres in one unit of x and y, or undefined where they are degrees. */
export function metresPerCoordinate(crs: Crs): number | undefined {
  if (crs.kind !== 'proj') return crs.kind === 'geostationary' ? 1 : undefined;
  const { names, to_meter } = parse(parseTerms(crs.definition));
  return names.includes('longlat') || crs.definition.includes('o_proj=longlat') ? undefined : Math.abs(to_meter ?? 1);
}
