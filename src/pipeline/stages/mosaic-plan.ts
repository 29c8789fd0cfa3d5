// Where an object lies in a mosaic.
import { TILE_SIZE } from '../../bmmq/index-options.js';
import { IsoquadError } from '../../errors/errors.js';
import type { Field } from '../../formats/common/raster-file.js';
import { cropGrid, type Grid, overlap, type Window } from '../../raster/grid.js';
import type { MosaicRule } from '../rules/mosaic-rule.js';

export interface PartPosition {
  /** The whole mosaic's. */
  grid: Grid;
  tileSize: number;
  parts: number;
  /** The object's cells on that grid. It may reach beyond it. */
  window: Window;
  /** A later object with the same id takes this one's place. */
  id: string;
}

/** Each part rebuilds the tiles that it shares, so they are small; but every query reads the list of them. */
const LEAST_TILE_SIZE = 1024;
const MANY_TILES = 500;
const MAX_TILES = 10_000;

export function badPart(uri: string, problem: string): IsoquadError {
  return new IsoquadError('bad-input', 'bad-mosaic-part', `${uri} cannot be part of a mosaic: ${problem}`);
}

/** The part's own cells, continued out to the first edges at or beyond the bounds. */
function gridOfBounds(part: Grid, [west, south, east, north]: readonly number[]): Grid {
  const t = part.transform as number[];
  const span = (a: number, b: number): number[] => [
    Math.floor(Math.min(a, b) + 0.01),
    Math.ceil(Math.max(a, b) - 0.01),
  ];
  const [col, right] = span((west - t[0]) / t[1], (east - t[0]) / t[1]);
  const [row, bottom] = span((north - t[3]) / t[5], (south - t[3]) / t[5]);
  return cropGrid(part, { col, row, width: right - col, height: bottom - row });
}

export function placePart(uri: string, { grid: part, mosaic: declared }: Field, rule: MosaicRule): PartPosition {
  const t = part.transform;
  if (t?.[2] !== 0 || t[4] !== 0)
    throw badPart(uri, 'it is rotated, or says nothing of where it lies. Warp it with gdalwarp.');
  const grid = rule.bounds ? gridOfBounds(part, rule.bounds) : declared?.grid;
  const parts = rule.parts ?? declared?.parts;
  if (!grid?.transform || !parts)
    throw badPart(uri, "it does not declare the whole scene. Give the mosaic's bounds and parts.");

  const [col, row] = [Math.round((t[0] - grid.transform[0]) / t[1]), Math.round((t[3] - grid.transform[3]) / t[5])];
  const window = { col, row, width: part.width, height: part.height };
  if (!overlap(window, { col: 0, row: 0, width: grid.width, height: grid.height })) {
    throw badPart(
      uri,
      `its corner at ${t[0]}, ${t[3]} and all of its cells lie outside the bounds. Give them in the file's own coordinates.`,
    );
  }
  const tiles = (size: number): number => Math.ceil(grid.width / size) * Math.ceil(grid.height / size);
  if (tiles(TILE_SIZE) > MAX_TILES)
    throw badPart(
      uri,
      `the bounds hold ${grid.width}×${grid.height} of its cells, which is too many. Check their units.`,
    );
  let tileSize = LEAST_TILE_SIZE;
  while (tileSize < TILE_SIZE && tiles(tileSize) > MANY_TILES) tileSize *= 2;
  // A sectorized tile that is sent again has a new name.
  return { grid, tileSize, parts, window, id: declared ? `${col},${row}` : uri };
}
