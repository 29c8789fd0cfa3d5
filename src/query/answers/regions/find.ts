import { type Locator, locatorOf } from '../../../raster/locator.js';
import { seamOf } from '../../../raster/seam.js';
import type { QueryRun } from '../../evaluator/run/query-run.js';
import type { Selection } from '../../evaluator/selection.js';
import { splitByPlace } from '../../evaluator/split.js';
import { needLocator } from '../../plan/rasters/grid-match.js';
import { joinPages } from './join-pages.js';
import { apart, type Connectivity, joinRows, numberRoots } from './labels.js';
import { AREA, addPatches, addRun, COL, finishMeasures, MEASURES, ROW } from './measures.js';
import { checkRuns, PAGE_RUNS, REGIONS } from './page-runs.js';
import { centrePolarRegions } from './polar-centres.js';
import { runArea } from './run-area.js';
import { eachRow, type LabelledRuns } from './runs.js';
import { type Joined, joinAtSeam } from './seam.js';

export interface Grouping {
  connectivity?: Connectivity;
  minCells?: number;
  minAreaKm2?: number;
  order?: 'cells' | 'area';
  limit?: number;
}

/** The regions that a grouping lists, largest first. On a tie, the one whose first cell comes first by row and column. */
export interface Regions extends LabelledRuns {
  count: number;
  /** How many there would be without the limit. */
  total: number;
  /** The number of matching cells, also of those in regions that are too small. */
  matches: number;
  measures: Float64Array;
}

export function bytesOf({ first, start, measures }: Regions): number {
  return first.byteLength + 3 * start.byteLength + measures.byteLength;
}

/** Adds the ground under each run to `sums`, at the place that `placeOf` gives for its label, unless that is negative. */
function addAreas(
  run: QueryRun,
  runs: LabelledRuns,
  locator: Locator,
  sums: Float64Array,
  placeOf: (label: number) => number,
): Promise<void> {
  const { first, start, end, labels } = runs;
  const area = runArea(locator);
  return eachRow(run, runs, (row) => {
    for (let i = first[row]; i < first[row + 1]; i++) {
      const at = placeOf(labels[i]);
      if (at >= 0) sums[at] += area(row, start[i], end[i]);
    }
  });
}

/** The regions that pass a test, and the `limit` largest of them. It never holds many more than those. */
async function largest(
  run: QueryRun,
  sizes: Float64Array,
  passes: (region: number) => boolean,
  limit: number,
): Promise<{ listed: number[]; total: number }> {
  const listed: number[] = [];
  const trim = (): void => {
    listed.sort((a, b) => sizes[b] - sizes[a] || a - b);
    if (listed.length > limit) listed.length = limit;
  };
  let total = 0;
  for (let region = 0, least = limit > 0 ? -Infinity : Infinity; region < sizes.length; region++) {
    if (region % 4096 === 4095 && run.due) await run.pause();
    if (!passes(region)) continue;
    total++;
    if (sizes[region] <= least || listed.push(region) < 2 * limit + 256) continue;
    trim();
    least = sizes[listed[limit - 1]];
  }
  trim();
  return { listed, total };
}

/** Chooses and orders the regions. It gives their areas too, if it had to measure them. */
async function choose(
  run: QueryRun,
  runs: LabelledRuns,
  { count, regionOf }: Joined,
  locator: Locator | undefined,
  { minCells = 0, minAreaKm2 = 0, order, limit = Infinity }: Grouping,
): Promise<{ listed: number[]; total: number; matches: number; km2: Float64Array | undefined }> {
  const { start, end, labels } = runs;
  const cells = new Float64Array(count);
  for (let i = 0; i < labels.length; i++) cells[regionOf[labels[i]]] += end[i] - start[i];
  const matches = cells.reduce((sum, size) => sum + size, 0);
  const km2 = minAreaKm2 > 0 || order === 'area' ? new Float64Array(count) : undefined;
  if (km2 && locator)
    await addAreas(run, runs, locator, km2, (piece) => (cells[regionOf[piece]] >= minCells ? regionOf[piece] : -1));
  const passes = (region: number): boolean => cells[region] >= minCells && (!km2 || km2[region] >= minAreaKm2);
  return { ...(await largest(run, km2 && order === 'area' ? km2 : cells, passes, limit)), matches, km2 };
}

/** Leaves out the runs of regions that are not listed, in place. */
function keepListed({ first, start, end, labels }: LabelledRuns): LabelledRuns {
  let kept = 0;
  for (let row = 1, i = 0; row < first.length; row++) {
    for (; i < first[row]; i++) {
      if (labels[i] < 0) continue;
      start[kept] = start[i];
      end[kept] = end[i];
      labels[kept++] = labels[i];
    }
    first[row] = kept;
  }
  if (kept === labels.length) return { first, start, end, labels };
  return { first, start: start.slice(0, kept), end: end.slice(0, kept), labels: labels.slice(0, kept) };
}

/** The connected regions of a selection. The run goes on holding `bytesOf` them. */
export async function findRegions(selection: Selection, grouping: Grouping): Promise<Regions> {
  const { run, grid, plan } = selection;
  const { memory } = run;
  const { connectivity = 8, minAreaKm2, order } = grouping;
  const needsAreas = minAreaKm2 ? 'minAreaKm2' : order === 'area' ? 'order=area' : undefined;
  const locator = needsAreas ? needLocator(plan.base, needsAreas) : locatorOf(grid);
  const seam = locator && seamOf(locator);
  const heldBefore = memory.held;

  // Runs, page by page and then across the grid.
  const parts = await splitByPlace(selection, PAGE_RUNS, connectivity);
  checkRuns(
    parts.reduce((sum, { packed }) => sum + packed.length, 0),
    run.limits,
  );
  for (const { packed, values } of parts) memory.take(packed.byteLength + values.byteLength, REGIONS);
  const whole = await joinPages(run, parts, grid.height);

  // Pieces that are connected on the grid, and then regions.
  memory.take(whole.runs.start.byteLength, REGIONS);
  const runs = { ...whole.runs, labels: apart(whole.runs.start.length) };
  const { first, start, end, labels } = runs;
  await eachRow(run, runs, (row) => row > 0 && joinRows(runs, labels, row - 1, row, connectivity));
  const pieces = numberRoots(labels);
  memory.take((needsAreas ? 25 : 17) * pieces, REGIONS);
  const joined = joinAtSeam(runs, pieces, seam, connectivity);
  const { listed, total, matches, km2 } = await choose(run, runs, joined, locator, grouping);

  // Only those that are listed are measured.
  memory.take(8 * (MEASURES + 1) * listed.length, REGIONS);
  const measures = new Float64Array(MEASURES * listed.length);
  const ranks = new Int32Array(joined.count).fill(-1);
  for (let rank = 0; rank < listed.length; rank++) {
    ranks[listed[rank]] = rank;
    if (km2) measures[MEASURES * rank + AREA] = km2[listed[rank]];
  }
  const { regionOf, turns } = joined;
  await eachRow(run, runs, (row) => {
    for (let i = first[row]; i < first[row + 1]; i++) {
      const piece = labels[i];
      labels[i] = ranks[regionOf[piece]];
      const at = MEASURES * labels[i];
      if (at < 0) continue;
      addRun(measures, at, row, start[i], end[i]);
      if (turns[piece] && seam) measures[at + (seam.isTurned ? ROW : COL)] -= seam.period * (end[i] - start[i]);
    }
  });
  finishMeasures(measures, seam?.period ?? 0);
  for (const patches of whole.patches) addPatches(measures, labels, patches);
  if (locator && !km2) await addAreas(run, runs, locator, measures, (rank) => MEASURES * rank + AREA);
  if (locator) await centrePolarRegions(run, runs, measures, locator);

  const regions = { ...keepListed(runs), count: listed.length, total, matches, measures };
  memory.give(memory.held - heldBefore - bytesOf(regions));
  return regions;
}
