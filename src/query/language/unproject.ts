// Outlines that are given in a projected CRS, as longitudes and latitudes.
import { type Projection, wrapLongitude } from '../../raster/projection.js';

type Pair = [number, number];

/** An edge is straight in its own CRS, so it gets vertices until it bends by less than about 10 cm between them. */
const TOLERANCE_DEGREES = 1e-6;
const MAX_HALVINGS = 10;

/** Undefined for a point that is not on the Earth. The longitude is the one nearest to `near`. */
export function unprojectPoint([x, y]: Pair, projection: Projection, near: number = 0): Pair | undefined {
  const point = { x: 0, y: 0 };
  return projection.toLonLat(x, y, point) ? [near + wrapLongitude(point.x - near), point.y] : undefined;
}

export function unprojectRing(ring: readonly Pair[], projection: Projection): Pair[] | undefined {
  const first = unprojectPoint(ring[0], projection);
  if (!first) return undefined;
  const placed = [first];

  function follow(from: Pair, to: Pair, halvings: number): boolean {
    const start = placed[placed.length - 1];
    const half: Pair = [(from[0] + to[0]) / 2, (from[1] + to[1]) / 2];
    const middle = unprojectPoint(half, projection, start[0]);
    const end = middle && unprojectPoint(to, projection, middle[0]);
    if (!middle || !end) return false;
    const bend = Math.hypot(middle[0] - (start[0] + end[0]) / 2, middle[1] - (start[1] + end[1]) / 2);
    if (bend > TOLERANCE_DEGREES && halvings < MAX_HALVINGS)
      return follow(from, half, halvings + 1) && follow(half, to, halvings + 1);
    placed.push(end);
    return true;
  }

  if (!ring.every((from, i) => follow(from, ring[(i + 1) % ring.length], 0))) return undefined;
  const [lon] = placed[placed.length - 1];
  if (Math.abs(lon - first[0]) < 180) return placed;
  // A ring that ends a turn from where it began goes round a pole.
  const pole = first[1] > 0 ? 90 : -90;
  return [...placed, [lon, pole], [first[0], pole]];
}
