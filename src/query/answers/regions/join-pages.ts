import { PAGE } from '../../../bmmq/morton.js';
import type { QueryRun } from '../../evaluator/run/query-run.js';
import { BEGINS_PATCH, type PageRuns, REGIONS } from './page-runs.js';
import type { Runs } from './runs.js';

/** The patches of one page: their values, and for each a run of the grid that it is a part of. */
export interface Patches {
  values: Float64Array;
  runs: Int32Array;
}

interface Page extends Patches {
  col: number;
  row: number;
  packed: Int32Array;
  /** How many of its runs and patches have been taken. */
  taken: number;
  patches: number;
}

function pagesOf({ pages, packed, values }: PageRuns): Page[] {
  const runs = new Int32Array(values.length / 4);
  const found: Page[] = [];
  for (let at = 0, firstRun = 0, firstPatch = 0; at < pages.length; at += 4) {
    const [lastRun, lastPatch] = [pages[at + 2], pages[at + 3]];
    found.push({
      col: pages[at],
      row: pages[at + 1],
      packed: packed.subarray(firstRun, lastRun),
      values: values.subarray(4 * firstPatch, 4 * lastPatch),
      runs: runs.subarray(firstPatch, lastPatch),
      taken: 0,
      patches: 0,
    });
    [firstRun, firstPatch] = [lastRun, lastPatch];
  }
  return found;
}

/** Adds one row of a band of pages, and returns the new number of runs. */
function addRow({ start, end }: Runs, band: readonly Page[], y: number, before: number): number {
  let count = before;
  for (const page of band) {
    const { packed, col } = page;
    let at = page.taken;
    for (; at < packed.length && packed[at] >> 24 === y; at++) {
      const from = col + (packed[at] & 255);
      if (count === before || end[count - 1] !== from) start[count++] = from;
      end[count - 1] = col + ((packed[at] >> 8) & 255);
      if (packed[at] & BEGINS_PATCH) page.runs[page.patches++] = count - 1;
    }
    page.taken = at;
  }
  return count;
}

/** Joins the pages' runs into runs that are whole across pages and tiles. The result is the same for any parts. */
export async function joinPages(
  run: QueryRun,
  parts: readonly PageRuns[],
  height: number,
): Promise<{ runs: Runs; patches: Patches[] }> {
  const room = parts.reduce((sum, { packed }) => sum + packed.length, 0);
  run.memory.take(8 * room + 4 * height + parts.reduce((sum, { values }) => sum + values.length, 0), REGIONS);
  const pages = parts.flatMap(pagesOf).sort((a, b) => a.row - b.row || a.col - b.col);
  const runs = { first: new Int32Array(height + 1), start: new Int32Array(room), end: new Int32Array(room) };
  let count = 0;
  for (let top = 0, next = 0; top < height; top += PAGE) {
    const band: Page[] = [];
    while (pages[next]?.row === top) band.push(pages[next++]);
    for (let row = top; row < Math.min(height, top + PAGE); row++) {
      count = addRow(runs, band, row - top, count);
      runs.first[row + 1] = count;
    }
    if (run.due) await run.pause();
  }
  return {
    runs: { first: runs.first, start: runs.start.subarray(0, count), end: runs.end.subarray(0, count) },
    patches: pages,
  };
}
