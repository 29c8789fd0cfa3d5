// Where a scene lies on the Earth, as a box and as an outline. Scene after scene has the same grid, so both are kept.
import { LRUCache } from 'lru-cache';
import type { Region } from '../../../api/answers.js';
import { footprint } from '../../../raster/footprint.js';
import type { Grid } from '../../../raster/grid.js';
import { locatorOf } from '../../../raster/locator.js';
import type { QueryRun } from '../../evaluator/run/query-run.js';
import { TextBuffer } from '../output/text-buffer.js';
import { writeGeometry } from './geography.js';

/** Vertices along the longer side of an outline. */
const SIDE_VERTICES = 24;

/** Bounded by the length of the grids' JSON, which is short unless their axes are uneven. */
const boxes = new LRUCache<string, { bbox: number[] | null }>({
  maxSize: 2 ** 22,
  sizeCalculation: (_, key) => key.length,
});
const outlines = new LRUCache<string, { outline: Region['geometry'] }>({ max: 1000 });

export function sceneBbox(grid: Grid): number[] | null {
  const key = JSON.stringify(grid);
  let known = boxes.get(key);
  if (!known) {
    const locator = locatorOf(grid);
    known = { bbox: (locator && footprint(locator)) ?? null };
    boxes.set(key, known);
  }
  return known.bbox;
}

/** Moves each position that lies outside a box to the nearest of its edges. */
function keepWithin(bbox: number[], coordinates: unknown[]): void {
  if (typeof coordinates[0] !== 'number') {
    for (const inner of coordinates) keepWithin(bbox, inner as unknown[]);
    return;
  }
  const [[west, south, east, north], [lon, lat]] = [bbox, coordinates as number[]];
  const isInside = west <= east ? lon >= west && lon <= east : lon >= west || lon <= east;
  if (!isInside) coordinates[0] = Math.abs(lon - west) < Math.abs(lon - east) ? west : east;
  coordinates[1] = Math.max(south, Math.min(north, lat));
}

/** The outline of the part of a grid that lies on the Earth, cut at the antimeridian. It lies within `sceneBbox`. */
export async function sceneOutline(run: QueryRun, grid: Grid): Promise<Region['geometry']> {
  const key = JSON.stringify(grid);
  const known = outlines.get(key);
  if (known) return known.outline;
  const locator = locatorOf(grid);
  const bbox = sceneBbox(grid);
  if (!locator || !bbox) return null;
  const { width, height } = grid;
  const out = new TextBuffer();
  const border = [0, 0, 0, height, width, height, width, 0];
  await writeGeometry(run, out, locator, border, Math.max(width, height) / SIDE_VERTICES);
  const outline = JSON.parse(Buffer.from(out.take()).toString());
  // The two are sampled at different points, and a corner that lies in space is drawn a little past the limb.
  if (outline) keepWithin(bbox, outline.coordinates);
  outlines.set(key, { outline });
  return outline;
}
