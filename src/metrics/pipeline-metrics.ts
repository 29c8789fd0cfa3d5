import { Counter, Gauge, Histogram, type Registry } from 'prom-client';

const STAGES = ['discover', 'fetch', 'open', 'decode', 'build', 'persist', 'publish'] as const;
const OUTCOMES = ['done', 'set-aside', 'gone'] as const;

export type StageName = (typeof STAGES)[number];

/** Told of work that has passed a stage: one object, tile or scene, unless `objects` says how many. */
export type StageMeter = (
  stage: StageName,
  pipeline: string,
  work: { seconds: number; bytes: number; cells: number; objects?: number },
) => void;

export interface PipelineState {
  queue(): Record<'waiting' | 'retrying' | 'active', number>;
  workers(): { size: number; busy: number };
}

/** Workers return their timings with each tile, so that all of these live in one registry. */
export class PipelineMetrics {
  readonly retries: Counter<'pipeline'>;
  readonly outcomes: Counter<'pipeline' | 'outcome'>;
  readonly sourceErrors: Counter<'pipeline'>;
  readonly expired: Counter<'pipeline'>;
  readonly outside: Counter<'pipeline'>;
  readonly lastListing: Gauge<'pipeline'>;
  readonly lag: Histogram<'pipeline'>;
  readonly meter: StageMeter;

  constructor(registry: Registry, pipelines: string[], state: PipelineState) {
    const about = <Label extends string>(name: string, help: string, ...labelNames: Label[]) => ({
      name: `isoquad_${name}`,
      help,
      labelNames,
      registers: [registry],
    });
    const byStage = ['pipeline', 'stage'] as const;
    const objects = new Counter(
      about('stage_objects_total', 'Objects, tiles or scenes that have passed a stage.', ...byStage),
    );
    const bytes = new Counter(about('stage_bytes_total', 'Bytes that have come out of a stage.', ...byStage));
    const cells = new Counter(about('stage_cells_total', 'Cells that have passed a stage.', ...byStage));
    const seconds = new Histogram({
      ...about('stage_duration_seconds', 'Time in a stage for one listing, object, tile or scene.', ...byStage),
      buckets: [0.001, 0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 60],
    });
    this.meter = (stage, pipeline, work) => {
      const labels = { pipeline, stage };
      objects.inc(labels, work.objects ?? 1);
      bytes.inc(labels, work.bytes);
      cells.inc(labels, work.cells);
      seconds.observe(labels, work.seconds);
    };
    this.retries = new Counter(about('retries_total', 'Attempts that failed and will be made again.', 'pipeline'));
    this.outcomes = new Counter(about('objects_total', 'Source objects by how they ended.', 'pipeline', 'outcome'));
    this.sourceErrors = new Counter(
      about('source_errors_total', 'Failures to list a source or read its queue.', 'pipeline'),
    );
    this.expired = new Counter(about('expired_scenes_total', 'Scenes removed by retention.', 'pipeline'));
    this.outside = new Counter(
      about('outside_scenes_total', 'Scenes passed over because they miss the bbox.', 'pipeline'),
    );
    this.lastListing = new Gauge(
      about('source_listed_timestamp_seconds', 'When a source was last listed in full.', 'pipeline'),
    );
    this.lag = new Histogram({
      ...about('scene_lag_seconds', 'From the start of a scan until its scene can be queried.', 'pipeline'),
      buckets: [1, 2.5, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 21_600],
    });
    const queue: Gauge = new Gauge({
      ...about('queue_jobs', 'Objects that are waiting, resting before a retry, or in the stages.', 'state'),
      collect: () => {
        for (const [name, count] of Object.entries(state.queue())) queue.set({ state: name }, count);
      },
    });
    new Gauge(about('pool_workers', 'Threads that decode and build.')).set(state.workers().size);
    const busy: Gauge = new Gauge({
      ...about('pool_busy_workers', 'Those of them that are at work.'),
      collect: () => busy.set(state.workers().busy),
    });

    // A series that starts at zero lets a rate see its first event.
    for (const pipeline of pipelines) {
      for (const counter of [this.retries, this.sourceErrors, this.expired, this.outside]) counter.inc({ pipeline }, 0);
      for (const outcome of OUTCOMES) this.outcomes.inc({ pipeline, outcome }, 0);
      this.lag.zero({ pipeline });
      for (const stage of STAGES) {
        for (const counter of [objects, bytes, cells]) counter.inc({ pipeline, stage }, 0);
        seconds.zero({ pipeline, stage });
      }
    }
  }
}
