// The projections of the WRF model, which its files state in global attributes.
import { termsCrs } from '../../raster/crs.js';
import type { Terms } from '../../raster/crs-terms.js';
import type { Crs, Transform } from '../../raster/grid.js';
import { projection } from '../../raster/projection.js';
import type { Attributes } from '../datasets/dataset.js';

const SPHERE = { a: 6370000, b: 6370000 };

/** Undefined for a file that is not WRF's, or whose grid is in plain degrees. */
export function wrfCrs(attributes: Attributes): Crs | undefined {
  // They are stored as float32.
  const number = (...names: string[]): number => Number(attributes.number(...names)?.toPrecision(7));
  const [lat_1, lat_2, lon_0, pole] = [number('TRUELAT1'), number('TRUELAT2'), number('STAND_LON'), number('POLE_LAT')];
  const kinds: Record<number, Terms | false> = {
    1: {
      proj: 'lcc',
      lat_1,
      lat_2: Math.abs(lat_2) <= 90 ? lat_2 : lat_1,
      lat_0: number('MOAD_CEN_LAT', 'CEN_LAT'),
      lon_0,
    },
    2: { proj: 'stere', lat_0: lat_1 < 0 ? -90 : 90, lat_ts: lat_1, lon_0 },
    3: { proj: 'merc', lat_ts: lat_1, lon_0: number('CEN_LON') },
    6: pole !== 90 && {
      proj: 'ob_tran',
      o_proj: 'longlat',
      o_lat_p: pole,
      o_lon_p: number('POLE_LON') - 180,
      lon_0: -lon_0,
    },
  };
  const terms = kinds[number('MAP_PROJ')];
  return terms ? termsCrs({ ...terms, ...SPHERE }) : undefined;
}

/** For a file without XLAT and XLONG: a whole domain, on cells or on their edges, lies round its stated centre. */
export function wrfTransform(attributes: Attributes, crs: Crs, width: number, height: number): Transform | undefined {
  const [dx, dy, lon, lat, columns, rows] = [
    'DX',
    'DY',
    'CEN_LON',
    'CEN_LAT',
    'WEST-EAST_GRID_DIMENSION',
    'SOUTH-NORTH_GRID_DIMENSION',
  ].map((name) => attributes.number(name) ?? Number.NaN);
  const centre = { x: 0, y: 0 };
  const isWhole =
    [0, 1].includes(columns - width) && [0, 1].includes(rows - height) && attributes.number('MAP_PROJ') !== 6;
  if (!isWhole || !projection(crs).fromLonLat(lon, lat, centre)) return undefined;
  return [centre.x - (dx * width) / 2, dx, 0, centre.y - (dy * height) / 2, 0, dy];
}
