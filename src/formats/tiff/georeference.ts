import { parseCrs, termsCrs } from '../../raster/crs.js';
import { datumTerms, epsgTable, metresPerUnit, termsOfCode } from '../../raster/crs-codes.js';
import { methodTerms, parseTerms, type Terms, unusableCrs } from '../../raster/crs-terms.js';
import type { Crs, Transform } from '../../raster/grid.js';
import type { Georeference } from '../common/placement.js';
import type { Directory } from './directory.js';
import { ESRI_PREFIX, KEY, USER_DEFINED } from './geokeys.js';

const PIXEL_IS_POINT = 2;
const DEGREES_PER_UNIT: Record<number, number> = { 9101: 180 / Math.PI, 9103: 1 / 60, 9104: 1 / 3600, 9105: 0.9 };

/** By the codes of ProjCoordTransGeoKey. */
const METHODS: Record<number, string> = {
  1: 'tmerc',
  3: 'omerc_natural',
  7: 'merc',
  8: 'lcc',
  9: 'lcc',
  10: 'laea',
  11: 'aea',
  12: 'aeqd',
  13: 'eqdc',
  14: 'stere',
  15: 'polar',
  16: 'sterea',
  17: 'eqc',
  18: 'cass',
  19: 'gnom',
  20: 'mill',
  21: 'ortho',
  22: 'poly',
  23: 'robin',
  24: 'sinu',
  25: 'vandg',
  26: 'nzmg',
  27: 'tmerc_south',
  28: 'cea',
  9815: 'omerc',
};

class GeoKeys {
  private readonly values = new Map<number, number[] | string>();

  constructor(directory: Directory) {
    const entries = directory.numbers('GeoKeyDirectory');
    const doubles = Array.from(directory.numbers('GeoDoubleParams'));
    // Offsets count bytes, not characters.
    const text = Buffer.from(directory.text('GeoAsciiParams') ?? '');
    for (let at = 4; at + 4 <= entries.length && at <= 4 * entries[3]; at += 4) {
      const [key, tag, count, value] = [entries[at], entries[at + 1], entries[at + 2], entries[at + 3]];
      if (tag === 0) this.values.set(key, [value]);
      else if (tag === 34736) this.values.set(key, doubles.slice(value, value + count));
      else if (tag === 34737) this.values.set(key, text.toString('utf8', value, value + count));
    }
  }

  numbers(key: number): number[] {
    const value = this.values.get(key);
    return Array.isArray(value) ? value : [];
  }

  /** The first of these keys that is set. */
  number(...keys: number[]): number | undefined {
    return keys.flatMap((key) => this.numbers(key))[0];
  }

  /** An EPSG code, if the key holds one. */
  code(key: number): number | undefined {
    const code = this.number(key);
    return code && code !== USER_DEFINED ? code : undefined;
  }

  esriWkt(): string | undefined {
    const citation = [...this.values.values()].find(
      (value) => typeof value === 'string' && value.includes(ESRI_PREFIX),
    );
    const text = citation as string | undefined;
    return text?.slice(text.indexOf(ESRI_PREFIX) + ESRI_PREFIX.length, text.lastIndexOf(']') + 1);
  }
}

function geodeticTerms(keys: GeoKeys): Terms {
  const datum = keys.code(KEY.datum);
  // The classic datums are numbered 2000 above their geographic systems.
  const code = keys.code(KEY.geographicCrs) ?? (datum && datum > 6000 && datum < 6905 ? datum - 2000 : undefined);
  const known = code === undefined ? undefined : termsOfCode(code);
  const terms = known ? datumTerms(known) : {};
  if (!known) {
    const a = keys.number(KEY.semiMajor);
    const rf = keys.number(KEY.inverseFlattening);
    const ellipsoid = keys.code(KEY.ellipsoid);
    if (a) Object.assign(terms, { a, b: keys.number(KEY.semiMinor) ?? (rf ? a - a / rf : a) });
    else if (ellipsoid) Object.assign(terms, datumTerms(epsgTable({ GeogEllipsoidGeoKey: ellipsoid }) ?? {}));
    if (!terms.a) throw unusableCrs('its GeoKeys name no known datum or ellipsoid');
    terms.pm = keys.number(KEY.primeMeridianLongitude) || undefined;
  }
  const shift = keys.numbers(KEY.toWgs84);
  return shift.length >= 3 ? { ...terms, towgs84: shift.join() } : terms;
}

/** Writers disagree on which keys hold the origin, so each is sought under all of its names. */
function projectionTerms(keys: GeoKeys, metres: number): Terms {
  const method = keys.code(KEY.method);
  const conversion = keys.code(KEY.conversion);
  if (method === undefined) {
    const terms = conversion === undefined ? undefined : epsgTable({ ProjectionGeoKey: conversion });
    if (!terms || terms.proj === 'longlat') throw unusableCrs('its GeoKeys name no known projection');
    return terms;
  }
  const proj = METHODS[method];
  if (!proj) throw unusableCrs(`GeoTIFF projection method ${method} is not supported`);
  const length = (...names: number[]): number => (keys.number(...names) ?? 0) * metres;
  return methodTerms(proj, {
    lat: keys.number(KEY.originLat, KEY.falseOriginLat, KEY.centreLat),
    lon: keys.number(KEY.poleLon, KEY.originLon, KEY.falseOriginLon, KEY.centreLon),
    parallel1: keys.number(KEY.parallel1),
    parallel2: keys.number(KEY.parallel2),
    scale: keys.number(KEY.originScale, KEY.centreScale),
    easting: length(KEY.falseEasting, KEY.falseOriginEasting, KEY.centreEasting),
    northing: length(KEY.falseNorthing, KEY.falseOriginNorthing, KEY.centreNorthing),
    azimuth: keys.number(KEY.azimuth),
    gridAngle: keys.number(KEY.gridAngle),
  });
}

function crsOf(keys: GeoKeys): Crs | undefined {
  const unit = keys.code(KEY.linearUnits);
  const metres = (): number | undefined => (unit ? metresPerUnit(unit) : keys.number(KEY.linearUnitSize));
  const projected = keys.code(KEY.projectedCrs);
  const wkt = keys.esriWkt();
  const known = projected === undefined ? undefined : termsOfCode(projected);
  if (known) {
    // A file may keep a system's code and measure in other units.
    const ratio = (metres() ?? Number.NaN) / Math.abs(Number(known.to_meter ?? 1));
    return Math.abs(ratio - 1) > 1e-8 ? termsCrs({ ...known, to_meter: metres() }) : termsCrs(known, projected);
  }
  if (wkt) return parseCrs(wkt);
  const model = keys.number(KEY.model);
  if (model === 1 || (model !== 2 && keys.number(KEY.method, KEY.conversion, KEY.projectedCrs) !== undefined)) {
    if (projected && !keys.code(KEY.method)) throw unusableCrs(`EPSG:${projected} is not a known code`);
    const toMeter = metres() ?? 1;
    const method = projectionTerms(keys, toMeter);
    return termsCrs({ ...method, ...geodeticTerms(keys), to_meter: toMeter === 1 ? undefined : toMeter });
  }
  const geographic = keys.code(KEY.geographicCrs);
  if (geographic && degreesPerUnit(keys) === 1) return parseCrs(`EPSG:${geographic}`);
  if (model !== 2) return undefined;
  const stated = keys.number(KEY.semiMajor) ?? keys.code(KEY.datum) ?? keys.code(KEY.ellipsoid) ?? geographic;
  return termsCrs(stated ? { proj: 'longlat', ...geodeticTerms(keys) } : parseTerms('+proj=longlat +datum=WGS84'));
}

/** For geographic systems that count in grads or the like. */
function degreesPerUnit(keys: GeoKeys): number {
  return (keys.number(KEY.model) === 2 && DEGREES_PER_UNIT[keys.number(KEY.angularUnits) ?? 0]) || 1;
}

function transformOf(directory: Directory, keys: GeoKeys): Transform | string {
  const tie = directory.numbers('ModelTiepoint');
  const scale = directory.numbers('ModelPixelScale');
  const m = directory.numbers('ModelTransformation');
  let t: Transform;
  if (tie.length >= 6 && scale[0] && scale[1]) {
    // As in GDAL, a negative scale in y is taken for a writer's slip, and still means north up.
    const [dx, dy] = [scale[0], -Math.abs(scale[1])];
    t = [tie[3] - tie[0] * dx, dx, 0, tie[4] - tie[1] * dy, 0, dy];
  } else if (m.length === 16) t = [m[3], m[0], m[1], m[7], m[4], m[5]];
  else return tie.length >= 6 ? 'has control points only (rectify it with gdalwarp)' : 'has no georeferencing';
  if (keys.number(KEY.raster) === PIXEL_IS_POINT) {
    t[0] -= (t[1] + t[2]) / 2;
    t[3] -= (t[4] + t[5]) / 2;
  }
  return t.map((term) => term * degreesPerUnit(keys)) as Transform;
}

export function georeference(directory: Directory): Georeference {
  const keys = new GeoKeys(directory);
  return { transform: transformOf(directory, keys), crs: () => crsOf(keys) };
}
