// WKT 1 in GDAL's and ESRI's dialects, and WKT 2, as PROJ terms. proj4 reads WKT too, but misplaces some of it
// without a word: ESRI's polar stereographic and Mercator, and rotated poles.

import { methodTerms, type Parameters, parseTerms, type Terms, unusableCrs } from './crs-terms.js';
import { datumCode, earthOfCode } from './earth-names.js';

interface Node {
  keyword: string;
  values: string[];
  children: Node[];
}

const DEGREE = Math.PI / 180;
const MAX_DEPTH = 16;

/** Names are matched in lower case, with underscores between words. */
const METHODS: [RegExp, string][] = [
  [/^transverse_mercator_south/, 'tmerc_south'],
  [/^(transverse_mercator|gauss_kruger)(_complex)?$/, 'tmerc'],
  [/^lambert_(conformal_conic|conic_conformal)(_[12]sp)?$/, 'lcc'],
  [/^albers/, 'aea'],
  [/^equidistant_conic/, 'eqdc'],
  [/^polar_stereographic(_variant_[ab])?$|^stereographic_(north|south)_pole$/, 'polar'],
  [/^(oblique|double)_stereographic$/, 'sterea'],
  [/^stereographic$/, 'stere'],
  [/^mercator_auxiliary_sphere$|pseudo_mercator$/, 'webmerc'],
  [/^mercator(_[12]sp|_variant_[ab]|_spherical)?$/, 'merc'],
  [/^lambert_azimuthal_equal_area/, 'laea'],
  [/azimuthal_equidistant$/, 'aeqd'],
  [/cylindrical_equal_area|^behrmann$/, 'cea'],
  [/^(equirectangular|equidistant_cylindrical|plate_carree)(_spherical)?$/, 'eqc'],
  [/^hotine_oblique_mercator_(azimuth_center|variant_b)$|^rectified_skew_orthomorphic_center$/, 'omerc'],
  [/^hotine_oblique_mercator(_azimuth_natural_origin|_variant_a)?$|^rectified_skew.*origin$/, 'omerc_natural'],
  [/^cassini(_soldner)?$/, 'cass'],
  [/^(american_)?polyconic$/, 'poly'],
  [/^krovak(_north_orientated)?$/, 'krovak'],
  [/^geostationary/, 'geos'],
  [/^sinusoidal$/, 'sinu'],
  [/^mollweide$/, 'moll'],
  [/^robinson$/, 'robin'],
  [/^equal_earth$/, 'eqearth'],
  [/^eckert_vi$/, 'eck6'],
  [/^orthographic$/, 'ortho'],
  [/^gnomonic$/, 'gnom'],
  [/^miller_cylindrical$/, 'mill'],
  [/^new_zealand_map_grid$/, 'nzmg'],
  [/^van_?der_?grinten(_i)?$/, 'vandg'],
];

const PARAMETERS: Record<keyof Parameters, RegExp> = {
  lat: /^latitude_of_(natural_|false_|projection_)?(origin|center|centre)$/,
  lon: /^central_meridian$|^longitude_of_(natural_|false_|projection_)?(origin|center|centre)$/,
  parallel1: /^standard_parallel_1$|^latitude_of_(1st_)?standard_parallel$/,
  parallel2: /^standard_parallel_2$|^latitude_of_2nd_standard_parallel$/,
  scale: /^scale_factor/,
  easting: /easting/,
  northing: /northing/,
  azimuth: /^azimuth/,
  gridAngle: /^rectified_grid_angle$|^angle_from_rectified|^xy_plane_rotation$/,
};

function parse(wkt: string): Node {
  const open: Node[] = [{ keyword: '', values: [], children: [] }];
  for (const [token, keyword, quoted] of wkt.matchAll(/\b(\w+)\s*[[(]|"([^"]*)"|[\])]|[^\s,[\]()"]+/g)) {
    const node = open[open.length - 1];
    if (!node || open.length > MAX_DEPTH) break;
    if (keyword) {
      node.children.push({ keyword: keyword.toUpperCase(), values: [], children: [] });
      open.push(node.children[node.children.length - 1]);
    } else if (token === ']' || token === ')') open.pop();
    else node.values.push(quoted ?? token);
  }
  if (open.length !== 1) throw unusableCrs('the brackets of its WKT do not match');
  return open[0];
}

function child(node: Node | undefined, keyword: RegExp): Node | undefined {
  return node?.children.find((other) => keyword.test(other.keyword));
}

/** The first match, depth first. */
function find(node: Node | undefined, keyword: RegExp): Node | undefined {
  if (!node || keyword.test(node.keyword)) return node;
  return node.children.map((other) => find(other, keyword)).find(Boolean);
}

function nameOf(node: Node | undefined): string {
  return (node?.values[0]?.toLowerCase().match(/[a-z0-9]+/g) ?? []).join('_');
}

function codeOf(node: Node | undefined): number | undefined {
  const id = child(node, /^(AUTHORITY|ID)$/);
  return nameOf(id) === 'epsg' ? Number(id?.values[1]) : undefined;
}

/** Metres or radians. */
function unitOf(node: Node | undefined): number | undefined {
  const unit = child(node, /UNIT$/) ?? child(child(node, /^AXIS$/), /UNIT$/);
  return unit && Number(unit.values[1]);
}

function inDegrees(value: number, radians: number = DEGREE): number {
  return Number(((value * radians) / DEGREE).toPrecision(13));
}

function shiftOf(root: Node): string | undefined {
  const bound = find(root, /^ABRIDGEDTRANSFORMATION$/);
  if (!bound) return find(root, /^TOWGS84$/)?.values.join();
  const turn = /coordinate_frame/.test(nameOf(child(bound, /^METHOD$/))) ? -1 : 1;
  const given = bound.children.filter(({ keyword }) => keyword === 'PARAMETER').map(({ values }) => Number(values[1]));
  return (
    given.map((value, index) => (index < 3 ? value : index < 6 ? turn * value : (value - 1) * 1e6)).join() || undefined
  );
}

function earthTerms(root: Node, base: Node): Terms {
  const ellipsoid = find(base, /^(SPHEROID|ELLIPSOID)$/);
  const a = Number(ellipsoid?.values[1]) * (unitOf(ellipsoid) ?? 1);
  const rf = Number(ellipsoid?.values[2]);
  const meridian = find(base, /^PRIMEM(ERIDIAN)?$/);
  const known = earthOfCode(codeOf(base) ?? datumCode(nameOf(find(base, /DATUM$|^ENSEMBLE$/))));
  const towgs84 = shiftOf(root) ?? known.towgs84;
  const pm = inDegrees(Number(meridian?.values[1] ?? 0), unitOf(meridian)) || undefined;
  return { datum: towgs84 ? undefined : known.datum, a, b: rf ? a - a / rf : a, towgs84, pm };
}

function projectedTerms(system: Node, base: Node, conversion: Node): Terms {
  const metres = unitOf(system) ?? 1;
  const given = conversion.children.filter(({ keyword }) => keyword === 'PARAMETER');
  const value = (pattern: RegExp): number | undefined => {
    const node = given.find((parameter) => pattern.test(nameOf(parameter)));
    if (!node) return undefined;
    const number = Number(node.values[1]);
    if (/easting|northing|height/.test(nameOf(node))) return number * (unitOf(node) ?? metres);
    return /scale|option/.test(nameOf(node)) ? number : inDegrees(number, unitOf(node) ?? unitOf(base));
  };
  const stated = child(conversion, /^(PROJECTION|METHOD)$/);
  const name = nameOf(stated);
  if (name === 'proj_ob_tran_o_proj_longlat' || name === 'pole_rotation_netcdf_cf_convention') {
    const lon_0 = value(/^lon_0$/) ?? 180 + Number(value(/^grid_north_pole_longitude/));
    const [o_lat_p, o_lon_p] = [value(/^(o_lat_p|grid_north_pole_lat)/), value(/^(o_lon_p|north_pole_grid_lon)/)];
    return { proj: 'ob_tran', o_proj: 'longlat', o_lat_p, o_lon_p: o_lon_p ?? 0, lon_0 };
  }
  const method = METHODS.find(([pattern]) => pattern.test(name))?.[1];
  if (!method) throw unusableCrs(`the projection "${stated?.values[0]}" is not supported`);
  const westward = system.children.some(({ keyword, values }) => keyword === 'AXIS' && /^west/i.test(values[1]));
  if ((westward && method !== 'tmerc_south') || value(/^x_scale$/) === 1) throw unusableCrs('its x axis runs west');

  const parameters: Parameters = Object.fromEntries(
    Object.entries(PARAMETERS).map(([key, pattern]) => [key, value(pattern)]),
  );
  if (name === 'behrmann') parameters.parallel1 = 30;
  const terms: Terms = { ...methodTerms(method, parameters), to_meter: metres === 1 ? undefined : metres };
  if (method === 'webmerc')
    return { ...terms, proj: 'merc', a: 6378137, b: 6378137, datum: undefined, towgs84: undefined };
  if (method !== 'geos') return terms;
  return { ...terms, h: value(/height$/), sweep: name.endsWith('sweep_x') || value(/^option$/) === 1 ? 'x' : 'y' };
}

/** The EPSG code that WKT names for itself, and a function that spells the system out. */
export function readWkt(wkt: string): { code: number | undefined; terms(): Terms } {
  const root = parse(wkt);
  const system = find(root, /^(PROJCS|PROJCRS|PROJECTEDCRS|GEOGCS|GEO[GD]CRS|GEOGRAPHICCRS)$/);
  const earthCentred = system?.keyword === 'GEODCRS' && nameOf(child(system, /^CS$/)) === 'cartesian';
  if (!system || earthCentred) throw unusableCrs('its WKT describes no map of the Earth');
  const terms = (): Terms => {
    const embedded = /(?:EXTENSION\["PROJ4",\s*"|PROJ CRS string: )([^"]+)"/.exec(wkt);
    if (embedded) return parseTerms(embedded[1]);
    const base = child(system, /^(GEOGCS|BASEGEO[GD]CRS)$/);
    if (!base) return { proj: 'longlat', ...earthTerms(root, system) };
    return { ...earthTerms(root, base), ...projectedTerms(system, base, child(system, /CONVERSION$/) ?? system) };
  };
  return { code: codeOf(system), terms };
}
