import type { StoredArchive } from '../../archive/archive.js';
import type { StageMeter, StageName } from '../../metrics/pipeline-metrics.js';
import type { Task } from '../queue/task.js';
import type { Sources } from '../sources/sources.js';
import type { Pool } from '../threads/pool.js';

/** What every stage works with. */
export interface StageContext {
  archive: StoredArchive;
  sources: Sources;
  pool: Pool;
  signal: AbortSignal;
  meter?: StageMeter;
}

/** Starts timing a stage. Call the result when the stage is done with the item. */
export function startTiming(
  { meter }: StageContext,
  stage: StageName,
  { job }: Task,
): (bytes: number, cells: number) => void {
  const start = performance.now();
  return (bytes, cells) => meter?.(stage, job.pipeline, { seconds: (performance.now() - start) / 1000, bytes, cells });
}
