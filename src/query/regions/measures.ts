import type { GroundArea } from '../../raster/area.js';
import type { QueryRun } from '../evaluator/query-run.js';
import { label } from './labels.js';
import type { Runs } from './runs.js';

export interface Region {
  cells: number;
  /** Its runs, row by row. */
  members: Int32Array;
}

export interface Measures {
  /** Of the cells that have a value. */
  count: number;
  sum: number;
  min: number;
  max: number;
  /** The mean of the cells' centres, on the grid. */
  col: number;
  row: number;
  /** col, row, width, height */
  window: number[];
}

/** The connected regions, most cells first. Each is made only when it is reached, since there may be millions. */
export async function findRegions(
  run: QueryRun,
  runs: Runs,
  connectivity: 4 | 8,
): Promise<{ count: number; at(rank: number): Region }> {
  const { labels, count } = await label(run, runs, connectivity);
  const cells = new Float64Array(count);
  const starts = new Int32Array(count + 2);
  for (let i = 0; i < runs.count; i++) {
    cells[labels[i]] += runs.end[i] - runs.start[i];
    starts[labels[i] + 2]++;
  }
  for (let i = 2; i < starts.length; i++) starts[i] += starts[i - 1];
  const members = new Int32Array(runs.count);
  for (let row = 0; row < runs.first.length; row++) {
    for (let i = runs.first[row]; i >= 0; i = runs.next[i]) members[starts[labels[i] + 1]++] = i;
    if (row % 64 === 0 && run.due) await run.pause();
  }

  // There are few distinct sizes, so a counting sort needs no long, unbroken step.
  const places = new Map<number, number>();
  for (const size of cells) places.set(size, (places.get(size) ?? 0) + 1);
  let before = 0;
  for (const [size, regions] of [...places].sort(([a], [b]) => b - a)) {
    places.set(size, before);
    before += regions;
  }
  const order = new Int32Array(count);
  for (let region = 0; region < count; region++) {
    const place = places.get(cells[region]) as number;
    order[place] = region;
    places.set(cells[region], place + 1);
    if (region % 16384 === 0 && run.due) await run.pause();
  }
  return {
    count,
    at: (rank) => ({
      cells: cells[order[rank]],
      members: members.subarray(starts[order[rank]], starts[order[rank] + 1]),
    }),
  };
}

export function measure({ row, start, end, values }: Runs, { cells, members }: Region): Measures {
  let [count, sum, min, max, cols, rows, left, right] = [0, 0, Infinity, -Infinity, 0, 0, 2 ** 30, 0];
  for (let i = 0; i < members.length; i++) {
    const run = members[i];
    const length = end[run] - start[run];
    count += values[4 * run];
    sum += values[4 * run + 1];
    min = Math.min(min, values[4 * run + 2]);
    max = Math.max(max, values[4 * run + 3]);
    cols += (length * (start[run] + end[run])) / 2;
    rows += length * (row[run] + 0.5);
    left = Math.min(left, start[run]);
    right = Math.max(right, end[run]);
  }
  const [top, bottom] = [row[members[0]], row[members[members.length - 1]] + 1];
  return {
    count,
    sum,
    min,
    max,
    col: cols / cells,
    row: rows / cells,
    window: [left, top, right - left, bottom - top],
  };
}

/** Stops early, with a partial sum, once the area is known to reach `enough`. */
export async function regionArea(
  run: QueryRun,
  runs: Runs,
  { members }: Region,
  area: GroundArea,
  enough: number = Infinity,
): Promise<number> {
  let total = 0;
  for (let i = 0, work = 0; i < members.length && total < enough; i++) {
    const member = members[i];
    const length = runs.end[member] - runs.start[member];
    total += area(runs.start[member], runs.row[member], length, 1);
    work += length;
    if (work < 4096) continue;
    work = 0;
    if (run.due) await run.pause();
  }
  return total;
}
