import { EventEmitter, once } from 'node:events';
import { MessageChannel } from 'node:worker_threads';
import type { Piscina } from 'piscina';
import { IsoquadError, messageOf } from '../../errors/errors.js';
import { threadOptions } from '../../kernels/threads.js';
import type { Peers, QueryRun } from '../evaluator/run/query-run.js';
import { ThreadChannel, threadLost } from './channel.js';
import { callTask, type MainMethods, type ThreadMethods, type ThreadSetup } from './messages.js';
import { ThreadLink } from './thread-link.js';
import { ThreadStates } from './thread-states.js';
import { Watchdog } from './watchdog.js';

export interface PoolOptions extends Omit<ThreadSetup, 'own' | 'port' | 'states' | 'warm'> {
  size: number;
  methods: MainMethods;
  /** Another entry for the threads than the built one. */
  filename?: string;
}

/** The main thread's number among the pool's. */
const MAIN = -1;

/**
 * The query threads. piscina starts them and replaces one that ends; each then gets a port to the main thread and one to
 * every other. Idle threads do not keep the process alive.
 */
export class QueryPool implements Peers {
  readonly own: number = MAIN;
  readonly partSide: number;
  readonly states: ThreadStates;
  /** How many threads have ended and been replaced. */
  replaced: number = 0;
  /** Whether all the threads have started once, and the pool is not closed. */
  isReady: boolean = false;
  private readonly options: PoolOptions;
  private readonly links = new Map<number, ThreadLink>();
  private readonly watchdogs = new Set<Watchdog>();
  private readonly events = new EventEmitter().setMaxListeners(0);
  private piscina: Piscina | undefined;
  private starting: Promise<void> | undefined;
  private isClosed: boolean = false;
  /** The id of the piscina worker that is each of the threads. */
  private readonly workerIds = new Map<number, number>();

  constructor(options: PoolOptions) {
    this.options = options;
    this.partSide = options.partSide;
    this.states = ThreadStates.forThreads(options.size);
    for (let index = 0; index < options.size; index++) this.states.addHindrances(index, 1);
  }

  /** Starts the threads, unless they have been started. With `warm` they compile the evaluator first. */
  start(warm: boolean): Promise<void> {
    this.starting ??= this.startThreads(warm).catch((error) => {
      if (this.isClosed) return;
      const message = `The query threads could not start: ${messageOf(error)}. Check the free memory, or lower queryThreads.`;
      throw new IsoquadError('unavailable', 'threads-failed', message, { cause: error });
    });
    return this.starting;
  }

  available(): number[] {
    const threads = this.isReady ? this.states.available(MAIN) : [];
    return threads.length > 1 ? threads : [MAIN];
  }

  call(thread: number, run: QueryRun, name: string, input: unknown): Promise<unknown> {
    const link = this.links.get(thread);
    return link ? callTask(link.channel, run, name, input) : Promise.reject(threadLost());
  }

  whenStarted(listener: () => void): (() => void) | undefined {
    if (this.isReady || this.isClosed || this.options.size < 2) return undefined;
    this.events.once('ready', listener);
    return () => this.events.off('ready', listener);
  }

  /** Whether some thread can be expected to answer promptly. */
  get hasPromptThread(): boolean {
    for (const index of this.links.keys()) if (!this.states.isHindered(index)) return true;
    return false;
  }

  /** The least busy thread. Among equals `affinity` decides, so that like queries meet the same cache. */
  async choose(affinity: number, signal: AbortSignal): Promise<ThreadLink> {
    const { states } = this;
    const burden = ({ index }: ThreadLink): number => states.queries(index) + (states.isHindered(index) ? 1e6 : 0);
    while (this.links.size === 0) {
      if (this.isClosed) throw threadLost();
      await once(this.events, 'change', { signal });
    }
    let best: ThreadLink | undefined;
    for (let step = 0; step < states.size; step++) {
      const link = this.links.get((affinity + step) % states.size);
      if (link && (!best || burden(link) < burden(best))) best = link;
    }
    return best as ThreadLink;
  }

  async close(): Promise<void> {
    [this.isClosed, this.isReady] = [true, false];
    this.events.emit('change');
    await this.piscina?.destroy();
  }

  private async startThreads(warm: boolean): Promise<void> {
    // A query that needs no threads should not pay for loading piscina either.
    const { Piscina } = await import('piscina');
    if (this.isClosed) return;
    const { size, filename } = this.options;
    const { workerIds } = this;
    this.piscina = new Piscina({
      ...threadOptions('query-thread'),
      ...(filename && { filename }),
      name: 'connect',
      minThreads: size,
      maxThreads: size,
      // Without it a thread would hear nothing on its ports between tasks.
      atomics: 'disabled',
      recordTiming: false,
      // Each worker gets one task in its life, which tells it which of the threads it is.
      loadBalancer(task, workers) {
        const taken = [...workerIds.values()];
        const worker = workers.find(({ id }) => !taken.includes(id));
        const { own } = (task as unknown as Record<symbol, { own: number }>)[Piscina.queueOptionsSymbol];
        if (worker) workerIds.set(own, worker.id);
        return worker ?? null;
      },
    });
    // The queries of a thread that fails hear of it through its port.
    this.piscina.on('error', () => {});
    await Promise.all(Array.from({ length: size }, (_, index) => this.connect(index, warm)));
    this.isReady = !this.isClosed;
    if (this.isReady) this.events.emit('ready');
  }

  private async connect(index: number, warm: boolean): Promise<void> {
    const { states, links, watchdogs } = this;
    const piscina = this.piscina as Piscina;
    const { size: _, filename: __, methods, ...shared } = this.options;
    const { port1, port2 } = new MessageChannel();
    const setup: ThreadSetup = { ...shared, own: index, port: port2, states: states.numbers, warm };
    const queueOptions = { [(piscina.constructor as typeof Piscina).queueOptionsSymbol]: { own: index } };
    await piscina.run({ ...setup, ...queueOptions }, { transferList: [port2] as never });
    const worker = piscina.threads.find(({ threadId }) => threadId === this.workerIds.get(index));
    if (!worker) throw threadLost();

    const channel = new ThreadChannel<ThreadMethods>(port1, methods);
    const { querySeconds } = shared.limits;
    let isRetired = false;
    const retire = (): void => {
      if (isRetired) return;
      isRetired = true;
      links.delete(index);
      watchdogs.delete(watchdog);
      watchdog.stop();
      link.setSilent(false);
      states.addHindrances(index, 1);
      channel.close();
    };
    const link = new ThreadLink({
      index,
      channel,
      states,
      querySeconds,
      // Any thread may be given a part of the query.
      onWork() {
        for (const one of watchdogs) one.wake();
      },
      replace() {
        retire();
        void worker.terminate();
      },
    });
    const watchdog = new Watchdog(link, querySeconds, () => [...links.keys()].some((one) => states.queries(one) > 0));
    port1.once('close', retire);
    worker.once('exit', () => {
      retire();
      Atomics.store(shared.held, index, 0n);
      if (this.isClosed) return;
      this.replaced++;
      this.reconnect(index);
    });

    for (const other of links.values()) {
      const pair = new MessageChannel();
      channel.tell('meet', { thread: other.index, port: pair.port1 }, [pair.port1]);
      other.channel.tell('meet', { thread: index, port: pair.port2 }, [pair.port2]);
    }
    links.set(index, link);
    watchdogs.add(watchdog);
    states.addHindrances(index, -1);
    this.events.emit('change');
  }

  private reconnect(index: number): void {
    this.connect(index, false).catch(() => {
      if (!this.isClosed) setTimeout(() => this.isClosed || this.reconnect(index), 1000).unref();
    });
  }
}
