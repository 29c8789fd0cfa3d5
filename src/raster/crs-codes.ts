// EPSG codes, offline. geotiff-geokeys-to-proj4 follows the registry, but leaves out most shifts between datums;
// proj4-list has them, for the older systems, which are the ones that need them.
import { createRequire } from 'node:module';
import { parseTerms, type Terms } from './crs-terms.js';

interface Registry {
  toProj4(keys: Record<string, number>): { proj4: string; errors: object; conversionParameters: { x: number } };
}

const require = createRequire(import.meta.url);
const registry = (): Registry => require('geotiff-geokeys-to-proj4');
const METRES: Record<string, number> = { m: 1, km: 1000, ft: 0.3048, 'us-ft': 1200 / 3937 };
const DATUM_TERMS = ['datum', 'ellps', 'a', 'b', 'rf', 'R', 'towgs84', 'pm'];

/** What the registry has for some GeoKeys, if it knows them. */
export function epsgTable(keys: Record<string, number>): Terms | undefined {
  const { proj4, errors } = registry().toProj4(keys);
  if (Object.keys(errors).length > 0) return undefined;
  const terms = parseTerms(proj4);
  // Rasters put x first, whatever order the registry gives the axes.
  const axis = /^(en|ne)/.test(`${terms.axis ?? 'en'}`) ? undefined : `${terms.axis}u`.slice(0, 3);
  return { ...terms, axis, ellps: undefined, pm: Number(terms.pm) || undefined };
}

export function termsOfCode(code: number): Terms | undefined {
  const listed: string | undefined = require('proj4-list')[`EPSG:${code}`]?.[1];
  if (!listed?.includes('+proj')) return epsgTable({ ProjectedCSTypeGeoKey: code });
  const terms = parseTerms(listed);
  const metres = METRES[terms.units ?? 'm'];
  return metres && metres !== 1 ? { ...terms, units: undefined, to_meter: metres } : terms;
}

/** The terms that say which Earth a system is on. */
export function datumTerms(terms: Terms): Terms {
  return Object.fromEntries(DATUM_TERMS.flatMap((key) => (terms[key] === undefined ? [] : [[key, terms[key]]])));
}

export function metresPerUnit(code: number): number | undefined {
  if (code === 9001) return 1;
  const { errors, conversionParameters } = registry().toProj4({
    ProjectedCSTypeGeoKey: 32631,
    ProjLinearUnitsGeoKey: code,
  });
  return Object.keys(errors).length > 0 ? undefined : conversionParameters.x;
}
