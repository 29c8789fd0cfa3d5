// Which regions of two scans share cells.
import { type Point, sameGrid } from '../../../raster/grid.js';
import type { QueryRun } from '../../evaluator/run/query-run.js';
import { cellMap, type NamedGrid, needLocator } from '../../plan/rasters/grid-match.js';
import { REGIONS } from '../regions/page-runs.js';
import { eachRow, type LabelledRuns } from '../regions/runs.js';

/** The runs of a scan's `count` regions, and the grid that they lie on. */
export interface PlacedRuns extends LabelledRuns {
  count: number;
  base: NamedGrid;
}

/** For each region of one scan, its largest link in the other, or -1. Regions are numbered from the largest. */
export interface Links {
  parents: Int32Array;
  children: Int32Array;
}

function labelAt({ first, start, end, labels }: LabelledRuns, { x, y }: Point): number {
  for (let [low, high] = [first[y], first[y + 1] - 1]; low <= high; ) {
    const middle = (low + high) >> 1;
    if (x < start[middle]) high = middle - 1;
    else if (x >= end[middle]) low = middle + 1;
    else return labels[middle];
  }
  return -1;
}

/** Each cell of the other grid takes the region of the cell that holds its centre, as layers are resampled. */
async function resample(run: QueryRun, runs: PlacedRuns, base: PlacedRuns['base']): Promise<LabelledRuns> {
  if (sameGrid(runs.base.grid, base.grid)) return runs;
  const purpose = 'comparing scans on different grids';
  const map = cellMap(needLocator(base, purpose), needLocator(runs.base, purpose));
  const { width, height } = base.grid;
  const first = new Int32Array(height + 1);
  const [start, end, labels] = [[], [], []] as number[][];
  const at: Point = { x: 0, y: 0 };
  const heldBefore = run.memory.held;
  for (let row = 0; row < height; row++) {
    for (let col = 0, open = -1; col <= width; col++) {
      const label = col < width && map.find(col, row, at) ? labelAt(runs, at) : -1;
      if (label === open) continue;
      if (open >= 0) end.push(col);
      if (label >= 0) start.push(col);
      if (label >= 0) labels.push(label);
      open = label;
    }
    first[row + 1] = start.length;
    run.memory.take(48 * (first[row + 1] - first[row]), REGIONS);
    if (run.due) await run.pause();
  }
  run.memory.give(run.memory.held - heldBefore);
  return { first, start: Int32Array.from(start), end: Int32Array.from(end), labels: Int32Array.from(labels) };
}

function cellsOf({ start, end, labels }: LabelledRuns, count: number): Float64Array {
  const cells = new Float64Array(count);
  for (let i = 0; i < labels.length; i++) cells[labels[i]] += end[i] - start[i];
  return cells;
}

/** Two regions are linked if they share a cell, and at least `overlap` times the cells of the smaller. */
export async function linkRegions(
  run: QueryRun,
  earlier: PlacedRuns,
  later: PlacedRuns,
  overlap: number,
): Promise<Links> {
  const parents = new Int32Array(later.count).fill(-1);
  const children = new Int32Array(earlier.count).fill(-1);
  if (earlier.count === 0 || later.count === 0) return { parents, children };
  const old = await resample(run, earlier, later.base);

  // Most regions meet only one other, which needs no map.
  const firstMet = new Int32Array(later.count).fill(-1);
  const firstShared = new Float64Array(later.count);
  const shared = new Map<number, number>();
  await eachRow(run, later, (row) => {
    for (let a = old.first[row], b = later.first[row]; a < old.first[row + 1] && b < later.first[row + 1]; ) {
      const cells = Math.min(old.end[a], later.end[b]) - Math.max(old.start[a], later.start[b]);
      if (cells > 0) {
        const parent = old.labels[a];
        const child = later.labels[b];
        if (firstMet[child] < 0) firstMet[child] = parent;
        const pair = parent * later.count + child;
        if (firstMet[child] === parent) firstShared[child] += cells;
        else shared.set(pair, (shared.get(pair) ?? 0) + cells);
      }
      if (old.end[a] < later.end[b]) a++;
      else b++;
    }
  });

  const [oldCells, newCells] = [cellsOf(old, earlier.count), cellsOf(later, later.count)];
  const link = (parent: number, child: number, cells: number): void => {
    if (parent < 0 || cells < overlap * Math.min(oldCells[parent], newCells[child])) return;
    if (parents[child] < 0 || parent < parents[child]) parents[child] = parent;
    if (children[parent] < 0 || child < children[parent]) children[parent] = child;
  };
  for (let child = 0; child < later.count; child++) link(firstMet[child], child, firstShared[child]);
  for (const [pair, cells] of shared) link(Math.floor(pair / later.count), pair % later.count, cells);
  return { parents, children };
}
