import type { GridJob } from './plan.js';
import type { Runner } from './tasks.js';
import type { Executor } from './time-model.js';

export interface TableToGrid {
  name: string;
  read(): Promise<Uint8Array>;
}

/** A cluster's offer to run a job, with the seconds that it is predicted to take. */
export interface ClusterOffer {
  executor: Executor & { seconds: number };
  runner: Runner;
}

/** Other machines that can grid strips. The cluster implements it, and the pipeline's threads use it. */
export interface RemoteGridding {
  offer(job: GridJob, table: TableToGrid, here: Executor[], local: Runner): Promise<ClusterOffer | undefined>;
}
