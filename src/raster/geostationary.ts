import type { Crs, Point } from './grid.js';

export type GeostationaryCrs = Extract<Crs, { kind: 'geostationary' }>;

/** A circle of latitude, in metres: its radius, and its height above the equator's plane. */
export interface Parallel {
  radius: number;
  height: number;
}

const DEGREES = 180 / Math.PI;

/** The arctangent. The Earth spans so small an angle that the series is exact, and it saves a call for each pixel. */
function scanAngle(t: number): number {
  const s = t * t;
  if (s > 0.025) return Math.atan(t);
  const tail = 1 / 9 - s * (1 / 11 - s * (1 / 13 - s * (1 / 15 - s * (1 / 17))));
  return t - t * s * (1 / 3 - s * (1 / 5 - s * (1 / 7 - s * tail)));
}

/**
 * The view from a geostationary satellite, in Earth-centred axes with the satellite on the first, east on the second
 * and north on the third. Written here because proj4 is about twenty times slower at it.
 */
export class Geostationary {
  readonly crs: GeostationaryCrs;
  /** From the Earth's centre to the satellite. */
  private readonly distance: number;
  /** The squared ratio of the axes, which turns the ellipsoid into a sphere. */
  private readonly stretch: number;
  private readonly tangentSquared: number;
  private readonly sweepsX: boolean;
  /** The last ray: how far it goes east and north for each unit towards the Earth, and the units to the ground. */
  private east: number = 0.5;
  private north: number = 0.5;
  private depth: number = 0.5;

  constructor(crs: GeostationaryCrs) {
    this.crs = crs;
    this.sweepsX = crs.sweep === 'x';
    this.distance = crs.height + crs.semiMajor;
    this.stretch = (crs.semiMajor / crs.semiMinor) ** 2;
    this.tangentSquared = this.distance ** 2 - crs.semiMajor ** 2;
  }

  toLonLat(x: number, y: number, out: Point): boolean {
    return this.fromTangents(Math.tan(x / this.crs.height), Math.tan(y / this.crs.height), out);
  }

  /** Whether the ray with these tangents of its scan angles meets the Earth, at `longitude` and `latitude`. */
  sees(tanX: number, tanY: number): boolean {
    return this.aim(tanX, tanY);
  }

  /** As `toLonLat`, from the tangents of the scan angles, which a grid shares along its columns and rows. */
  fromTangents(tanX: number, tanY: number, out: Point): boolean {
    out.x = tanX;
    out.y = tanY;
    return this.locate(out);
  }

  /** The same in place. Numbers that are passed to a call which is too long to inline would each be allocated. */
  locate(point: Point): boolean {
    if (!this.aim(point.x, point.y)) return false;
    point.x = this.longitude;
    point.y = this.latitude;
    return true;
  }

  /** Of the place where the last ray met the Earth. */
  get longitude(): number {
    return this.crs.lon0 + Math.atan((this.depth * this.east) / (this.distance - this.depth)) * DEGREES;
  }

  get latitude(): number {
    const { depth } = this;
    const x = this.distance - depth;
    const y = depth * this.east;
    return Math.atan((this.stretch * depth * this.north) / Math.sqrt(x * x + y * y)) * DEGREES;
  }

  /**
   * A stand-in position for a ray that misses the Earth: just behind the limb, by about 100 m for each 2 km cell of
   * the miss. Rays keep their order, so outlines that stray into space do not fold.
   */
  pastLimb(tanX: number, tanY: number, out: Point): void {
    const { semiMajor, lon0 } = this.crs;
    this.aim(tanX, tanY);
    const { east } = this;
    const north = this.north * Math.sqrt(this.stretch);
    const slope = Math.hypot(east, north);
    const angle =
      Math.acos(semiMajor / this.distance) + 0.05 * ((slope * Math.sqrt(this.tangentSquared)) / semiMajor - 1);
    const [x, y, z] = [Math.cos(angle), (Math.sin(angle) * east) / slope, (Math.sin(angle) * north) / slope];
    out.x = lon0 + Math.atan2(y, x) * DEGREES;
    out.y = Math.atan2(Math.sqrt(this.stretch) * z, Math.hypot(x, y)) * DEGREES;
  }

  fromLonLat(lon: number, lat: number, out: Point): boolean {
    const turn = (lon - this.crs.lon0) / DEGREES;
    out.x = Math.cos(turn);
    out.y = Math.sin(turn);
    return this.fromParallel(this.parallel(lat / DEGREES), out);
  }

  /** The latitude is in radians. */
  parallel(lat: number): Parallel {
    const [cos, sin] = [Math.cos(lat), Math.sin(lat)];
    const normal = this.crs.semiMajor / Math.sqrt(cos * cos + (sin * sin) / this.stretch);
    return { radius: normal * cos, height: (normal * sin) / this.stretch };
  }

  /** As `fromLonLat`, in place, from the cosine and sine of the longitude east of the origin. */
  fromParallel(parallel: Parallel, point: Point): boolean {
    const { semiMajor, height } = this.crs;
    const x = parallel.radius * point.x;
    // The far side lies beyond the plane through the limb.
    if (!(x * this.distance >= semiMajor * semiMajor)) return false;
    const depth = this.distance - x;
    const east = parallel.radius * point.y;
    const north = parallel.height;
    point.x = height * scanAngle(east / (this.sweepsX ? Math.sqrt(depth * depth + north * north) : depth));
    point.y = height * scanAngle(north / (this.sweepsX ? depth : Math.sqrt(depth * depth + east * east)));
    return true;
  }

  /**
   * Square metres of ground per square radian of scan, or 0 in space. It grows without bound at the limb, so it is
   * held at its mean over the last `cellAngle` radians.
   */
  areaDensity(tanX: number, tanY: number, cellAngle: number): number {
    if (!this.aim(tanX, tanY)) return 0;
    const { east, north, depth } = this;
    const x = this.distance - depth;
    const y = depth * east;
    const z = this.stretch * depth * north;
    // (x, y, z) is normal to the ground, and `facing` is its dot product with the ray, reversed.
    const facing = x - y * east - z * north;
    const squared = Math.max(facing * facing, (this.crs.semiMajor * this.distance * cellAngle) / 2);
    const ray = 1 + east * east + north * north;
    const swept = this.sweepsX ? tanX : tanY;
    return depth * depth * ray * Math.sqrt((ray * (x * x + y * y + z * z)) / ((1 + swept * swept) * squared));
  }

  /** Sets the ray, and tells whether it meets the ground. */
  private aim(tanX: number, tanY: number): boolean {
    const east = this.sweepsX ? tanX * Math.sqrt(1 + tanY * tanY) : tanX;
    const north = this.sweepsX ? tanY : tanY * Math.sqrt(1 + tanX * tanX);
    const a = 1 + east * east + this.stretch * north * north;
    const discriminant = this.distance * this.distance - a * this.tangentSquared;
    this.east = east;
    this.north = north;
    this.depth = (this.distance - Math.sqrt(discriminant)) / a;
    return discriminant >= 0;
  }
}
