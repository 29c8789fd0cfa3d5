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

/** Where the tables differ from PROJ by more than a few hundred metres. */
const CORRECTIONS: [codes: number[], terms: Terms][] = [
  [[2065, 5513], { axis: 'swu' }],
  [[3167], { x_0: 804670.24, towgs84: '-11,851,5' }],
  [[8441], { lon_0: 46.437229166667, azi: 18.9 }],
  [[9866, 9869], { towgs84: '0,0,0' }],
  [[29874], { no_uoff: '' }],
  [[3303, 4688], { towgs84: '347.103,1078.125,2623.922,33.8875,-70.6773,9.3943,186.074' }],
  [
    [2096, 2097, 2098, 4162, 5167, 5168, 5173, 5174, 5175, 5176, 5177, 5178],
    { towgs84: '-145.907,505.034,685.756,-1.162,2.347,1.592,6.342' },
  ],
  [[8677, 8678, 8679, 8686, 9945], { towgs84: '682,-203,480' }],
];

/** What the registry has for some GeoKeys, if it knows them. */
export function epsgTable(keys: Record<string, number>): Terms | undefined {
  const { proj4, errors } = registry().toProj4(keys);
  if (Object.keys(errors).length > 0) return undefined;
  const terms = parseTerms(proj4);
  // Rasters put x first, whatever order the registry gives the axes.
  const axis = /^(en|ne)/.test(`${terms.axis ?? 'en'}`) ? undefined : `${terms.axis}u`.slice(0, 3);
  return { ...terms, axis, ellps: undefined, pm: Number(terms.pm) || undefined };
}

function listedTerms(code: number): Terms | undefined {
  const listed: string | undefined = require('proj4-list')[`EPSG:${code}`]?.[1];
  if (!listed?.includes('+proj')) return epsgTable({ ProjectedCSTypeGeoKey: code });
  const terms = parseTerms(listed);
  // Where a grid file would refine the shift, the plain one has to do.
  if (terms.nadgrids !== '@null' && (terms.datum || terms.towgs84)) terms.nadgrids = undefined;
  const metres = METRES[terms.units ?? 'm'];
  return metres && metres !== 1 ? { ...terms, units: undefined, to_meter: metres } : terms;
}

export function termsOfCode(code: number): Terms | undefined {
  const terms = listedTerms(code);
  return terms && { ...terms, ...CORRECTIONS.find(([codes]) => codes.includes(code))?.[1] };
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
