// What the trees of all of a reduction's scans say of its result, page by page.
import { morton, PAGE } from '../../../bmmq/morton.js';
import { ReducedBounds } from '../../plan/reduced-bounds.js';
import { MAX_SCANS_AHEAD } from '../run/read-ahead.js';
import { settle } from '../views/loader.js';
import { type ReductionContext, type Scan, scanGroups } from './scan.js';

/** The side of the squares for which a tree is made. */
export const TREE_SIDE = 4096;

/** A full quadtree of bounds: a low and a high for each square of each size from a page up, in Morton order. */
export type ReducedTree = Float64Array;

const PAGES = (TREE_SIDE / PAGE) ** 2;

/** Where the bounds of an aligned square begin in its tree. */
export function nodeOf(col: number, row: number, size: number): number {
  const across = TREE_SIDE / size;
  return 2 * ((across * across - 1) / 3 + morton(((col % TREE_SIDE) / size) | 0, ((row % TREE_SIDE) / size) | 0));
}

/** Adds the number, low and high of each page in a square where a scan may have something. */
function descend(scan: Scan, { grid }: ReductionContext, left: number, top: number, found: number[]): number[] {
  const visit = (col: number, row: number, size: number): void => {
    if (col >= grid.width || row >= grid.height || !scan.probe(col, row, size)) return;
    if (size === PAGE) found.push(morton((col - left) / PAGE, (row - top) / PAGE), scan.low, scan.high);
    else for (let i = 0, half = size >> 1; i < 4; i++) visit(col + (i & 1) * half, row + (i >> 1) * half, half);
  };
  // A scan that its own extremes rule out is never opened.
  if (scan.probe(0, 0, Infinity)) visit(left, top, TREE_SIDE);
  return found;
}

export async function reducedTree(reduction: ReductionContext, left: number, top: number): Promise<ReducedTree> {
  const { run, call, grid } = reduction;
  const bounds = new ReducedBounds(call.name, PAGES);
  for (const { scans } of scanGroups(reduction, () => MAX_SCANS_AHEAD)) {
    const lists = await Promise.all(
      scans.map((scan) => settle(run, scan.views, () => descend(scan, reduction, left, top, []))),
    );
    for (const [i, found] of lists.entries())
      for (let at = 0; at < found.length; at += 3) bounds.add(found[at], found[at + 1], found[at + 2], scans[i].time);
  }
  bounds.end();

  const tree = new Float64Array(nodeOf(0, 0, PAGE) + 2 * PAGES).map((_, at) => (at % 2 ? -Infinity : Infinity));
  for (let row = top; row < Math.min(grid.height, top + TREE_SIDE); row += PAGE) {
    for (let col = left; col < Math.min(grid.width, left + TREE_SIDE); col += PAGE) {
      const page = morton((col - left) / PAGE, (row - top) / PAGE);
      for (let size = PAGE; size <= TREE_SIDE; size *= 2) {
        const node = nodeOf(col, row, size);
        tree[node] = Math.min(tree[node], bounds.lows[page]);
        tree[node + 1] = Math.max(tree[node + 1], bounds.highs[page]);
      }
    }
  }
  return tree;
}
