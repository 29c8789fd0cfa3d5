import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { flagEntries, namedEntry } from '../config/entry.js';
import { type GridOptions, isKriging, methodOf, readGridOptions } from '../config/grid-options.js';
import type { Settings } from '../config/settings.js';
import { IsoquadError } from '../errors/errors.js';
import { type GridJob, notesOn, planGrid } from '../gridding/plan.js';
import { type Basin, readBasins } from '../gridding/polygons.js';
import { basinSeconds, crossValidate, estimateBasin } from '../gridding/run.js';
import { Surface } from '../gridding/surface.js';
import { readWhole } from '../gridding/table-file.js';
import { INLINE } from '../gridding/tasks.js';
import { chooseVenue, gridWork, serialSeconds, type Venue } from '../gridding/time-model.js';
import type { GridPool } from '../pipeline/grid-pool.js';
import { gridOfLayer, gridRule } from '../pipeline/grid-rule.js';
import { FolderSource } from '../pipeline/sources/folder-source.js';
import type { Grid } from '../raster/grid.js';
import { withArchive } from './context.js';
import { checkOutput, writeSurface } from './grid-output.js';
import type { ClusterRun } from './grid-remote.js';
import { type GridResults, printGridReport } from './grid-report.js';
import { note } from './output.js';
import { Progress } from './progress.js';

/** Bytes of a table that takes so long to read that the workers had better start meanwhile. */
const LARGE_TABLE = 4 * 2 ** 20;

interface GridRequest {
  options: GridOptions;
  time?: number;
  output?: string;
  basinFile?: string;
  validate: boolean;
}

function readRequest(flags: Record<string, unknown>): GridRequest {
  const entries = flagEntries(flags);
  const { time, output, basins, crossValidate } = entries;
  // A basin's error comes from kriging, so that is the default when one is asked for.
  const unstated = basins && !entries.method && !entries.variogram && !entries.mean;
  const options = readGridOptions(unstated ? flagEntries({ ...flags, method: 'simple-kriging' }) : entries);
  if (!isKriging(methodOf(options))) basins?.fail('needs kriging for its errors. Give --method simple-kriging.');
  if (!options.layer && !options.like) time?.fail('is the time of a scene. Give --layer too.');
  if (!output && !options.layer && !basins && !crossValidate) {
    const message =
      'There is nothing to make. Give --output FILE.tif, --layer NAME, --basins FILE or --cross-validate.';
    throw new IsoquadError('usage', 'bad-setting', message);
  }
  return { options, time: time?.time(), output: output?.text(), basinFile: basins?.text(), validate: !!crossValidate };
}

/** The seconds that one core would take over all that is asked. */
function predictWork(job: GridJob, request: GridRequest, cells: number, basins: Basin[]): number {
  const gridding = cells > 0 ? serialSeconds(gridWork(job, cells)) : 0;
  const validating = request.validate ? serialSeconds(gridWork(job, job.stations.count)) : 0;
  return basins.reduce((sum, basin) => sum + basinSeconds(job, basin), gridding + validating);
}

function findLike(layer: string, time: number, settings: Settings): Promise<Grid> {
  return withArchive(settings, 'read', ({ catalog }) => gridOfLayer(catalog, layer, Math.round(time), 'not-found'));
}

async function startPool(workers: number): Promise<GridPool> {
  return new (await import('../pipeline/grid-pool.js')).GridPool(workers);
}

export async function runGrid(points: string, flags: Record<string, unknown>, settings: Settings): Promise<void> {
  const request = readRequest(flags);
  const { options, output, basinFile } = request;
  if (output) checkOutput(output, [points, basinFile]);
  const file = statSync(points, { throwIfNoEntry: false });
  // The version is taken before the table is read, so that a table that changes meanwhile is not published.
  const object = options.layer ? await new FolderSource().find(resolve(points)) : undefined;
  if (options.layer && file && !object)
    namedEntry('--layer', options.layer).fail(`needs a file, and ${points} is none.`);
  const like = options.like ? await findLike(options.like, request.time ?? file?.mtimeMs ?? 0, settings) : undefined;

  let pool: GridPool | undefined;
  let progress: Progress | undefined;
  let remote: ClusterRun | undefined;
  try {
    if (object || (settings.workers > 1 && file && file.size > LARGE_TABLE)) pool = await startPool(settings.workers);
    const table = readWhole(points, points);
    const job = planGrid(table, points, options, like);
    for (const text of notesOn(job)) note(`warning: ${text}`);
    const { grid } = job.plan;
    const basins = basinFile ? readBasins(readWhole(basinFile, basinFile), basinFile, grid, job.stations.crs) : [];

    const cells = output || object ? grid.width * grid.height : 0;
    const serial = predictWork(job, request, cells, basins);
    const here: Venue[] = [
      { kind: 'inline', workers: 1 },
      { kind: 'pool', workers: settings.workers },
    ];
    let venue = chooseVenue(serial, job.stations.count, cells, here);
    let runner = INLINE;
    if (venue.kind === 'pool') {
      pool ??= await startPool(venue.workers);
      runner = pool.runner(points);
    }
    if (settings.queue && cells > 0) {
      const { findCluster } = await import('./grid-remote.js');
      const lent = { name: points, read: async () => table };
      remote = await findCluster(settings.queue, settings, (cluster) => cluster.offer(job, lent, here, runner));
    }
    // Basins and cross-validation stay here.
    if (remote)
      venue = { ...remote.venue, seconds: remote.venue.seconds + predictWork(job, request, 0, basins) / venue.workers };
    let done = 0;
    const advance = (seconds: number): void => {
      done += seconds;
    };
    const text = `${job.plan.method}, predicted ${venue.seconds.toFixed(1)} s`;
    progress = new Progress(() => ({ share: done / serial, text }));

    const surface = new Surface(job, remote?.runner ?? runner, advance);
    const results: GridResults = { venue, output };
    if (output) await writeSurface(surface, output);
    if (object && pool) {
      const rule = gridRule({ time: request.time, read: {}, index: {} }, options, like);
      pool.useSurface(surface);
      results.scenes = await (await import('./grid-publish.js')).publishTable(object, rule, pool, settings);
    }
    if (request.validate) results.crossValidation = await crossValidate(job, runner, advance);
    if (basinFile) results.basins = [];
    for (const basin of basins) {
      results.basins?.push(await estimateBasin(job, basin, runner));
      advance(basinSeconds(job, basin));
    }
    progress.close();
    printGridReport(job, results, flags.json === true);
  } finally {
    progress?.close();
    await Promise.all([pool?.close(), remote?.close()]);
  }
}
