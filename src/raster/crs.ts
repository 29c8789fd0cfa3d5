import { createRequire } from 'node:module';
import { IsoquadError, messageOf } from '../errors/errors.js';
import { termsOfCode } from './crs-codes.js';
import { formatTerms, parseTerms, type Terms } from './crs-terms.js';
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
}

const CODE = /^(?:(?:\+init=)?epsg:|urn:ogc:def:crs:epsg:[\d.]*:)?(\d{4,6})$/i;
const WKT = /^[A-Z_]+\s*\[/i;
/** The code of a whole system closes its WKT; those of its parts lie deeper. */
const WKT_CODE = /(?:AUTHORITY|ID)\[\s*"EPSG"\s*,\s*"?(\d+)"?\s*\]\s*\]$/i;
/** proj4 would want grid files for this datum. The mean shift for the United States is right to about 10 m there. */
const NAD27: Terms = { datum: undefined, ellps: 'clrk66', towgs84: '-8,160,176' };

export function unusableCrs(reason: string): IsoquadError {
  const message = `The CRS cannot be used: ${reason}. Give EPSG:N, a PROJ string or WKT.`;
  return new IsoquadError('usage', 'bad-crs', message, { extra: { reason } });
}

function parse(definition: string): Parsed {
  let parsed: Parsed;
  try {
    parsed = new (createRequire(import.meta.url)('proj4').Proj)(definition);
  } catch (error) {
    const known = !/projection name/.test(messageOf(error));
    throw unusableCrs(
      `${known ? 'this is not a valid definition' : 'its projection is not supported'}: ${definition.slice(0, 200)}`,
    );
  }
  if (parsed.names.includes('geocent')) throw unusableCrs('it is Earth-centred, not a map');
  if (parsed.nadgrids && parsed.nadgrids !== '@null') throw unusableCrs(`it needs the grid file ${parsed.nadgrids}`);
  if (![parsed.a, parsed.b, parsed.long0, parsed.x0, parsed.y0].every(Number.isFinite)) {
    throw unusableCrs(`some of its parameters are not numbers: ${definition.slice(0, 200)}`);
  }
  return parsed;
}

/** Tells the two kinds that need no library from all the others. */
function classify(definition: string, parsed: Parsed, sweep: 'x' | 'y', epsg?: number): Crs {
  const code = epsg === undefined ? {} : { epsg };
  const unshifted = !parsed.from_greenwich && (parsed.datum_params ?? []).every((term) => Number(term) === 0);
  if (unshifted && parsed.names.includes('longlat')) return { kind: 'geographic', ...code };
  if (parsed.names.includes('geos')) {
    if (!(Number(parsed.h) > 0)) throw unusableCrs('it gives no height for the satellite');
    if (unshifted && !parsed.x0 && !parsed.y0 && (parsed.to_meter ?? 1) === 1) {
      const lon0 = Number(((parsed.long0 * 180) / Math.PI).toFixed(10));
      return { kind: 'geostationary', lon0, height: Number(parsed.h), semiMajor: parsed.a, semiMinor: parsed.b, sweep };
    }
  }
  return { kind: 'proj', definition, ...code };
}

/** The system that PROJ terms describe. */
export function termsCrs(given: Terms, epsg?: number): Crs {
  const terms: Terms = { proj: given.proj, ...given, ...(given.datum === 'NAD27' && NAD27), type: undefined };
  if (terms.to_meter !== undefined) terms.units = undefined;
  if (terms.axis === 'wsu' && epsg !== undefined) {
    // proj4 ignores the axes; westings and southings are eastings and northings in a negative unit.
    Object.assign(terms, { axis: undefined, units: undefined, to_meter: -Number(terms.to_meter ?? 1) });
  }
  if (!/^(enu|neu)$/.test(`${terms.axis ?? 'enu'}`)) throw unusableCrs(`its axes run "${terms.axis}"`);
  const definition = formatTerms({ ...terms, axis: undefined });
  return classify(definition, parse(definition), terms.sweep === 'x' ? 'x' : 'y', epsg);
}

function codeCrs(code: number): Crs | undefined {
  if (code === 4326) return { kind: 'geographic', epsg: code };
  const terms = termsOfCode(code);
  return terms && termsCrs(terms, code);
}

function wktCrs(wkt: string): Crs {
  const known = codeCrs(Number(WKT_CODE.exec(wkt)?.[1]));
  if (known) return known;
  const embedded = /(?:EXTENSION\["PROJ4",\s*"|PROJ CRS string: )([^"]+)"/.exec(wkt);
  if (embedded) return termsCrs(parseTerms(embedded[1]));
  return classify(wkt, parse(wkt), /Sweep X|"Option",\s*1/i.test(wkt) ? 'x' : 'y');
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
  const { names, to_meter } = parse(crs.definition);
  return names.includes('longlat') || crs.definition.includes('o_proj=longlat') ? undefined : Math.abs(to_meter ?? 1);
}
