import { VARIOGRAM_MODELS, type Variogram } from '../config/grid-options.js';
import type { GriddingKernels } from '../kernels/gridding.js';
import { Kernels } from '../kernels/load.js';
import { wrapLongitude } from '../raster/projection.js';

/** The Earth's mean radius in kilometres. */
export const EARTH_RADIUS = 6371.0088;
const RADIANS = Math.PI / 180;

/** Where distances are measured: on the plane of the CRS, or on a sphere seen from above the stations. Plain JSON. */
export interface Space {
  /** The longitude and latitude at which x runs east, y north and z up. Absent on a plane. */
  centre?: [number, number];
  /** Places nearer than this differ only by rounding. */
  tolerance: number;
}

/** Writes the x, y and z of a position in the stations' CRS. */
export type Placer = (x: number, y: number, out: Float64Array, at: number) => void;

export function placerOf({ centre }: Space): Placer {
  if (!centre) {
    return (x, y, out, at) => {
      out[at] = x;
      out[at + 1] = y;
      out[at + 2] = 0;
    };
  }
  const [sinTilt, cosTilt] = [Math.sin(centre[1] * RADIANS), Math.cos(centre[1] * RADIANS)];
  let [lastLat, ring, north] = [Number.NaN, 0, 0];
  return (lon, lat, out, at) => {
    if (lat !== lastLat) {
      lastLat = lat;
      ring = Math.abs(lat) === 90 ? 0 : EARTH_RADIUS * Math.cos(lat * RADIANS);
      north = EARTH_RADIUS * Math.sin(lat * RADIANS);
    }
    const turn = (wrapLongitude(lon) - centre[0]) * RADIANS;
    const front = ring * Math.cos(turn);
    out[at] = ring * Math.sin(turn);
    out[at + 1] = cosTilt * north - sinTilt * front;
    out[at + 2] = sinTilt * north + cosTilt * front;
  };
}

/** The straight line that spans a distance along the surface. */
export function chordOf(distance: number, { centre }: Space): number {
  if (!centre) return distance;
  return distance >= Math.PI * EARTH_RADIUS ? Infinity : 2 * EARTH_RADIUS * Math.sin(distance / (2 * EARTH_RADIUS));
}

export function arcOf(chord: number, { centre }: Space): number {
  return centre ? 2 * EARTH_RADIUS * Math.asin(Math.min(chord / (2 * EARTH_RADIUS), 1)) : chord;
}

/** The gridding kernels, measuring in one space. */
export class SpaceKernels extends Kernels<GriddingKernels> {
  constructor(space: Space, variogram?: Variogram) {
    super('gridding');
    this.call.setSpace(space.centre ? EARTH_RADIUS : 0, space.tolerance);
    if (variogram) this.setVariogram(variogram);
  }

  setVariogram({ model, nugget, partialSill, range }: Variogram): void {
    this.call.setVariogram(VARIOGRAM_MODELS.indexOf(model), nugget, partialSill, range);
  }

  /** Copies an array into new memory and returns its address. */
  put(array: Float64Array | Int32Array): number {
    const address = this.allocate(array.byteLength);
    this.bytes.set(new Uint8Array(array.buffer, array.byteOffset, array.byteLength), address);
    return address;
  }

  floats(address: number, count: number): Float64Array {
    return new Float64Array(this.buffer, address, count);
  }
}
