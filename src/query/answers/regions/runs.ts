import type { QueryRun } from '../../evaluator/run/query-run.js';

/** Cells as horizontal runs, row by row and from left to right. No two runs of a row overlap. */
export interface Runs {
  /** The first run of each row, and then the number of runs. */
  first: Int32Array;
  start: Int32Array;
  /** One past the last column. */
  end: Int32Array;
}

/** Runs that each belong to a numbered region. */
export interface LabelledRuns extends Runs {
  labels: Int32Array;
}

/** Does a step for each row that has runs, letting other queries have their turns. */
export async function eachRow(run: QueryRun, { first }: Runs, step: (row: number) => void): Promise<void> {
  for (let row = 0, checked = 0; row < first.length - 1; row++) {
    if (first[row] === first[row + 1]) continue;
    step(row);
    if (first[row + 1] - checked < 512 && row % 64 > 0) continue;
    checked = first[row + 1];
    if (run.due) await run.pause();
  }
}
