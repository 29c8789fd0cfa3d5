import type { SceneOutcome } from '../../catalog/outcomes.js';
import type { LocalCopy } from '../sources/source.js';
import type { Job, SceneReport } from './job.js';

export type UnconfirmedScenes = Map<string, Pick<SceneReport, 'cells' | 'bytes'>>;

/** Whatever passes between stages belongs to one task. */
export interface Item {
  task: Task;
}

/** One attempt at a job, as it goes down the stages. It is the first item, and owns all that come of it. */
export class Task implements Item {
  readonly task: Task = this;
  readonly job: Job;
  readonly scenes: SceneReport[] = [];
  /** The same scenes, as the ledger records them. */
  readonly outcomes: SceneOutcome[] = [];
  readonly warnings = new Set<string>();
  /** The stems of the scenes that it has begun and not published. */
  readonly drafts = new Set<string>();
  /** By layer and time, the scenes that this or an earlier attempt began to publish without learning the result. */
  readonly unconfirmed: UnconfirmedScenes;
  copy: LocalCopy | undefined;
  /** The first error. From then on the stages pass over its items, while other tasks go on. */
  failure: { error: unknown } | undefined;
  /** Resolves when none of its items is left in any stage. */
  readonly emptied: Promise<void>;
  /** Called when it only waits to be published with others, so that another task can have its place in the stages. */
  onParked: () => void = () => {};
  private items = 1;
  private resolve: () => void = () => {};

  constructor(job: Job, unconfirmed: UnconfirmedScenes = new Map()) {
    this.job = job;
    this.unconfirmed = unconfirmed;
    this.emptied = new Promise((resolve) => {
      this.resolve = resolve;
    });
  }

  hold(): void {
    this.items++;
  }

  release(): void {
    if (--this.items === 0) this.resolve();
  }
}
