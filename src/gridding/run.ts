import type { Variogram } from '../config/grid-options.js';
import type { Window } from '../raster/grid.js';
import { BASIN_STATIONS } from './block.js';
import { RESULT_WIDTH } from './interpolator.js';
import { type Block, dealRows, type Partition } from './pair-sum.js';
import { type GridJob, MAX_SECONDS, tooLarge } from './plan.js';
import type { Basin } from './polygons.js';
import type { Space } from './space.js';
import { stripsOf } from './strips.js';
import type { Runner } from './tasks.js';
import { basinWork, gridWork, serialSeconds } from './time-model.js';

/** Strips this short even out the workers' loads and keep a progress bar moving. */
const STRIP_SECONDS = 0.05;

/** Told the predicted seconds of each piece of work as it ends. */
export type Progress = (seconds: number) => void;

function pieceCount(job: GridJob, places: number, { workers, stripSeconds = STRIP_SECONDS }: Runner): number {
  const seconds = serialSeconds(gridWork(job, places)) - serialSeconds(gridWork(job, 0));
  return workers * Math.ceil(seconds / stripSeconds / workers);
}

/** Runs work on each item, with few enough under way that other jobs get their turn at the workers. */
async function runEach<Item>(items: Item[], { workers }: Runner, work: (item: Item) => Promise<void>): Promise<void> {
  const waiting = items.toReversed();
  const lane = async (): Promise<void> => {
    for (let item = waiting.pop(); item !== undefined; item = waiting.pop()) {
      await work(item).catch((error: unknown) => {
        waiting.length = 0;
        throw error;
      });
    }
  };
  await Promise.all(Array.from({ length: workers === 1 ? 1 : 2 * workers }, lane));
}

/** As `gridWindow`, in strips. The result does not depend on the runner. */
export async function gridInStrips(
  job: GridJob,
  window: Window,
  runner: Runner,
  progress?: Progress,
): Promise<Float32Array[]> {
  const cells = window.width * window.height;
  const bands = Array.from({ length: job.plan.variogram ? 2 : 1 }, () => new Float32Array(cells));
  const seconds = serialSeconds(gridWork(job, job.plan.grid.width * job.plan.grid.height));
  await runEach(stripsOf(window, pieceCount(job, cells, runner)), runner, async (strip) => {
    const parts = await runner.run({ name: 'gridWindow', args: [job, strip] });
    for (const [band, part] of parts.entries()) bands[band].set(part, (strip.row - window.row) * window.width);
    progress?.((seconds * strip.width * strip.height) / (job.plan.grid.width * job.plan.grid.height));
  });
  return bands;
}

/** Errors are estimates less observations; null if no station could be estimated. */
export interface CrossValidation {
  count: number;
  meanError: number | null;
  meanAbsoluteError: number | null;
  rootMeanSquareError: number | null;
  /** For kriging: the mean of squared error over variance, which is near 1 if the variogram is right. */
  meanSquaredZScore?: number | null;
}

/** Leaves out each station in turn and estimates it from the rest. */
export async function crossValidate(job: GridJob, runner: Runner, progress?: Progress): Promise<CrossValidation> {
  const { count: stations, values } = job.stations;
  const results = new Float64Array(RESULT_WIDTH * stations);
  const runs = stripsOf({ col: 0, row: 0, width: 1, height: stations }, pieceCount(job, stations, runner));
  await runEach(runs, runner, async ({ row, height }) => {
    results.set(await runner.run({ name: 'leaveEachOut', args: [job, row, row + height] }), RESULT_WIDTH * row);
    progress?.((serialSeconds(gridWork(job, stations)) * height) / stations);
  });
  let [count, sum, absolute, squares, scores] = [0, 0, 0, 0, 0];
  for (let i = 0, at = 0; i < stations; i++, at += RESULT_WIDTH) {
    const error = results[at] - (results[at + 2] + results[at + 3] * values[i]);
    if (Number.isNaN(error)) continue;
    count++;
    sum += error;
    absolute += Math.abs(error);
    squares += error * error;
    if (error !== 0) scores += (error * error) / results[at + 1];
  }
  const mean = (total: number): number | null => (count > 0 ? total / count : null);
  return {
    count,
    meanError: mean(sum),
    meanAbsoluteError: mean(absolute),
    rootMeanSquareError: count > 0 ? Math.sqrt(squares / count) : null,
    ...(job.plan.variogram && { meanSquaredZScore: mean(scores) }),
  };
}

/** The weighted semivariances of all pairs of cells. Rows are added in order, so the dealing cannot change the sum. */
export async function sumPairs(
  { places, weights }: Block,
  space: Space,
  variogram: Variogram,
  runner: Runner,
  partition: Partition = 'mirror',
): Promise<number> {
  const sums = new Float64Array(weights.length);
  const shares = Array.from({ length: runner.workers }, async (_, worker) => {
    const rows = dealRows(partition, weights.length, worker, runner.workers);
    const share = await runner.run({ name: 'sumPairRows', args: [{ places, weights }, space, variogram, rows] });
    for (const [i, row] of rows.entries()) sums[row] = share[i];
  });
  await Promise.all(shares);
  return sums.reduce((total, sum) => total + sum, 0);
}

/** Null where a basin holds no cell. */
export interface BasinEstimate {
  name: string;
  cells: number;
  mean: number | null;
  variance: number | null;
  standardError: number | null;
}

/** The predicted seconds of one core for a basin. Throws if that is too long. */
export function basinSeconds(job: GridJob, { name, cells }: Basin): number {
  const seconds = serialSeconds(basinWork(job, cells.length, Math.min(job.stations.count, BASIN_STATIONS)));
  if (seconds <= MAX_SECONDS) return seconds;
  const problem = `The pairs of the ${cells.length} cells in basin "${name}" would take a core about`;
  const remedy = 'Give a larger --cell-size: twice the size is 16 times as fast, and changes the mean little.';
  throw tooLarge(`${problem} ${Math.round(seconds / 60)} minutes.`, remedy);
}

/** The kriged mean of a basin's cells, and its error. */
export async function estimateBasin(job: GridJob, { name, cells }: Basin, runner: Runner): Promise<BasinEstimate> {
  const { variogram } = job.plan;
  const block = cells.length > 0 && (await runner.run({ name: 'krigeBlock', args: [job, cells] }));
  if (!variogram || !block || block.weights.length === 0) {
    return { name, cells: 0, mean: null, variance: null, standardError: null };
  }
  const pairs = await sumPairs(block, job.stations.space, variogram, runner);
  const variance = Math.max(block.partialVariance - 2 * pairs, 0);
  return { name, cells: block.weights.length, mean: block.mean, variance, standardError: Math.sqrt(variance) };
}
