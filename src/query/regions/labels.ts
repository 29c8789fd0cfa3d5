import type { QueryRun } from '../evaluator/query-run.js';
import type { Runs } from './runs.js';

function root(parents: Int32Array, run: number): number {
  let at = run;
  while (parents[at] !== at) {
    parents[at] = parents[parents[at]];
    at = parents[at];
  }
  return at;
}

/** Joins the runs of two adjacent rows that share a column or, with a reach of 1, a corner. */
function joinRows({ next, start, end }: Runs, parents: Int32Array, upper: number, lower: number, reach: number): void {
  for (let a = upper, b = lower; a >= 0 && b >= 0; ) {
    if (start[a] < end[b] + reach && start[b] < end[a] + reach) {
      const rootA = root(parents, a);
      const rootB = root(parents, b);
      parents[Math.max(rootA, rootB)] = Math.min(rootA, rootB);
    }
    if (end[a] < end[b]) a = next[a];
    else b = next[b];
  }
}

/** Gives each run the number of its connected component, by union and find. */
export async function label(
  run: QueryRun,
  runs: Runs,
  connectivity: 4 | 8,
): Promise<{ labels: Int32Array; count: number }> {
  const labels = new Int32Array(runs.count);
  for (let i = 0; i < labels.length; i++) labels[i] = i;
  for (let row = 1; row < runs.first.length; row++) {
    joinRows(runs, labels, runs.first[row - 1], runs.first[row], connectivity === 8 ? 1 : 0);
    if (row % 16 === 0 && run.due) await run.pause();
  }
  // A parent always comes before its child, so one pass turns parents into numbers.
  let count = 0;
  for (let i = 0; i < labels.length; i++) labels[i] = labels[i] === i ? count++ : labels[labels[i]];
  return { labels, count };
}
