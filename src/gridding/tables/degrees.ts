import { metresPerCoordinate } from '../../raster/crs.js';
import type { Crs } from '../../raster/grid.js';

/** Whether positions in a CRS are longitudes and latitudes. Without a CRS they lie on a plane. */
export function inDegrees(crs: Crs | undefined): boolean {
  return crs !== undefined && metresPerCoordinate(crs) === undefined;
}
