import type { GridOptions } from '../config/grid-options.js';
import type { Grid } from '../raster/grid.js';
import { krigeBlock } from './block.js';
import { sumPairRows } from './pair-sum.js';
import { type GridJob, planGrid } from './plan.js';
import { readStations } from './stations.js';
import { gridWindow, leaveEachOut } from './strips.js';
import { readWhole } from './tables/table-file.js';

function planFile(path: string, name: string, options: GridOptions, like: Grid | undefined): GridJob {
  return planGrid(readWhole(path, name), name, options, like);
}

/** The units of work. Their arguments and results can cross threads, and none needs another while it runs. */
const TASKS = { planFile, readStations, gridWindow, leaveEachOut, krigeBlock, sumPairRows };

type Tasks = typeof TASKS;
export type TaskName = keyof Tasks;

export interface GridTask<Name extends TaskName = TaskName> {
  name: Name;
  args: Parameters<Tasks[Name]>;
}

export type TaskResult<Name extends TaskName> = ReturnType<Tasks[Name]>;

export function runGridTask<Name extends TaskName>({ name, args }: GridTask<Name>): TaskResult<Name> {
  return (TASKS[name] as (...given: unknown[]) => TaskResult<Name>)(...args);
}

/** Somewhere to run tasks, `workers` at a time. */
export interface Runner {
  workers: number;
  /** How long a strip should take, where the usual ones would be too short. */
  stripSeconds?: number;
  run<Name extends TaskName>(task: GridTask<Name>): Promise<TaskResult<Name>>;
}

/** In this thread. The event loop turns between tasks. */
export const INLINE: Runner = {
  workers: 1,
  run: (task) => new Promise((resolve) => setImmediate(resolve)).then(() => runGridTask(task)),
};
