import { formatTime } from '../../config/time.js';
import { counted } from '../../errors/counted.js';
import { type GridJob, notesOn } from '../../gridding/plan.js';
import type { BasinEstimate, CrossValidation } from '../../gridding/run.js';
import type { Executor } from '../../gridding/time-model.js';
import type { SceneReport } from '../../pipeline/queue/job.js';
import { crsName } from '../../raster/grid.js';
import { note, printable, printJson, printTable } from '../terminal/output.js';

export interface GridResults {
  executor: Executor & { seconds: number };
  output?: string;
  scenes?: SceneReport[];
  crossValidation?: CrossValidation;
  basins?: BasinEstimate[];
}

const short = (value: number | null | undefined): number | string =>
  value == null ? '-' : Number(value.toPrecision(7));

function asJson(job: GridJob, { executor, scenes, ...results }: GridResults): object {
  const { method, neighbors, variogram, mean, grid } = job.plan;
  const { valueName, count, merged, skipped } = job.stations;
  return {
    value: valueName,
    stations: count,
    merged,
    skipped: skipped.reduce((sum, entry) => sum + entry.count, 0),
    warnings: notesOn(job),
    method,
    neighbors,
    variogram,
    mean,
    grid: { ...grid, crs: grid.crs ? crsName(grid.crs) : null },
    run: { where: executor.kind, workers: executor.workers, predictedSeconds: Number(executor.seconds.toPrecision(2)) },
    scenes: scenes?.map(({ layer, time, revision, status }) => ({ layer, time: formatTime(time), revision, status })),
    ...results,
  };
}

function summary(
  { plan, stations }: GridJob,
  { output, scenes = [], crossValidation: errors }: GridResults,
): string[][] {
  const { variogram, grid } = plan;
  const lines = [
    ['Stations', `${stations.count.toLocaleString('en')}, with values from "${stations.valueName}"`],
    ['Method', `${plan.method}, ${counted(plan.neighbors, 'neighbour')}`],
    ['Grid', `${grid.width}x${grid.height}${grid.crs ? `, ${crsName(grid.crs).slice(0, 80)}` : ''}`],
  ];
  if (variogram) {
    const numbers = [variogram.nugget, variogram.partialSill, variogram.range].map(short);
    lines.push([
      'Variogram',
      `${variogram.model}:${numbers}${typeof plan.options.variogram === 'object' ? '' : ' (fitted)'}`,
    ]);
  }
  if (plan.mean !== undefined) lines.push(['Mean', `${short(plan.mean)}`]);
  if (output) lines.push(['Output', output]);
  for (const { layer, time, status } of scenes) lines.push(['Scene', `${layer} at ${formatTime(time)}, ${status}`]);
  if (errors) {
    lines.push(
      ['Cross-validated', counted(errors.count, 'station')],
      ['  Mean error', `${short(errors.meanError)}`],
      ['  Mean absolute error', `${short(errors.meanAbsoluteError)}`],
      ['  RMS error', `${short(errors.rootMeanSquareError)}`],
    );
    if (variogram) lines.push(['  Mean squared z-score', `${short(errors.meanSquaredZScore)}`]);
  }
  return lines;
}

export function printGridReport(job: GridJob, results: GridResults, json: boolean): void {
  const { basins } = results;
  for (const { name } of basins?.filter(({ cells }) => cells === 0) ?? []) {
    note(`warning: Basin "${name}" holds no cell centre. Check its coordinates, --bounds and --cell-size.`);
  }
  if (json) {
    printJson(asJson(job, results));
    return;
  }
  const lines = summary(job, results);
  const width = Math.max(...lines.map(([label]) => label.length));
  process.stdout.write(lines.map(([label, text]) => `${label.padEnd(width)}  ${printable(text)}\n`).join(''));
  if (!basins) return;
  process.stdout.write('\n');
  printTable(
    ['BASIN', 'CELLS', 'MEAN', 'STANDARD ERROR'],
    basins.map(({ name, cells, mean, standardError }) => [name, cells, short(mean), short(standardError)]),
  );
}
