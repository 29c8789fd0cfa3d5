import type { Geostationary } from './geostationary.js';
import { axesOf, type Cut, type Point, piecesInWhole } from './grid.js';
import type { Locator } from './locator.js';

/** The km² of ground under a rectangle of cells; cells without a position have none. */
export type GroundArea = (col: number, row: number, width: number, height: number) => number;

// WGS 84, in kilometres.
const RADIUS = 6378.137;
const ECCENTRICITY = 0.08181919084262149;
const RADIANS = Math.PI / 180;

function halves(area: GroundArea, col: number, row: number, width: number, height: number): number {
  const half = Math.max(width, height) >> 1;
  if (width >= height) return area(col, row, half, height) + area(col + half, row, width - half, height);
  return area(col, row, width, half) + area(col, row + half, width, height - half);
}

function fixedGridArea(locator: Locator, view: Geostationary): GroundArea {
  const { transform } = locator;
  const cellAngle = Math.abs(transform[1]) / view.crs.height;
  const cell = (cellAngle * Math.abs(transform[5])) / view.crs.height / 1e6;
  const area: GroundArea = (col, row, width, height) => {
    const x = locator.across[2 * col + width];
    const y = locator.down[2 * row + height];
    const size = Math.max(width, height);
    // The density at the middle serves for a rectangle that is small beside its distance from the limb.
    const margin = 1 + 100 * size * cellAngle;
    if (size > 1 && (size > 16 || !view.sees(x * margin, y * margin))) return halves(area, col, row, width, height);
    return view.areaDensity(x, y, cellAngle) * cell * width * height;
  };
  return area;
}

/** The area between the equator and a latitude, for each radian of longitude. */
function zone(lat: number): number {
  const sine = Math.sin(Math.max(-90, Math.min(90, lat)) * RADIANS) * ECCENTRICITY;
  return ((RADIUS ** 2 * (1 - ECCENTRICITY ** 2)) / (2 * ECCENTRICITY)) * (sine / (1 - sine * sine) + Math.atanh(sine));
}

/** Half the cross product of the diagonals between the corners, in space. */
function cornerArea(locator: Locator, col: number, row: number, size: number): number {
  const point: Point = { x: 0, y: 0 };
  const corners: number[][] = [];
  for (let i = 0; i < 4; i++) {
    if (!locator.toLonLat(col + (i & 1) * size, row + (i >> 1) * size, point)) return 0;
    const [lon, lat] = [point.x * RADIANS, point.y * RADIANS];
    const normal = RADIUS / Math.sqrt(1 - (ECCENTRICITY * Math.sin(lat)) ** 2);
    const out = normal * Math.cos(lat);
    corners.push([out * Math.cos(lon), out * Math.sin(lon), normal * (1 - ECCENTRICITY ** 2) * Math.sin(lat)]);
  }
  const a = corners[3].map((value, axis) => value - corners[0][axis]);
  const b = corners[2].map((value, axis) => value - corners[1][axis]);
  return Math.hypot(a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]) / 2;
}

function projectedArea(locator: Locator): GroundArea {
  // Within a patch some 10 km across, cells differ by less than a thousandth, so they share one measurement.
  const middle = cornerArea(locator, locator.grid.width >> 1, locator.grid.height >> 1, 1);
  const patch = middle > 0 && !locator.grid.axes ? 2 ** Math.max(0, Math.floor(Math.log2(10 / Math.sqrt(middle)))) : 1;
  const known = new Map<number, number>();
  const area: GroundArea = (col, row, width, height) => {
    const [left, top] = [col - (col % patch), row - (row % patch)];
    if (col + width > left + patch || row + height > top + patch) return halves(area, col, row, width, height);
    const key = top * locator.grid.width + left;
    if (known.size > 100_000) known.clear();
    const whole = known.get(key) ?? cornerArea(locator, left, top, patch);
    known.set(key, whole);
    return (whole * width * height) / patch ** 2;
  };
  return area;
}

/** For cells that lie between meridians and parallels. */
function zoneArea(locator: Locator): GroundArea {
  const near: Point = { x: 0, y: 0 };
  const far: Point = { x: 0, y: 0 };
  return (col, row, width, height) => {
    locator.toProjected(col, row, near);
    locator.toProjected(col + width, row + height, far);
    return Math.abs((zone(near.y) - zone(far.y)) * (far.x - near.x) * RADIANS);
  };
}

function cutArea(cut: Cut, ofWhole: GroundArea): GroundArea {
  if (!cut.seam) return (col, row, width, height) => ofWhole(cut.col + col, cut.row + row, width, height);
  return (col, row, width, height) =>
    piecesInWhole(cut, { col, row, width, height }).reduce(
      (sum, { window }) => sum + ofWhole(window.col, window.row, window.width, window.height),
      0,
    );
}

export function groundArea(locator: Locator): GroundArea {
  if (locator.whole) return cutArea(locator.grid.cut as Cut, groundArea(locator.whole));
  if (locator.fixedGrid) return fixedGridArea(locator, locator.fixedGrid);
  return locator.grid.crs?.kind === 'geographic' && axesOf(locator.grid) ? zoneArea(locator) : projectedArea(locator);
}
