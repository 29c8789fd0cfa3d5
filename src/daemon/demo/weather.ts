import { Geostationary } from '../../raster/geostationary.js';

/** GOES-East's CONUS sector, in cells of 4 km where the real ones have 2. Angles are radians, at cell centres. */
export const SECTOR = {
  width: 1250,
  height: 750,
  step: 112e-6,
  x: -0.101304,
  y: 0.128184,
  crs: { kind: 'geostationary', lon0: -75, height: 35786023, semiMajor: 6378137, semiMinor: 6356752.31414, sweep: 'x' },
} as const;

export const BANDS = [7, 13, 14] as const;

/** Brightness temperatures in kelvin, NaN in space. */
export type Scan = Record<(typeof BANDS)[number], Float32Array>;

const CELLS = SECTOR.width * SECTOR.height;
const SIDE = 512;
/** Longitude and latitude. */
const FIRES = [
  [-119.6, 37.3],
  [-111.4, 34.2],
  [-106.1, 35.9],
  [-104.6, 24.3],
  [-81.4, 26.3],
  [-90.4, 17.4],
];
/** Where storms are born, again and again: longitude, latitude, and the radius in degrees that they reach. */
const NURSERIES = [
  [-100.5, 35.2, 2.5],
  [-98.4, 37.9, 1.9],
  [-96.2, 40.6, 2.2],
  [-101.6, 32.6, 1.3],
  [-93.4, 43.1, 1.4],
  [-88.6, 32.4, 1.2],
  [-83.2, 28.6, 0.9],
  [-107.8, 27.2, 1.2],
  [-94.6, 18.2, 1.5],
  [-80.2, 21.6, 0.8],
  [-86.4, 16.4, 1.3],
  [-72.4, 35.4, 1.5],
];
/** Where two storms drift apart and together again, so that their tracks split and merge. */
const PAIRS = [
  [-113.5, 40.5],
  [-78.5, 31.5],
];
const HURRICANE = [-68.5, 25];

/** In [0, 1), and the same for the same numbers. */
function random(a: number, b: number): number {
  let hash = Math.imul(a, 0x9e3779b1) ^ Math.imul(b + 0x7f4a7c15, 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 15), 0xc2b2ae35);
  hash = Math.imul(hash ^ (hash >>> 13), 0x27d4eb2f);
  return ((hash ^ (hash >>> 16)) >>> 0) / 2 ** 32;
}

function ramp(from: number, to: number, value: number): number {
  const t = Math.min(1, Math.max(0, (value - from) / (to - from)));
  return t * t * (3 - 2 * t);
}

/** Fractal noise that wraps round, with a spread of about 1. */
function fractal(seed: number, coarsest: number, roughness: number): Float32Array {
  const texture = new Float32Array(SIDE * SIDE);
  for (let count = coarsest, weight = 1; count <= SIDE / 2; count *= 2, weight *= roughness) {
    const knots = Float32Array.from(
      { length: count * count },
      (_, at) => (random(seed + count, at) - 0.5) * 3.6 * weight,
    );
    // Each octave has a shift of its own, so that their lattices do not line up.
    const shift = random(seed, count) * count;
    const cell = Int32Array.from({ length: SIDE }, (_, at) => (at * count) / SIDE + shift);
    const blend = Float32Array.from(cell, (whole, at) => ramp(0, 1, (at * count) / SIDE + shift - whole));
    for (let row = 0; row < SIDE; row++) {
      const [above, below] = [(cell[row] % count) * count, ((cell[row] + 1) % count) * count];
      for (let col = 0; col < SIDE; col++) {
        const left = cell[col] & (count - 1);
        const right = (left + 1) & (count - 1);
        const top = knots[above + left] + (knots[above + right] - knots[above + left]) * blend[col];
        const bottom = knots[below + left] + (knots[below + right] - knots[below + left]) * blend[col];
        texture[row * SIDE + col] += top + (bottom - top) * blend[row];
      }
    }
  }
  return texture;
}

function sample(texture: Float32Array, x: number, y: number): number {
  const col = Math.floor(x);
  const row = Math.floor(y);
  const above = (row & (SIDE - 1)) * SIDE;
  const below = ((row + 1) & (SIDE - 1)) * SIDE;
  const left = col & (SIDE - 1);
  const right = (col + 1) & (SIDE - 1);
  const top = texture[above + left] + (texture[above + right] - texture[above + left]) * (x - col);
  const bottom = texture[below + left] + (texture[below + right] - texture[below + left]) * (x - col);
  return top + (bottom - top) * (y - row);
}

/** Made-up infrared weather: warm ground under low cloud, a jet stream's cirrus, storms, a hurricane and fires. */
export class Weather {
  private readonly lon = new Float32Array(CELLS).fill(Number.NaN);
  private readonly lat = new Float32Array(CELLS).fill(Number.NaN);
  private readonly ground = new Float32Array(CELLS);
  private readonly smooth = fractal(1, 4, 0.5);
  private readonly rough = fractal(2, 8, 0.68);
  private readonly view = new Geostationary(SECTOR.crs);
  private readonly bands: Scan = {
    7: new Float32Array(CELLS),
    13: new Float32Array(CELLS),
    14: new Float32Array(CELLS),
  };

  constructor() {
    const { width, step, x, y } = SECTOR;
    const point = { x: 0, y: 0 };
    for (let at = 0; at < CELLS; at++) {
      if (
        !this.view.fromTangents(Math.tan(x + (at % width) * step), Math.tan(y - Math.floor(at / width) * step), point)
      )
        continue;
      const { x: lon, y: lat } = point;
      const desert = Math.exp(-(((lon + 108) / 10) ** 2) - ((lat - 32) / 9) ** 2);
      const relief = sample(this.rough, lon * 13, lat * 15) * (0.5 + 3 * desert);
      this.lon[at] = lon;
      this.lat[at] = lat;
      this.ground[at] = 299 - 20 * ramp(24, 60, lat) + 13 * desert + relief;
    }
  }

  /** The scan at some hours into the simulation. The next call overwrites it. */
  scan(hours: number): Scan {
    const { 7: shortwave, 13: window, 14: longwave } = this.bands;
    for (let at = 0; at < CELLS; at++)
      window[at] = Number.isNaN(this.lon[at]) ? Number.NaN : this.layeredCloud(at, hours);
    for (const [index, [lon, lat, radius]] of NURSERIES.entries()) {
      // Two generations overlap, so that one grows as the other fades.
      for (const generation of [0, 1]) {
        const age = hours / 9 + random(index, 0) + generation / 2;
        const life = age % 1;
        const [east, north] = [0, 1].map(
          (axis) => 2.4 * random(4 * index + 2 * generation + axis, Math.floor(age)) - 1.2,
        );
        this.storm(lon + east + 4 * life, lat + north + life, radius * (0.15 + 0.85 * Math.sqrt(life)), life, hours);
      }
    }
    for (const [index, [lon, lat]] of PAIRS.entries()) {
      const apart = 1.5 + 1.3 * Math.cos(hours * 1.4 + 2 * index);
      const [east, north] = [lon + 3 * Math.sin(hours / 3 + index), lat + 1.5 * Math.cos(hours / 3 + index)];
      this.storm(east + 0.3 * apart, north - 0.8 * apart, 1.4, 0.4, hours);
      this.storm(east - 0.3 * apart, north + 0.8 * apart, 1.1, 0.4, hours);
    }
    this.hurricane(hours);
    for (let at = 0; at < CELLS; at++) {
      const chill = this.ground[at] - window[at];
      // Thin ice cloud lets warmth through at 3.9 µm, and water vapour cools 11.2 µm a little.
      shortwave[at] = window[at] + 2 + 11 * ramp(10, 60, chill);
      longwave[at] = window[at] - 1.1 + ramp(20, 80, chill);
    }
    for (const [index, [lon, lat]] of FIRES.entries()) {
      const heat = 70 + 22 * Math.sin(hours * 2 + index * 2);
      this.around(lon, lat, 0.2, (at, east, north) => {
        const glow =
          heat * Math.exp(-(east * east + north * north) / 0.006) * ramp(45, 20, this.ground[at] - window[at]);
        shortwave[at] += glow;
        window[at] += glow / 14;
        longwave[at] += glow / 16;
      });
    }
    return this.bands;
  }

  private layeredCloud(at: number, hours: number): number {
    const { smooth, rough } = this;
    const lon = this.lon[at];
    const lat = this.lat[at];
    const [x, y] = [lon - 0.45 * hours, lat];
    const bendX = sample(smooth, x * 3 + 90, y * 4 + hours);
    const bendY = sample(smooth, x * 3 - hours, y * 4 + 200);
    const fine = sample(rough, (lon - 0.2 * hours) * 24 + 9 * bendX, y * 27 + 9 * bendY);
    const low = sample(smooth, (lon - 0.2 * hours) * 6, y * 8 + 300) + 0.8 * fine;
    let kelvin = this.ground[at] + (281 - 0.3 * (lat - 25) - 4 * low - this.ground[at]) * ramp(0.35, 1.7, low);
    // High cloud streams along a meandering jet.
    const across = lat - 44 - 5.5 * Math.sin(x / 8.5) + 1.4 * bendY;
    const jet = Math.exp(-(across * across) / 34);
    const streaks = sample(rough, (x - 0.3 * hours) * 5 + 6 * bendX, across * 17);
    const high = sample(smooth, x * 5 + 14 * bendY, across * 11) * 0.7 + 0.42 * streaks + 0.2 * fine + 2.3 * jet - 0.8;
    kelvin += (236 - 5 * high - kelvin) * ramp(-0.1, 2.1, high);
    return kelvin;
  }

  private storm(lon: number, lat: number, radius: number, life: number, hours: number): void {
    const window = this.bands[13];
    const strength = ramp(0, 0.12, life) * ramp(1, 0.62, life);
    this.around(lon, lat, radius * 2.4, (at, east, north) => {
      const lumps = sample(this.rough, (this.lon[at] - 0.4 * hours) * 21 + 170, this.lat[at] * 25 + hours * 2);
      // The anvil is sharp upwind, and blown out to the north-east.
      const downwind = 0.87 * east + 0.5 * north;
      const reach = Math.hypot(downwind / (downwind > 0 ? 1.5 : 0.75), (0.87 * north - 0.5 * east) / 0.8) / radius;
      const edge = reach * (1 + 0.2 * lumps) + 0.05 * lumps;
      const top = 201 + 29 * edge + 2 * lumps - 6 * ramp(0.25, 0, edge);
      const cover =
        strength * ramp(downwind > 0 ? 1.25 + 0.1 * (downwind / radius) : 1.25, 0.62, edge) * ramp(1.55, 1.3, reach);
      if (top < window[at]) window[at] += (top - window[at]) * cover;
    });
  }

  private hurricane(hours: number): void {
    const window = this.bands[13];
    const [lon, lat] = [HURRICANE[0] + 3 * Math.sin(hours / 40), HURRICANE[1] + 1.5 * Math.cos(hours / 40)];
    this.around(lon, lat, 7, (at, east, north) => {
      const radius = Math.hypot(east, north);
      const angle = Math.atan2(north, east) + 1.9 * Math.log(radius + 0.4) - 0.5 * hours;
      const lumps = sample(this.rough, 26 * radius * Math.cos(angle), 26 * radius * Math.sin(angle));
      const density = 2.3 - 0.62 * radius + (0.62 * Math.cos(2 * angle) + 0.3 * lumps) * ramp(0.6, 2.6, radius);
      const top = 226 - 13 * density + lumps;
      const cover = ramp(-0.7, 0.9, density) * ramp(0.08, 0.36, radius) * ramp(7, 5.5, radius);
      if (top < window[at]) window[at] += (top - window[at]) * cover;
    });
  }

  /** Visits the cells within some degrees of a place, with their offsets from it. */
  private around(
    lon: number,
    lat: number,
    degrees: number,
    visit: (at: number, east: number, north: number) => void,
  ): void {
    const { width, height, step, x, y, crs } = SECTOR;
    const point = { x: 0, y: 0 };
    this.view.fromLonLat(lon, lat, point);
    const [col, row] = [Math.round((point.x / crs.height - x) / step), Math.round((y - point.y / crs.height) / step)];
    // A degree is 28 cells below the satellite, and fewer elsewhere.
    const cells = Math.ceil(degrees * 28);
    const shrink = Math.cos((lat * Math.PI) / 180);
    for (let down = Math.max(0, row - cells); down <= Math.min(height - 1, row + cells); down++) {
      for (let across = Math.max(0, col - cells); across <= Math.min(width - 1, col + cells); across++) {
        const at = down * width + across;
        const [east, north] = [(this.lon[at] - lon) * shrink, this.lat[at] - lat];
        if (east * east + north * north < degrees * degrees) visit(at, east, north);
      }
    }
  }
}
