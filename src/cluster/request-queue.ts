import { Queue, QueueEvents } from 'bullmq';
import type { Redis } from 'ioredis';

const CHECK_MS = 2000;

interface Pending<Request, Reply> {
  request: Request;
  priority: number;
  isActive: boolean;
  /** Whether Redis lacked its job at the last check. */
  wasMissing?: boolean;
  reply: Promise<Reply | undefined>;
  resolve(reply: Reply | undefined): void;
  reject(error: Error): void;
}

/** Sends requests to workers through one BullMQ queue, and waits for their replies. */
export class RequestQueue<Request, Reply> {
  private readonly redis: Redis;
  private readonly queue: Queue;
  private readonly events: QueueEvents;
  private readonly prepare: () => Promise<void>;
  private readonly onError: (error: unknown) => void;
  private readonly pending = new Map<string, Pending<Request, Reply>>();
  private prepared: Promise<void> | undefined;
  private timer: NodeJS.Timeout;
  private closed = false;

  /** `prepare` must have worked once before anything is sent. */
  constructor(
    name: string,
    options: { connection: Redis; prefix: string },
    prepare: () => Promise<void>,
    onError: (error: unknown) => void,
  ) {
    this.redis = options.connection;
    this.prepare = prepare;
    this.onError = onError;
    const defaultJobOptions = { removeOnComplete: true, removeOnFail: true };
    this.queue = new Queue(name, { ...options, defaultJobOptions }).on('error', onError);
    this.events = new QueueEvents(name, options)
      .on('error', onError)
      .on('active', ({ jobId }) => this.setActive(jobId, true))
      .on('stalled', ({ jobId }) => this.setActive(jobId, false))
      .on('completed', ({ jobId, returnvalue }) => this.take(jobId)?.resolve(returnvalue as Reply))
      .on('failed', ({ jobId, failedReason }) => this.take(jobId)?.reject(new Error(failedReason)));
    this.timer = setTimeout(() => this.resendLost(), CHECK_MS);
  }

  /** The requests that no worker has taken yet. */
  get waiting(): number {
    return [...this.pending.values()].filter(({ isActive }) => !isActive).length;
  }

  /** Of all the workers that are connected. */
  async threads(): Promise<number> {
    const workers = this.redis.status === 'ready' ? await this.queue.getWorkers() : [];
    return workers.reduce((sum, { rawname }) => sum + Number(/:w:(\d+)$/.exec(rawname)?.[1] ?? 0), 0);
  }

  /**
   * Requests with one id are one job, whoever sends them; lower priorities go first. It may be done more than once.
   * Rejects if the worker did, and gives undefined if it is given up here first.
   */
  async send(id: string, request: Request, priority: number): Promise<Reply | undefined> {
    this.prepared ??= Promise.all([this.prepare(), this.events.waitUntilReady()]).then(
      () => {},
      (error) => {
        this.prepared = undefined;
        throw error;
      },
    );
    if (this.closed) return undefined;
    const known = this.pending.get(id);
    if (known) return known.reply;
    const entry = { request, priority, isActive: false } as Pending<Request, Reply>;
    entry.reply = new Promise((resolve, reject) => Object.assign(entry, { resolve, reject }));
    this.pending.set(id, entry);
    this.prepared.then(
      () => this.add(id),
      (error) => this.take(id)?.reject(error),
    );
    return entry.reply;
  }

  /** Stops waiting for a reply. The job stays, since another sender may want it. */
  giveUp(id: string): void {
    this.take(id)?.resolve(undefined);
  }

  async close(): Promise<void> {
    this.closed = true;
    clearTimeout(this.timer);
    for (const id of [...this.pending.keys()]) this.giveUp(id);
    await Promise.allSettled([this.events.close(), this.queue.close()]);
  }

  private take(id: string): Pending<Request, Reply> | undefined {
    const entry = this.pending.get(id);
    this.pending.delete(id);
    return entry;
  }

  private setActive(id: string, isActive: boolean): void {
    const entry = this.pending.get(id);
    if (entry) entry.isActive = isActive;
  }

  private async add(jobId: string): Promise<void> {
    const entry = this.pending.get(jobId);
    if (entry) await this.queue.add('job', entry.request, { jobId, priority: entry.priority }).catch(this.onError);
  }

  /** Redis may have restarted empty, or a reply may have been missed. Either way the job's key is gone. */
  private async resendLost(): Promise<void> {
    const resend = async (id: string): Promise<void> => {
      const isMissing = !(await this.redis.exists(this.queue.toKey(id)));
      const entry = this.pending.get(id);
      if (!entry) return;
      // The key also goes when the job is done, a moment before its reply arrives. So it must be missing twice.
      const isLost = isMissing && entry.wasMissing;
      entry.wasMissing = isMissing && !isLost;
      if (!isLost) return;
      this.setActive(id, false);
      await this.add(id);
    };
    await this.prepared?.then(() => Promise.all([...this.pending.keys()].map(resend))).catch(this.onError);
    if (!this.closed) this.timer = setTimeout(() => this.resendLost(), CHECK_MS);
  }
}
