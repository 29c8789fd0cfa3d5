import { parseCrs, termsCrs } from '../../raster/crs.js';
import { type Terms, unusableCrs } from '../../raster/crs-terms.js';
import type { Crs } from '../../raster/grid.js';
import type { Attributes } from '../datasets/dataset.js';
import { earthOf } from './earth.js';

function sweepOf(mapping: Attributes): 'x' | 'y' {
  const sweep = mapping.text('sweep_angle_axis')?.toLowerCase();
  const fixed = mapping.text('fixed_angle_axis')?.toLowerCase();
  return sweep === 'x' || (!sweep && fixed === 'y') ? 'x' : 'y';
}

function projectionTerms(name: string, mapping: Attributes): Terms {
  const need = (...names: string[]): number => {
    const value = mapping.number(...names);
    if (value === undefined) throw unusableCrs(`its ${name} grid mapping lacks ${names[0]}`);
    return value;
  };
  const lon = (): number =>
    need('longitude_of_projection_origin', 'longitude_of_central_meridian', 'straight_vertical_longitude_from_pole');
  const lat_0 = mapping.number('latitude_of_projection_origin');
  const [lat_1, lat_2 = lat_1] = mapping.numbers('standard_parallel');
  const k_0 = mapping.number('scale_factor_at_projection_origin', 'scale_factor_at_central_meridian');
  // Some writers give a scale factor, and the equator or the pole as the parallel.
  const trueScale = lat_1 === undefined || lat_1 % 90 === 0 ? { k_0: k_0 ?? 1 } : { lat_ts: lat_1 };
  const centred = (proj: string): Terms => ({ proj, lat_0: lat_0 ?? 0, lon_0: lon() });
  const conic = (proj: string): Terms => ({
    proj,
    lat_0: lat_0 ?? lat_1,
    lon_0: mapping.number('longitude_of_central_meridian') ?? lon(),
    lat_1: need('standard_parallel'),
    lat_2,
  });
  switch (name) {
    case 'latitude_longitude':
      return { proj: 'longlat' };
    case 'geostationary':
      return { proj: 'geos', lon_0: lon(), h: need('perspective_point_height'), sweep: sweepOf(mapping) };
    case 'lambert_conformal_conic':
      return { ...conic('lcc'), k_0 };
    case 'albers_conical_equal_area':
      return conic('aea');
    case 'polar_stereographic': {
      const lon_0 = mapping.number('straight_vertical_longitude_from_pole') ?? lon();
      const south = (lat_1 ?? need('latitude_of_projection_origin')) < 0;
      return { proj: 'stere', lat_0: south ? -90 : 90, lon_0, ...trueScale };
    }
    case 'mercator':
      return { proj: 'merc', lon_0: lon(), ...trueScale };
    case 'lambert_cylindrical_equal_area':
      return { proj: 'cea', lon_0: lon(), ...trueScale };
    case 'transverse_mercator':
      return { ...centred('tmerc'), k_0: k_0 ?? 1 };
    case 'universal_transverse_mercator': {
      const zone = need('utm_zone_number');
      return { proj: 'utm', zone: Math.abs(zone), south: zone < 0 ? '' : undefined };
    }
    case 'stereographic':
      return { ...centred('stere'), k_0: k_0 ?? 1 };
    case 'lambert_azimuthal_equal_area':
      return centred('laea');
    case 'azimuthal_equidistant':
      return centred('aeqd');
    case 'orthographic':
      return centred('ortho');
    case 'sinusoidal':
      return centred('sinu');
    case 'rotated_latitude_longitude':
      return {
        proj: 'ob_tran',
        o_proj: 'longlat',
        o_lat_p: need('grid_north_pole_latitude'),
        o_lon_p: mapping.number('north_pole_grid_longitude') ?? 0,
        lon_0: 180 + need('grid_north_pole_longitude'),
      };
    default:
      throw unusableCrs(`the grid mapping "${name}" is not supported`);
  }
}

/** The system of a CF grid mapping. False eastings and northings are in the axes' unit, of `metres` metres. */
export function mappingCrs(mapping: Attributes, metres: number, warnings: string[]): Crs {
  const name = mapping.text('grid_mapping_name');
  const definition = ['crs_wkt', 'spatial_ref', 'esri_pe_string', 'proj4', 'proj4_params', 'proj4text', 'epsg_code']
    .map((key) => mapping.text(key))
    .find(Boolean);
  // WKT says more than the attributes, such as the datum, except that its older form has no sweep axis.
  if (definition && name !== 'geostationary' && name !== 'rotated_latitude_longitude') {
    try {
      return parseCrs(definition);
    } catch (error) {
      if (!name) throw error;
    }
  }
  if (!name) throw unusableCrs('its grid mapping has no grid_mapping_name');
  const terms = projectionTerms(name, mapping);
  const earth = earthOf(mapping, terms.proj !== 'longlat' && terms.proj !== 'ob_tran', warnings);
  const [a, b] = [Number(earth.a), Number(earth.b)];
  const [x_0, y_0] = ['false_easting', 'false_northing'].map((key) => (mapping.number(key) ?? 0) * metres || undefined);
  // The two usual cases, without loading proj4.
  if (terms.proj === 'longlat' && !earth.pm && !earth.towgs84 && !earth.datum) return { kind: 'geographic' };
  if (terms.proj === 'geos' && !x_0 && !y_0 && Number(terms.h) > 0 && a >= b && b > 0 && Number.isFinite(terms.lon_0)) {
    const [lon0, height] = [Number(terms.lon_0), Number(terms.h)];
    return { kind: 'geostationary', lon0, height, semiMajor: a, semiMinor: b, sweep: sweepOf(mapping) };
  }
  return termsCrs({ ...terms, x_0, y_0, ...earth });
}
