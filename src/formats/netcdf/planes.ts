// Longitudes and latitudes that a file gives for every cell. They place a grid if it is regular in some CRS, and check it.

import type { Axes } from '../../raster/axes.js';
import type { Crs, Grid, Point, Transform } from '../../raster/grid.js';
import { locatorOf } from '../../raster/locator.js';
import { projection, wrapLongitude } from '../../raster/projection.js';
import { coordinates } from '../common/placement.js';
import { type Dataset, type Gridded, listedIn, type Variable } from '../datasets/dataset.js';
import { readValues } from '../datasets/packing.js';
import { isLatitude, isLongitude, localName } from './axes.js';
import { spacingOf } from './spacing.js';

/** Gives the positions in a window of the cells, at the first step or the last. */
type PlaneReader = (col: number, row: number, width: number, height: number, isLast?: boolean) => Float64Array;

export interface Planes {
  lons: PlaneReader | undefined;
  lats: PlaneReader;
  isSingle: boolean;
}

/** The lines of cells along each side whose positions are compared with the grid's. */
const CHECKED_LINES = 33;
/** A position may be off by this share of a cell, beyond its rounding. */
const TOLERANCE = 0.1;
const ROUNDING_DEGREES = 3e-5;

export function planesOf(dataset: Dataset, { variable, rowAxis, colAxis }: Gridded): Planes | undefined {
  const own = `${[rowAxis, colAxis].map((axis) => [variable.dimensions[axis], variable.shape[axis]])}`;
  const planes = [...listedIn(dataset, variable, 'coordinates'), ...dataset.variables.values()].filter(
    ({ type, dimensions, shape }) =>
      type && !shape.includes(0) && `${dimensions.map((name, axis) => [name, shape[axis]]).slice(-2)}` === own,
  );
  const lons = planes.find((plane) => isLongitude(plane) || /^(xlong(_[mcuv])?|nav_lon|lons)$/i.test(localName(plane)));
  const lats = planes.find((plane) => isLatitude(plane) || /^(xlat(_[mcuv])?|nav_lat|lats)$/i.test(localName(plane)));
  const reader =
    (plane: Variable): PlaneReader =>
    (col, row, width, height, isLast) => {
      const { shape } = plane;
      const at = shape.map((length, axis) => (isLast && axis < shape.length - 2 ? length - 1 : 0));
      return readValues(plane, {
        at,
        rowAxis: shape.length - 2,
        colAxis: shape.length - 1,
        window: { col, row, width, height },
      });
    };
  return lats && { lons: lons && reader(lons), lats: reader(lats), isSingle: lats.type === 'float32' };
}

const spread = (cells: number, count: number): number[] => [
  ...new Set(Array.from({ length: count }, (_, i) => Math.round((i * (cells - 1)) / (count - 1)))),
];

function degreesApart(a: Point, b: Point): number {
  return Math.hypot(wrapLongitude(a.x - b.x) * Math.cos((b.y * Math.PI) / 180), a.y - b.y);
}

/** Whether some cell of a lattice lies further from its stated position than `allowed` gives for its half diagonal. */
function isOff(
  { lons, lats }: Planes,
  grid: Grid,
  lines: number,
  allowed: (halfDiagonal: number) => number,
  isLast?: boolean,
): boolean {
  const locator = locatorOf(grid);
  const [here, corner] = [
    { x: 0, y: 0 },
    { x: 0, y: 0 },
  ];
  return spread(grid.height, lines).some((row) => {
    const [xs, ys] = [lons?.(0, row, grid.width, 1, isLast), lats(0, row, grid.width, 1, isLast)];
    return spread(grid.width, lines).some((col) => {
      if (!locator?.toLonLat(col + 0.5, row + 0.5, here) || !locator.toLonLat(col + 1, row + 1, corner)) return false;
      return (
        Math.abs(ys[col]) <= 90 &&
        degreesApart(here, { x: xs?.[col] ?? here.x, y: ys[col] }) > allowed(degreesApart(here, corner))
      );
    });
  });
}

/** Whether they put a grid that has axes of its own somewhere else. Some files give corners for centres. */
export function contradicts(planes: Planes, grid: Grid): boolean {
  return isOff(planes, grid, 3, (half) => Math.max(Math.min(1.1 * half, 0.05), 1e-4));
}

/** The first row and the first column, if longitudes run along one and latitudes along the other. */
function axesInDegrees(lons: PlaneReader, { lats, isSingle }: Planes, width: number, height: number): Axes[] {
  return [false, true].flatMap((turned) => {
    const cols = spacingOf('', (turned ? lats : lons)(0, 0, width, 1), isSingle, turned ? 'latitude' : 'longitude');
    const rows = spacingOf('', (turned ? lons : lats)(0, 0, 1, height), isSingle, turned ? 'longitude' : 'latitude');
    if (typeof cols === 'string' || typeof rows === 'string' || 'only' in cols || 'only' in rows) return [];
    return [cols, rows].some((axis) => 'step' in axis && axis.step === 0)
      ? []
      : [{ cols, rows, ...(turned && { turned }) }];
  });
}

/** The line of least squares through values at indexes, as its step and its value at the outer edge of index 0. */
function fitLine(points: [index: number, value: number][]): [edge: number, step: number] {
  const mean = (of: (point: number[]) => number): number =>
    points.reduce((sum, point) => sum + of(point), 0) / points.length;
  const [index, value] = [mean(([i]) => i), mean(([, v]) => v)];
  const step = mean(([i, v]) => (i - index) * (v - value)) / mean(([i]) => (i - index) ** 2);
  return [value - step * (index + 0.5), step];
}

function transformIn(crs: Crs, lons: PlaneReader, { lats }: Planes, width: number, height: number): Transform[] {
  const project = projection(crs);
  const [across, down]: [number, number][][] = [[], []];
  const point = { x: 0, y: 0 };
  for (const row of spread(height, CHECKED_LINES)) {
    const [xs, ys] = [lons(0, row, width, 1), lats(0, row, width, 1)];
    for (const col of spread(width, CHECKED_LINES)) {
      if (!(Math.abs(ys[col]) <= 90 && project.fromLonLat(wrapLongitude(xs[col]), ys[col], point))) continue;
      across.push([col, point.x]);
      down.push([row, point.y]);
    }
  }
  const [[left, dx], [top, dy]] = [fitLine(across), fitLine(down)];
  return Number.isFinite(left + top) && dx * dy !== 0 ? [[left, dx, 0, top, 0, dy]] : [];
}

/** The grid that the positions form in a declared CRS or in degrees. Undefined for a swath, or a nest that moves. */
export function regularGrid(
  planes: Planes,
  width: number,
  height: number,
  declared: Crs | undefined,
): Grid | undefined {
  const { lons } = planes;
  if (!lons) return undefined;
  const crs: Crs = { kind: 'geographic' };
  const candidates: Grid[] = [
    ...(declared && declared.kind !== 'geographic' ? transformIn(declared, lons, planes, width, height) : []).map(
      (transform) => ({ width, height, transform, crs: declared }),
    ),
    ...axesInDegrees(lons, planes, width, height).map((axes) => ({ width, height, ...coordinates(axes), crs })),
  ];
  const allowed = (half: number): number => TOLERANCE * half + ROUNDING_DEGREES;
  return candidates.find(
    (grid) => !isOff(planes, grid, CHECKED_LINES, allowed) && !isOff(planes, grid, 3, allowed, true),
  );
}
