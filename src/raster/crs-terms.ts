import { IsoquadError } from '../errors/errors.js';

/** The `+key=value` terms of a PROJ string. A flag's value is empty; undefined terms are left out. */
export type Terms = Record<string, string | number | undefined>;

/** A projection's parameters, in degrees and metres, as GeoKeys and WKT give them. */
export interface Parameters {
  lat?: number;
  lon?: number;
  parallel1?: number;
  parallel2?: number;
  scale?: number;
  easting?: number;
  northing?: number;
  azimuth?: number;
  gridAngle?: number;
}

export function unusableCrs(reason: string): IsoquadError {
  const message = `The CRS cannot be used: ${reason}. Give EPSG:N, a PROJ string or WKT.`;
  return new IsoquadError('usage', 'bad-crs', message, { extra: { reason } });
}

export function parseTerms(definition: string): Terms {
  const pairs = [...definition.matchAll(/\+(\w+)(?:\s*=\s*([^\s"]+))?/g)];
  return Object.fromEntries(pairs.map(([, key, value]) => [key, value ?? '']));
}

export function formatTerms(terms: Terms): string {
  const given = Object.entries(terms).filter(([, value]) => value !== undefined);
  return given.map(([key, value]) => (value === '' ? `+${key}` : `+${key}=${value}`)).join(' ');
}

/** `method` is PROJ's name, or one of the variants `polar`, `tmerc_south` and `omerc_natural`. */
export function methodTerms(method: string, parameters: Parameters): Terms {
  const { lat = 0, lon = 0, parallel1, parallel2, scale = 1, easting = 0, northing = 0, azimuth = 0 } = parameters;
  const terms: Terms = { proj: method, lat_0: lat, lon_0: lon, x_0: easting, y_0: northing };
  switch (method) {
    case 'lcc':
    case 'aea':
    case 'eqdc':
      return { ...terms, lat_1: parallel1 ?? lat, lat_2: parallel2 ?? parallel1 ?? lat, k_0: scale };
    case 'polar': {
      const trueAt = parallel1 ?? lat;
      const size = Math.abs(trueAt) === 90 ? { k_0: scale } : { lat_ts: trueAt };
      return { ...terms, proj: 'stere', lat_0: trueAt < 0 ? -90 : 90, ...size };
    }
    case 'merc': {
      const trueAt = parallel1 || (scale === 1 ? lat : 0);
      return { ...terms, lat_0: 0, ...(trueAt ? { lat_ts: trueAt } : { k_0: scale }) };
    }
    case 'eqc':
    case 'cea':
      return { ...terms, lat_ts: parallel1 ?? 0 };
    case 'omerc':
    case 'omerc_natural': {
      // The Swiss and Hungarian systems, on which the general formulas break down.
      if (method === 'omerc' && Math.abs(azimuth - 90) < 1e-9) return { ...terms, proj: 'somerc', k_0: scale };
      const angles = { lon_0: undefined, lonc: lon, alpha: azimuth, gamma: parameters.gridAngle ?? azimuth };
      return { ...terms, proj: 'omerc', ...angles, k_0: scale, no_uoff: method === 'omerc' ? undefined : '' };
    }
    case 'tmerc_south':
      return { ...terms, proj: 'tmerc', k_0: scale, x_0: -easting, y_0: -northing, axis: 'wsu' };
    default:
      return method === 'tmerc' && scale < 0
        ? methodTerms('tmerc_south', { ...parameters, scale: -scale })
        : { ...terms, k_0: scale };
  }
}
