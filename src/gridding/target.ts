import type { GridOptions } from '../config/grid-options.js';
import { IsoquadError } from '../errors/errors.js';
import type { Point } from '../raster/grid.js';
import { type Crs, crsName, type Grid } from '../raster/grid.js';
import { type Locator, locatorOf } from '../raster/locator.js';
import { projection } from '../raster/projection.js';
import type { Stations } from './stations.js';
import { inDegrees } from './tables/degrees.js';

const DEFAULT_SIDE = 500;
const MAX_CELLS = 2 ** 32;
const MAX_SIDE = 2 ** 20;

/** It has a transform, or else uneven axes and a CRS. */
export type PlacedGrid = Grid;

const badGrid = (message: string): IsoquadError => new IsoquadError('usage', 'bad-grid', message);

/** The nearest of 1, 2 and 5 times a power of ten. */
function roundSize(size: number): number {
  const [digits, exponent] = size.toExponential().split('e').map(Number);
  return Number(`${digits < 1.5 ? 1 : digits < 3.5 ? 2 : digits < 7.5 ? 5 : 10}e${exponent}`);
}

function likeGrid(like: Grid, layer: string | undefined, crs: Crs | undefined): PlacedGrid {
  if (!(like.transform || locatorOf(like)) || (crs && !like.crs)) {
    throw badGrid(`The cells of layer "${layer}" have no positions. Use --bounds in place of --like.`);
  }
  if (like.crs && !crs) throw badGrid(`The stations have no CRS, so they cannot be placed on "${layer}". Give --crs.`);
  return like;
}

/** The grid to fill: another layer's, or a north-up one in the stations' CRS. */
export function targetGrid({ crs, bounds }: Stations, options: GridOptions, like: Grid | undefined): PlacedGrid {
  if (like) return likeGrid(like, options.like, crs);
  const degrees = inDegrees(crs);
  let [west, south, east, north] = options.bounds ?? bounds;
  if (degrees && west > east) east += 360;
  if (west > east) throw badGrid(`--bounds has west ${west} beyond east ${east}. The order is west,south,east,north.`);
  if (degrees && (south < -90 || north > 90 || east - west > 360)) {
    throw badGrid(`--bounds ${options.bounds} are not degrees, as the stations are. Give west,south,east,north.`);
  }
  const size = options.cellSize ?? roundSize((Math.max(east - west, north - south) || 1) / DEFAULT_SIDE);
  if (!options.bounds && (!options.size || west === east || south === north)) {
    // Whole cells around the stations, with none of them on the east or south edge, which belongs to no cell.
    const edge = (cells: number): number => Number((cells * size).toPrecision(15));
    [west, east] = [edge(Math.floor(west / size)), edge(Math.floor(east / size) + 1)];
    [south, north] = [edge(Math.ceil(south / size) - 1), edge(Math.ceil(north / size))];
    if (degrees) [south, east, north] = [Math.max(south, -90), Math.min(east, west + 360), Math.min(north, 90)];
  }
  const cover = (length: number): number => Math.max(1, Math.ceil(length / size - 1e-6));
  const [width, height] = options.size ?? [cover(east - west), cover(north - south)];
  if (!(width * height <= MAX_CELLS && Math.max(width, height) <= MAX_SIDE)) {
    const remedy = 'Give a larger --cell-size, which is in the units of the CRS, or smaller --bounds.';
    throw new IsoquadError('limit', 'grid-too-large', `A grid of ${width} by ${height} cells is too large. ${remedy}`);
  }
  const [across, down] = options.size ? [(east - west) / width, (north - south) / height] : [size, size];
  return { width, height, transform: [west, across, 0, north, 0, -down], crs };
}

/** Sets `out` to the centre of a cell. False if it has no position. */
export type CellLocator = (col: number, row: number, out: Point) => boolean;

/** Finds the centres of a grid's cells in a CRS, which is the grid's own if there is none. */
export function cellLocator(grid: PlacedGrid, crs: Crs | undefined): CellLocator {
  const same = !crs || !grid.crs || crsName(crs) === crsName(grid.crs);
  const locator = same ? undefined : locatorOf(grid);
  if (crs && locator) {
    const target = projection(crs);
    return (col, row, out) => locator.toLonLat(col + 0.5, row + 0.5, out) && target.fromLonLat(out.x, out.y, out);
  }
  const t = grid.transform;
  const limit = inDegrees(grid.crs) ? 90 : Infinity;
  if (!t) {
    const uneven = locatorOf(grid) as Locator;
    return (col, row, out) => {
      uneven.toProjected(col + 0.5, row + 0.5, out);
      return Math.abs(out.y) <= limit;
    };
  }
  return (col, row, out) => {
    out.x = t[0] + (col + 0.5) * t[1] + (row + 0.5) * t[2];
    out.y = t[3] + (col + 0.5) * t[4] + (row + 0.5) * t[5];
    return Math.abs(out.y) <= limit;
  };
}
