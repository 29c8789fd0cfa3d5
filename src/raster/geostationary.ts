import type { Crs, Point } from './grid.js';

export type GeostationaryCrs = Extract<Crs, { kind: 'geostationary' }>;

const DEGREES = 180 / Math.PI;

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

  /** Whether the ray with these tangents of its scan angles meets the Earth. */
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
    return this.fromAngles(Math.cos(turn), Math.sin(turn), Math.cos(lat / DEGREES), Math.sin(lat / DEGREES), out);
  }

  /** As `fromLonLat`, from the cosine and sine of the longitude east of the origin, and of the latitude. */
  fromAngles(cosLon: number, sinLon: number, cosLat: number, sinLat: number, out: Point): boolean {
    const { semiMajor, height, sweep } = this.crs;
    const normal = semiMajor / Math.sqrt(cosLat * cosLat + (sinLat * sinLat) / this.stretch);
    const x = normal * cosLat * cosLon;
    // The far side lies beyond the plane through the limb.
    if (!(x * this.distance >= semiMajor * semiMajor)) return false;
    const east = (normal * cosLat * sinLon) / (this.distance - x);
    const north = (normal * sinLat) / this.stretch / (this.distance - x);
    out.x = height * Math.atan(sweep === 'x' ? east / Math.sqrt(1 + north * north) : east);
    out.y = height * Math.atan(sweep === 'x' ? north : north / Math.sqrt(1 + east * east));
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
    const facing = Math.max(x - y * east - z * north, Math.sqrt((this.crs.semiMajor * this.distance * cellAngle) / 2));
    const ray = 1 + east * east + north * north;
    const swept = this.sweepsX ? tanX : tanY;
    return (depth * depth * ray * Math.sqrt((ray * (x * x + y * y + z * z)) / (1 + swept * swept))) / facing;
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
