import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'bullmq';
import type { Redis } from 'ioredis';
import type { StoredArchive } from '../archive/archive.js';
import { IsoquadError, messageOf } from '../errors/errors.js';
import type { Store } from '../storage/store.js';
import { explain, RECONNECT_MS, RedisLink } from './redis-link.js';
import { RequestQueue } from './request-queue.js';

/** BullMQ's queues. The number is the version of their messages. */
export type QueueName = 'objects-1' | 'strips-1';

/** A dead worker's job waits again once its lock has run out and another worker has checked. */
const LOCKS = { lockDuration: 10_000, stalledInterval: 2000, maxStalledCount: 2 };
const CLOSE_MS = 2000;
const REPEAT_WARNING_MS = 60_000;

/** A cluster's queues in Redis. Nothing in them needs to last: the catalog decides what is done. */
export class Broker {
  readonly store: Store;
  readonly warn: (message: string) => void;
  private readonly link: RedisLink;
  private readonly id: string;
  private readonly requestQueues: { close(): Promise<unknown> }[] = [];
  private readonly workers: Worker[] = [];
  private readonly warned = new Map<string, number>();
  private storeIsShared = false;
  private closing = false;

  private constructor(url: string, id: string, store: Store, warn: (message: string) => void) {
    this.id = id;
    this.store = store;
    this.warn = (message) => {
      for (const [text, time] of this.warned) if (time < Date.now() - REPEAT_WARNING_MS) this.warned.delete(text);
      if (this.closing || this.warned.has(message)) return;
      this.warned.set(message, Date.now());
      warn(message);
    };
    this.link = new RedisLink(url, this.prefix, this.warn);
  }

  /** The server must answer now. Later outages are waited out, and told to `warn`. */
  static async connect(
    url: string,
    { catalog, store }: StoredArchive,
    warn: (message: string) => void,
  ): Promise<Broker> {
    const broker = new Broker(url, await catalog.nodes.clusterId(), store, warn);
    await broker.link.open();
    return broker;
  }

  /** Throws the reason if no job can be sent or taken now. */
  check(): void {
    this.link.check();
  }

  /** The sending end of a queue. */
  requestQueue<Request, Reply>(name: QueueName): RequestQueue<Request, Reply> {
    const markStore = async (): Promise<void> => {
      if (!this.storeIsShared) await this.store.put(this.mark, Buffer.from(`${this.id}\n`));
      this.storeIsShared = true;
    };
    const requests = new RequestQueue<Request, Reply>(name, this.options, markStore, this.onError);
    this.requestQueues.push(requests);
    return requests;
  }

  /** The working end. `threads` is what senders are told of this process. */
  serve<Request, Reply>(
    name: QueueName,
    { concurrency, threads }: { concurrency: number; threads: number },
    work: (request: Request) => Promise<Reply>,
  ): void {
    const options = { ...this.options, ...LOCKS, concurrency, name: `${threads}`, runRetryDelay: RECONNECT_MS };
    const worker = new Worker<Request, Reply>(name, ({ data }) => this.checkStore().then(() => work(data)), options);
    this.workers.push(worker.on('error', this.onError));
  }

  /** Takes no further job, and waits for `drained` before it lets go of those in work. */
  async close(drained?: Promise<void>): Promise<void> {
    this.closing = true;
    this.link.stopRetrying();
    const closed = Promise.allSettled([...this.workers, ...this.requestQueues].map((end) => end.close()));
    await drained;
    const patience = new AbortController();
    await Promise.race([closed, sleep(CLOSE_MS, undefined, patience)]);
    patience.abort();
    this.link.close();
  }

  /** Keys are named for the catalog, so a worker with another one gets no job, and clusters can share a server. */
  private get prefix(): string {
    return `isoquad:${this.id}`;
  }

  private get options(): { connection: Redis; prefix: string } {
    return { connection: this.link.redis, prefix: this.prefix };
  }

  private get mark(): string {
    return `cluster/${this.id}`;
  }

  /** A worker with a store of its own would publish scenes that nobody else can read. */
  private async checkStore(): Promise<void> {
    this.storeIsShared ||= (await this.store.get(this.mark)) !== undefined;
    if (this.storeIsShared) return;
    const message = `A worker's store lacks ${this.mark}, so it is not the sender's. Give every node the same --store.`;
    this.warn(message);
    throw new IsoquadError('usage', 'other-store', message);
  }

  private readonly onError = (error: unknown): void => {
    const lost = /lock for job|Missing key for job|Lock mismatch|not in the active state/.test(messageOf(error));
    this.warn(lost ? 'This worker lost its hold on a job, which another may repeat. No harm is done.' : explain(error));
  };
}
