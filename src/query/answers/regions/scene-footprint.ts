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

const boxes = new LRUCache<string, { bbox: number[] | null }>({ max: 1000 });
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

/** The outline of the part of a grid that lies on the Earth, cut at the antimeridian. */
export async function sceneOutline(run: QueryRun, grid: Grid): Promise<Region['geometry']> {
  const key = JSON.stringify(grid);
  const known = outlines.get(key);
  if (known) return known.outline;
  const locator = locatorOf(grid);
  if (!locator || !sceneBbox(grid)) return null;
  const { width, height } = grid;
  const out = new TextBuffer();
  const border = [0, 0, 0, height, width, height, width, 0];
  await writeGeometry(run, out, locator, border, Math.max(width, height) / SIDE_VERTICES);
  const outline = JSON.parse(Buffer.from(out.take()).toString());
  outlines.set(key, { outline });
  return outline;
}
