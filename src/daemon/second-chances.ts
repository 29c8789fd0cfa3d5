import type { Ledger } from '../catalog/ledger.js';
import type { Job } from '../pipeline/queue/job.js';
import type { Poller } from './poller.js';

const CHECK_MS = 1000;
/** The queue retries its own jobs. This only finds those that it has lost, to a restart or to lack of room. */
const RESUME_MS = 60_000;
const BATCH = 200;

/** Queues the objects that the ledger says are to be read again, however old. A listing may no longer reach them. */
export class SecondChances {
  private readonly pipeline: string;
  private readonly poller: Poller;
  private readonly ledger: Ledger;
  private hasCheckedRules = false;
  private resumed = -Infinity;

  constructor(pipeline: string, poller: Poller, ledger: Ledger) {
    this.pipeline = pipeline;
    this.poller = poller;
    this.ledger = ledger;
  }

  /** Returns the milliseconds to wait before the next step. */
  async step(): Promise<number> {
    const { pipeline, poller, ledger } = this;
    if (!this.hasCheckedRules) await this.requeueForOtherRules();
    this.hasCheckedRules = true;
    if (performance.now() >= this.resumed + RESUME_MS) {
      await this.resume('retrying');
      this.resumed = performance.now();
    }
    await this.resume('requeued');
    const errors: unknown[] = [];
    for (const uri of await ledger.lost(pipeline, BATCH)) {
      const isQueued = poller.isInWork(uri) || (await poller.offer(uri).catch((error) => errors.push(error)));
      if (!isQueued) await ledger.dropLost(uri, pipeline);
    }
    if (errors.length > 0) throw errors[0];
    return CHECK_MS;
  }

  /** The rules that an object was set aside for failed together. Without one of them, the rest may work. */
  private async requeueForOtherRules(): Promise<void> {
    for await (const { job, recipes } of this.ledger.failed<Job>(this.pipeline, 'set-aside')) {
      const { uri } = job.object;
      const current = this.poller.discovery.recipesFor(uri);
      if (!recipes.every((recipe) => current.includes(recipe)))
        await this.ledger.requeue(uri, this.pipeline, 'set-aside');
    }
  }

  private async resume(state: 'requeued' | 'retrying'): Promise<void> {
    const { pipeline, poller, ledger } = this;
    for await (const { job } of ledger.failed<Job>(pipeline, state)) {
      const { object, seen } = job;
      if (poller.isInWork(object.uri)) continue;
      // If it cannot even be looked up, the version on record fails in the stages, where that is counted and shown.
      const queued = await poller.offer(object.uri).catch(() => poller.offerVersion(object, seen));
      if (!queued) await ledger.dropFailure(object.uri, pipeline);
    }
  }
}
