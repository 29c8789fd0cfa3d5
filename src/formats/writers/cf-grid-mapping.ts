// A CRS as the attributes of a CF grid mapping (appendix F of the conventions).
import { metresPerCoordinate } from '../../raster/crs.js';
import { parseTerms } from '../../raster/crs-terms.js';
import { type Crs, crsName } from '../../raster/grid.js';
import { wktOf } from './wkt.js';

export type CfArray = Int32Array | Float32Array | Float64Array;
export type CfAttributes = Record<string, string | number | readonly number[] | CfArray | undefined>;

/** Plain numbers are written as float64, and a typed array in its own type. */
export function attributeNumbers(value: number | readonly number[] | CfArray): CfArray {
  return ArrayBuffer.isView(value) ? value.slice() : Float64Array.from([value].flat());
}

type Numbers = Partial<Record<string, number>>;

const ELLIPSOIDS: Partial<Record<string, [a: number, rf: number]>> = {
  WGS84: [6378137, 298.257223563],
  GRS80: [6378137, 298.257222101],
  NAD83: [6378137, 298.257222101],
};

/** Undefined for a projection that CF has no name for, which the WKT then states alone. */
function projectionAttributes(method: string, terms: Numbers): CfAttributes | undefined {
  const { lat_0 = 0, lon_0 = 0, lat_1 = 0, lat_2 = lat_1, lat_ts, zone = 0 } = terms;
  const scale = terms.k_0 ?? terms.k ?? 1;
  const trueScale = lat_ts === undefined ? { scale_factor_at_projection_origin: scale } : { standard_parallel: lat_ts };
  const centre = { latitude_of_projection_origin: lat_0, longitude_of_projection_origin: lon_0 };
  const meridian = { latitude_of_projection_origin: lat_0, longitude_of_central_meridian: lon_0 };
  const conic = { ...meridian, standard_parallel: lat_1 === lat_2 ? lat_1 : [lat_1, lat_2] };
  const named = (name: string, rest: CfAttributes): CfAttributes => ({ grid_mapping_name: name, ...rest });
  switch (method) {
    case 'longlat':
      return named('latitude_longitude', {});
    case 'lcc':
      return scale === 1 ? named('lambert_conformal_conic', conic) : undefined;
    case 'aea':
      return named('albers_conical_equal_area', conic);
    case 'laea':
      return named('lambert_azimuthal_equal_area', centre);
    case 'aeqd':
      return named('azimuthal_equidistant', centre);
    case 'sinu':
      return named('sinusoidal', { longitude_of_projection_origin: lon_0 });
    case 'merc':
      return named('mercator', { longitude_of_projection_origin: lon_0, ...trueScale });
    case 'tmerc':
      return named('transverse_mercator', { ...meridian, scale_factor_at_central_meridian: scale });
    case 'utm':
      return named('transverse_mercator', {
        latitude_of_projection_origin: 0,
        longitude_of_central_meridian: 6 * zone - 183,
        scale_factor_at_central_meridian: 0.9996,
        false_easting: 500_000,
        false_northing: 'south' in terms ? 10_000_000 : 0,
      });
    case 'stere':
      if (Math.abs(lat_0) !== 90)
        return named('stereographic', { ...centre, scale_factor_at_projection_origin: scale });
      return named('polar_stereographic', {
        latitude_of_projection_origin: lat_0,
        straight_vertical_longitude_from_pole: lon_0,
        ...trueScale,
      });
    case 'ob_tran':
      return named('rotated_latitude_longitude', {
        grid_north_pole_latitude: terms.o_lat_p,
        grid_north_pole_longitude: lon_0 - 180,
        north_pole_grid_longitude: terms.o_lon_p ?? 0,
      });
    default:
      return undefined;
  }
}

function parameterAttributes(crs: Crs): CfAttributes {
  if (crs.kind === 'geostationary') {
    return {
      grid_mapping_name: 'geostationary',
      latitude_of_projection_origin: 0,
      longitude_of_projection_origin: crs.lon0,
      perspective_point_height: crs.height,
      semi_major_axis: crs.semiMajor,
      semi_minor_axis: crs.semiMinor,
      sweep_angle_axis: crs.sweep,
    };
  }
  const texts = parseTerms(crs.kind === 'proj' ? crs.definition : '+proj=longlat');
  const terms: Numbers = Object.fromEntries(Object.entries(texts).map(([key, text]) => [key, Number(text)]));
  const [a, rf] = ELLIPSOIDS[`${texts.ellps ?? texts.datum ?? 'WGS84'}`] ?? [];
  const radius = terms.R ?? terms.a ?? a;
  const shift = `${texts.towgs84 ?? 0}`.split(',').map(Number);
  // Attributes that told only a part would misplace the cells, so anything unusual is left to the WKT.
  const isPlain = radius && !texts.pm && shift.every((term) => term === 0) && (metresPerCoordinate(crs) ?? 1) === 1;
  const projection = isPlain ? projectionAttributes(`${texts.proj}`, terms) : undefined;
  if (!projection) return {};
  const flattening = terms.R || terms.a ? terms.rf : rf;
  const earth = flattening ? { inverse_flattening: flattening } : { semi_minor_axis: terms.b ?? radius };
  return { false_easting: terms.x_0, false_northing: terms.y_0, ...projection, semi_major_axis: radius, ...earth };
}

export function gridMappingAttributes(crs: Crs): CfAttributes {
  const name = crsName(crs);
  return { ...parameterAttributes(crs), crs_wkt: wktOf(crs), epsg_code: name.startsWith('EPSG:') ? name : undefined };
}
