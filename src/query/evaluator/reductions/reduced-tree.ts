// What the trees of all of a reduction's scans say of its result, page by page.
import { coveringSide, morton, mortonCol, mortonRow, PAGE } from '../../../bmmq/morton.js';
import type { Grid } from '../../../raster/grid.js';
import { ReducedBounds } from '../../plan/bounds/reduced-bounds.js';
import { descend, ENTER, PASS } from '../conditions/descent.js';
import { isElsewhere } from '../run/grid-part.js';
import { MAX_SCANS_AHEAD } from '../run/read-ahead.js';
import { type OpenScan, type Reducing, scanGroups } from './open-scans.js';

/** A full quadtree of bounds: a low and a high for each square of each size from a page up, in Morton order. */
export type ReducedTree = Float64Array;

/** The side of the squares of a grid for which a tree is made. */
export function treeSide({ width, height }: Grid): number {
  return Math.min(4096, coveringSide(width, height));
}

/** Where the bounds of an aligned square begin in its tree. */
export function nodeOf(side: number, col: number, row: number, size: number): number {
  const across = side / size;
  return 2 * ((across * across - 1) / 3 + morton(((col % side) / size) | 0, ((row % side) / size) | 0));
}

/** The tree of a square. With a part of the grid, it has only that part's pages. */
export async function reducedTree(reducing: Reducing, left: number, top: number): Promise<ReducedTree> {
  const { raster, part } = reducing;
  const { width, height } = raster.grid;
  const side = treeSide(raster.grid);
  const pages = (side / PAGE) ** 2;
  const bounds = new ReducedBounds(raster.call.name, pages);
  /** The number, low and high of each page in which a scan may have something. */
  const found = new Float64Array(3 * pages);
  let length = 0;
  let open: OpenScan;
  const visit = (col: number, row: number, size: number): number => {
    if (col >= width || row >= height || isElsewhere(part, col, row, size)) return PASS;
    const own = open.bounds(col, row, size, Math.min(size, width - col) * Math.min(size, height - row));
    if (!own || size > PAGE) return own ? ENTER : PASS;
    found[length++] = morton((col - left) >> 7, (row - top) >> 7);
    found[length++] = own.low;
    found[length++] = own.high;
    return PASS;
  };
  const askForTrees = (col: number, row: number, size: number): number => {
    const isOwn = col < width && row < height && !isElsewhere(part, col, row, size);
    return isOwn && open.bounds(col, row, size, 0) && size > open.tileSize ? ENTER : PASS;
  };

  for (const { scans, loader } of scanGroups(reducing, () => MAX_SCANS_AHEAD)) {
    // The trees of all the group's scans are asked for at once. The tiles of a mosaic may be smaller than the square.
    for (open of scans) descend(left, top, side, askForTrees);
    if (loader.isMissing) await loader.load();
    await loader.each(0, scans.length, (index) => {
      [open, length] = [scans[index], 0];
      descend(left, top, side, visit);
      if (loader.isMissing) return;
      for (let at = 0; at < length; at += 3) bounds.add(found[at], found[at + 1], found[at + 2], open.scan.time);
    });
  }
  bounds.end();

  const tree = new Float64Array(nodeOf(side, 0, 0, PAGE) + 2 * pages);
  for (let page = 0, at = nodeOf(side, 0, 0, PAGE); page < pages; page++, at += 2) {
    const [col, row] = [left + PAGE * mortonCol(page), top + PAGE * mortonRow(page)];
    const isOwn = col < width && row < height && !isElsewhere(part, col, row, PAGE);
    tree[at] = isOwn ? bounds.lows[page] : Infinity;
    tree[at + 1] = isOwn ? bounds.highs[page] : -Infinity;
  }
  // The children of node n are the nodes from 4n + 1 on.
  for (let at = nodeOf(side, 0, 0, PAGE) - 2; at >= 0; at -= 2) {
    const first = 4 * at + 2;
    tree[at] = Math.min(tree[first], tree[first + 2], tree[first + 4], tree[first + 6]);
    tree[at + 1] = Math.max(tree[first + 1], tree[first + 3], tree[first + 5], tree[first + 7]);
  }
  return tree;
}
