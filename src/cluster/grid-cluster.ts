// Gridding in strips on a cluster. The table and the cells go through the store, and only their keys through Redis.

import { randomUUID } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { messageOf } from '../errors/errors.js';
import type { GridJob, GridPlan } from '../gridding/plan.js';
import type { ClusterOffer, RemoteGridding, TableToGrid } from '../gridding/remote.js';
import type { Stations } from '../gridding/stations.js';
import type { GridTask, Runner, TaskName, TaskResult } from '../gridding/tasks.js';
import { chooseExecutor, type Executor, gridWork, serialSeconds } from '../gridding/time-model.js';
import type { Window } from '../raster/grid.js';
import type { Store } from '../storage/store.js';
import type { Broker } from './broker.js';
import type { RequestQueue } from './request-queue.js';

interface StripRequest {
  plan: GridPlan;
  /** The table's, for messages. */
  name: string;
  tableKey: string;
  window: Window;
  cellsKey: string;
}

const PREFIX = 'strips/';
/** Long enough to outweigh a trip through the queue and the store. */
const STRIP_SECONDS = 0.5;
/** Time for a dead worker's strip to be taken up by another. After it the job is finished here. */
const DEADLINE_MS = 40_000;
const LEFTOVER_MS = 86_400_000;

/** Sends the strips of jobs that the cluster would finish sooner. */
export class GridCluster implements RemoteGridding {
  private readonly broker: Broker;
  private readonly requests: RequestQueue<StripRequest, true>;

  constructor(broker: Broker) {
    this.broker = broker;
    this.requests = broker.requestQueue('strips-1');
  }

  /** Undefined if one of the executors here is quicker. `local` does all but strips, and those too if the cluster fails. */
  async offer(job: GridJob, table: TableToGrid, here: Executor[], local: Runner): Promise<ClusterOffer | undefined> {
    const cells = job.plan.grid.width * job.plan.grid.height;
    const workers = await this.requests.threads().catch(() => 0);
    const executors: Executor[] = [...here, { kind: 'cluster', workers }];
    const executor = chooseExecutor(serialSeconds(gridWork(job, cells)), job.stations.count, cells, executors);
    if (executor.kind !== 'cluster') return undefined;
    return { executor, runner: new StripRunner(this.broker, this.requests, table, workers, local) };
  }
}

class StripRunner implements Runner {
  readonly workers: number;
  readonly stripSeconds: number = STRIP_SECONDS;
  private readonly broker: Broker;
  private readonly requests: RequestQueue<StripRequest, true>;
  private readonly table: TableToGrid;
  private readonly local: Runner;
  /** The table is in the store for as long as any strip is out. */
  private lent: { key: string; stored: Promise<void>; strips: number } | undefined;
  private failed = false;

  constructor(
    broker: Broker,
    requests: RequestQueue<StripRequest, true>,
    table: TableToGrid,
    workers: number,
    local: Runner,
  ) {
    this.broker = broker;
    this.requests = requests;
    this.table = table;
    this.workers = workers;
    this.local = local;
  }

  async run<Name extends TaskName>(task: GridTask<Name>): Promise<TaskResult<Name>> {
    if (task.name !== 'gridWindow' || this.failed) return this.local.run(task);
    const [{ plan }, window] = (task as GridTask<'gridWindow'>).args;
    try {
      return (await this.send(plan, window)) as TaskResult<Name>;
    } catch (error) {
      if (!this.failed) this.broker.warn(`${this.table.name} is gridded here, not on the cluster. ${messageOf(error)}`);
      this.failed = true;
      return this.local.run(task);
    }
  }

  private async send(plan: GridPlan, window: Window): Promise<Float32Array[]> {
    const { store } = this.broker;
    const id = randomUUID();
    const [key, cellsKey] = [`${PREFIX}${id}.table`, `${PREFIX}${id}.cells`];
    this.lent ??= { key, stored: this.table.read().then((bytes) => store.put(key, bytes)), strips: 0 };
    const { lent } = this;
    lent.strips++;
    let timer: NodeJS.Timeout | undefined;
    try {
      await lent.stored;
      timer = setTimeout(() => this.requests.giveUp(id), DEADLINE_MS);
      const request = { plan, name: this.table.name, tableKey: lent.key, window, cellsKey };
      if (!(await this.requests.send(id, request, 0))) throw new Error('No worker answered in time.');
      const bytes = await store.get(cellsKey);
      const [cells, bands] = [window.width * window.height, plan.variogram ? 2 : 1];
      if (bytes?.length !== 4 * bands * cells) throw new Error(`${cellsKey} is missing from the store, or cut short.`);
      const { buffer } = new Uint8Array(bytes);
      return Array.from({ length: bands }, (_, band) => new Float32Array(buffer, 4 * band * cells, cells));
    } finally {
      clearTimeout(timer);
      if (--lent.strips === 0) this.lent = undefined;
      await Promise.allSettled([store.delete(cellsKey), lent.strips === 0 && store.delete(lent.key)]);
    }
  }
}

/** Makes this process grid the strips that others send. */
export function serveStrips(broker: Broker, threads: number, runnerFor: (name: string) => Runner): void {
  const { store } = broker;
  const tables = new LRUCache<string, Promise<Stations>>({
    max: 4,
    ttl: 30_000,
    ttlAutopurge: true,
    updateAgeOnGet: true,
  });
  const read = async ({ plan, name, tableKey }: StripRequest): Promise<Stations> => {
    const bytes = await store.get(tableKey);
    if (!bytes) throw new Error(`${tableKey} is missing from the store.`);
    return runnerFor(name).run({ name: 'readStations', args: [bytes, name, plan.options] });
  };
  broker.serve('strips-1', { concurrency: threads + 1, threads }, async (request: StripRequest): Promise<true> => {
    const { plan, name, window, cellsKey } = request;
    const stations = tables.get(plan.id) ?? read(request);
    tables.set(plan.id, stations);
    const bands = await runnerFor(name).run({ name: 'gridWindow', args: [{ plan, stations: await stations }, window] });
    await store.put(cellsKey, Buffer.concat(bands.map(({ buffer }) => new Uint8Array(buffer))));
    return true;
  });
}

/** Deletes the tables and cells of senders that died. */
export async function sweepStrips(store: Store): Promise<void> {
  for await (const { key, modified } of store.list(PREFIX)) {
    if (modified < Date.now() - LEFTOVER_MS) await store.delete(key);
  }
}
