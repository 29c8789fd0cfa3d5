import type { Settings } from '../../config/settings.js';
import type { GridJob } from '../../gridding/plan.js';
import type { TableToGrid } from '../../gridding/remote.js';
import { INLINE, type Runner } from '../../gridding/tasks.js';
import { chooseExecutor, type Executor } from '../../gridding/time-model.js';
import type { GridPool } from '../../pipeline/threads/grid-pool.js';
import type { ClusterRun } from './remote.js';

/** The size of a job, in the seconds that one core would take. */
export interface Workload {
  /** The cells to grid; 0 if no raster is asked for. */
  cells: number;
  seconds: number;
  /** Of those seconds, the basins' and the cross-validation's, which never go to a cluster. */
  localSeconds: number;
}

export interface Assignment {
  executor: Executor & { seconds: number };
  /** Runs the tasks that stay on this machine. */
  local: Runner;
  /** Runs the raster's strips. */
  strips: Runner;
}

/** The threads and the cluster that one `grid` command may use. Each is started only if it is needed. */
export class Executors {
  private readonly settings: Settings;
  private started: GridPool | undefined;
  private cluster: ClusterRun | undefined;

  constructor(settings: Settings) {
    this.settings = settings;
  }

  async pool(): Promise<GridPool> {
    this.started ??= new (await import('../../pipeline/threads/grid-pool.js')).GridPool(this.settings.workers);
    return this.started;
  }

  /** Gives a job to whichever is predicted to finish it first. */
  async assign(job: GridJob, table: TableToGrid, { cells, seconds, localSeconds }: Workload): Promise<Assignment> {
    const { settings } = this;
    const here: Executor[] = [
      { kind: 'inline', workers: 1 },
      { kind: 'pool', workers: settings.workers },
    ];
    const executor = chooseExecutor(seconds, job.stations.count, cells, here);
    const local = executor.kind === 'pool' ? (await this.pool()).runner(table.name) : INLINE;
    if (settings.queue && cells > 0) {
      const { findCluster } = await import('./remote.js');
      this.cluster = await findCluster(settings.queue, settings, (cluster) => cluster.offer(job, table, here, local));
    }
    if (!this.cluster) return { executor, local, strips: local };
    const { executor: remote, runner } = this.cluster;
    return {
      executor: { ...remote, seconds: remote.seconds + localSeconds / executor.workers },
      local,
      strips: runner,
    };
  }

  async close(): Promise<void> {
    await Promise.all([this.started?.close(), this.cluster?.close()]);
  }
}
