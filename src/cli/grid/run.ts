import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { namedEntry } from '../../config/entry.js';
import type { Settings } from '../../config/settings.js';
import { type GridJob, notesOn, planGrid } from '../../gridding/plan.js';
import { type Basin, readBasins } from '../../gridding/polygons.js';
import { basinSeconds, crossValidate, estimateBasin } from '../../gridding/run.js';
import { Surface } from '../../gridding/surface.js';
import { readWhole } from '../../gridding/tables/table-file.js';
import { gridWork, serialSeconds } from '../../gridding/time-model.js';
import { gridOfLayer, gridRule } from '../../pipeline/rules/grid-rule.js';
import { FolderSource } from '../../pipeline/sources/folder-source.js';
import type { SourceObject } from '../../pipeline/sources/source.js';
import type { Grid } from '../../raster/grid.js';
import { withArchive } from '../terminal/context.js';
import { note } from '../terminal/output.js';
import { Progress } from '../terminal/progress.js';
import { Executors, type Workload } from './executors.js';
import { checkOutput, writeSurface } from './output.js';
import { type GridResults, printGridReport } from './report.js';
import { type GridRequest, readGridRequest } from './request.js';

/** Bytes of a table that takes so long to read that the workers had better start meanwhile. */
const LARGE_TABLE = 4 * 2 ** 20;

interface Inputs {
  points: string;
  table: Uint8Array;
  job: GridJob;
  basins: Basin[];
  /** The table as a source, if it is to become a layer. */
  object?: SourceObject;
  like?: Grid;
}

function findLike(layer: string, time: number, settings: Settings): Promise<Grid> {
  return withArchive(settings, 'read', ({ catalog }) => gridOfLayer(catalog, layer, Math.round(time), 'not-found'));
}

async function readInputs(
  points: string,
  request: GridRequest,
  settings: Settings,
  executors: Executors,
): Promise<Inputs> {
  const { options, basinFile } = request;
  const file = statSync(points, { throwIfNoEntry: false });
  // The version is taken before the table is read, so that a table that changes meanwhile is not published.
  const object = options.layer ? await new FolderSource().find(resolve(points)) : undefined;
  if (options.layer && file && !object)
    namedEntry('--layer', options.layer).fail(`needs a file, and ${points} is none.`);
  const like = options.like ? await findLike(options.like, request.time ?? file?.mtimeMs ?? 0, settings) : undefined;
  if (object || (settings.workers > 1 && file && file.size > LARGE_TABLE)) await executors.pool();

  const table = readWhole(points, points);
  const job = planGrid(table, points, options, like);
  for (const text of notesOn(job)) note(`warning: ${text}`);
  const basins = basinFile
    ? readBasins(readWhole(basinFile, basinFile), basinFile, job.plan.grid, job.stations.crs)
    : [];
  return { points, table, job, basins, object, like };
}

function workloadOf({ job, basins, object }: Inputs, { output, validate }: GridRequest): Workload {
  const cells = output || object ? job.plan.grid.width * job.plan.grid.height : 0;
  const validating = validate ? serialSeconds(gridWork(job, job.stations.count)) : 0;
  const localSeconds = basins.reduce((sum, basin) => sum + basinSeconds(job, basin), validating);
  return { cells, seconds: localSeconds + (cells > 0 ? serialSeconds(gridWork(job, cells)) : 0), localSeconds };
}

async function makeResults(
  inputs: Inputs,
  request: GridRequest,
  settings: Settings,
  executors: Executors,
): Promise<GridResults> {
  const { points, table, job, basins, object, like } = inputs;
  const workload = workloadOf(inputs, request);
  const { executor, local, strips } = await executors.assign(job, { name: points, read: async () => table }, workload);
  let done = 0;
  const advance = (seconds: number): void => {
    done += seconds;
  };
  const text = `${job.plan.method}, predicted ${executor.seconds.toFixed(1)} s`;
  const progress = new Progress(() => ({ share: done / workload.seconds, text }));
  try {
    const surface = new Surface(job, strips, advance);
    const results: GridResults = { executor, output: request.output };
    if (request.output) await writeSurface(surface, request.output);
    if (object) {
      const rule = gridRule({ time: request.time, read: {}, index: {} }, request.options, like);
      const pool = await executors.pool();
      pool.useSurface(surface);
      results.scenes = await (await import('./publish.js')).publishTable(object, rule, pool, settings);
    }
    if (request.validate) results.crossValidation = await crossValidate(job, local, advance);
    if (request.basinFile) results.basins = [];
    for (const basin of basins) {
      results.basins?.push(await estimateBasin(job, basin, local));
      advance(basinSeconds(job, basin));
    }
    return results;
  } finally {
    progress.close();
  }
}

export async function runGrid(points: string, flags: Record<string, unknown>, settings: Settings): Promise<void> {
  const request = readGridRequest(flags);
  if (request.output) checkOutput(request.output, [points, request.basinFile]);
  const executors = new Executors(settings);
  try {
    const inputs = await readInputs(points, request, settings, executors);
    printGridReport(inputs.job, await makeResults(inputs, request, settings, executors), flags.json === true);
  } finally {
    await executors.close();
  }
}
