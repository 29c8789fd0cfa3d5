import type { Window } from '../raster/grid.js';
import type { GridJob } from './plan.js';
import { gridInStrips, type Progress } from './run.js';
import type { Runner } from './tasks.js';

/** Of a larger grid, the windows past this are computed once for each band. */
const KEPT_BYTES = 256 * 2 ** 20;

/** A job's result, read like a raster: any window of any band, computed when it is asked for. */
export class Surface {
  readonly job: GridJob;
  /** 2 for kriging, whose second band is the variance. */
  readonly bands: number;
  /**
   * The collector does not count shared memory, so a daemon would pile up the stations of finished jobs. It does count
   * this buffer of about their size, which takes no real memory because nothing touches it.
   */
  readonly ballast: ArrayBuffer;
  private readonly runner: Runner;
  private readonly progress: Progress | undefined;
  private readonly kept = new Map<string, Promise<Float32Array[]>>();
  private keptBytes = 0;

  constructor(job: GridJob, runner: Runner, progress?: Progress) {
    this.job = job;
    this.bands = job.plan.variogram ? 2 : 1;
    this.ballast = new ArrayBuffer(4 * job.stations.values.byteLength);
    this.runner = runner;
    this.progress = progress;
  }

  async read(band: number, window: Window): Promise<Float32Array> {
    const key = [window.col, window.row, window.width, window.height].join();
    let bands = this.kept.get(key);
    if (!bands) {
      bands = gridInStrips(this.job, window, this.runner, this.progress);
      this.keptBytes += 4 * this.bands * window.width * window.height;
      if (this.keptBytes <= KEPT_BYTES) this.kept.set(key, bands);
    }
    return (await bands)[band];
  }
}
