import type { Point } from './grid.js';
import type { Locator } from './locator.js';
import { wrapLongitude } from './projection.js';

const STEPS = 64;

/** From a point on the Earth towards one that is not, sets `out` to the last position on the way. */
export function lastPosition(locator: Locator, on: Point, off: Point, out: Point): void {
  let [near, far] = [0, 1];
  const locate = (share: number): boolean =>
    locator.toLonLat(on.x + share * (off.x - on.x), on.y + share * (off.y - on.y), out);
  for (let step = 0; step < 32; step++) {
    if (locate((near + far) / 2)) near = (near + far) / 2;
    else far = (near + far) / 2;
  }
  locate(near);
}

/** The narrowest span of longitude that holds them all: the circle less its widest gap. */
function longitudeSpan(lons: number[]): [west: number, east: number] {
  lons.sort((a, b) => a - b);
  let [west, east] = [lons[0], lons[lons.length - 1]];
  let widest = west + 360 - east;
  for (let i = 1; i < lons.length; i++) {
    if (lons[i] - lons[i - 1] > widest) [widest, west, east] = [lons[i] - lons[i - 1], lons[i], lons[i - 1]];
  }
  return widest < 1.5 * (360 / STEPS) ? [-180, 180] : [west, -wrapLongitude(-east)];
}

/** Samples of uneven longitudes can lie far apart, so there the span comes from the outer edges. */
function unevenSpan({ grid, transform: t }: Locator): [west: number, east: number] | undefined {
  if (!grid.axes || grid.crs?.kind !== 'geographic') return undefined;
  const span = t[1] * grid.width + t[2] * grid.height;
  const west = Math.min(t[0], t[0] + span);
  return Math.abs(span) > 360 - 1e-6 ? [-180, 180] : [wrapLongitude(west), -wrapLongitude(-west - Math.abs(span))];
}

/** West, south, east and north of what a grid covers, with west above east across the antimeridian. */
export function footprint(locator: Locator): number[] | undefined {
  const { width, height } = locator.grid;
  const [lons, lats]: number[][] = [[], []];
  const out: Point = { x: 0, y: 0 };
  const at = (i: number): Point => ({
    x: (width * (i % (STEPS + 1))) / STEPS,
    y: (height * Math.floor(i / (STEPS + 1))) / STEPS,
  });
  const keep = (): void => {
    lons.push(out.x);
    lats.push(out.y);
  };
  const onEarth: boolean[] = [];
  for (let i = 0; i < (STEPS + 1) ** 2; i++) {
    onEarth[i] = locator.toLonLat(at(i).x, at(i).y, out);
    if (onEarth[i]) keep();
    for (const before of [i % (STEPS + 1) > 0 ? i - 1 : -1, i - STEPS - 1]) {
      if (before < 0 || onEarth[before] === onEarth[i]) continue;
      lastPosition(locator, at(onEarth[i] ? i : before), at(onEarth[i] ? before : i), out);
      keep();
    }
  }
  if (lons.length === 0) return undefined;
  const poles = [-90, 90].filter(
    (lat) =>
      !locator.inDegrees &&
      locator.fromLonLat(0, lat, out) &&
      out.x >= 0 &&
      out.x <= width &&
      out.y >= 0 &&
      out.y <= height,
  );
  const [west, east] = poles.length > 0 ? [-180, 180] : (unevenSpan(locator) ?? longitudeSpan(lons));
  return [west, Math.min(...lats, ...poles), east, Math.max(...lats, ...poles)].map(
    (degrees) => Math.round(degrees * 1e6) / 1e6,
  );
}
