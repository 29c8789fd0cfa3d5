import type { Progress } from '../evaluator/run/query-run.js';
import type { ThreadChannel } from './channel.js';
import type { ThreadMethods } from './messages.js';
import type { QueryCall, StartedQuery } from './start-query.js';
import type { ThreadStates } from './thread-states.js';
import type { Watched } from './watchdog.js';

export interface StartOptions {
  signal: AbortSignal;
  onProgress?: Progress;
  /** Whether its request may take long to parse, so that other work should avoid the thread meanwhile. */
  isLarge: boolean;
}

interface LinkParts {
  index: number;
  channel: ThreadChannel<ThreadMethods>;
  states: ThreadStates;
  querySeconds: number;
  /** Called whenever the thread is given work. */
  onWork(): void;
  replace(): void;
}

/** One thread of the pool, as the main thread sees it. */
export class ThreadLink implements Watched {
  readonly index: number;
  readonly channel: ThreadChannel<ThreadMethods>;
  readonly replace: () => void;
  private readonly parts: LinkParts;
  /** When each unanswered call began, oldest first. A cancelled one stays until the thread has ended it. */
  private readonly calls = new Set<{ began: number }>();
  private lastId: number = 0;
  private isSilent: boolean = false;

  constructor(parts: LinkParts) {
    this.parts = parts;
    this.index = parts.index;
    this.channel = parts.channel;
    this.replace = parts.replace;
  }

  get isOverdue(): boolean {
    const [oldest] = this.calls;
    return oldest !== undefined && performance.now() - oldest.began > 1000 * this.parts.querySeconds;
  }

  ping(): Promise<void> {
    return this.channel.call('ping', undefined);
  }

  setSilent(isSilent: boolean): void {
    if (isSilent !== this.isSilent) this.parts.states.addHindrances(this.index, isSilent ? 1 : -1);
    this.isSilent = isSilent;
  }

  async start(query: QueryCall, { signal, onProgress, isLarge }: StartOptions): Promise<StartedQuery> {
    signal.throwIfAborted();
    const { channel } = this;
    const id = ++this.lastId;
    const stop = (): void => channel.tell('stop', id);
    signal.addEventListener('abort', stop, { once: true });
    const started: StartedQuery = {
      ...(await this.whileBusy(channel.call('start', { id, query }, { onProgress }), isLarge)),
      pull: async () => {
        const { chunk, state } = await this.whileBusy(channel.call('pull', id), false);
        started.state = state;
        return chunk;
      },
    };
    return started;
  }

  private async whileBusy<T>(reply: Promise<T>, isLarge: boolean): Promise<T> {
    const { states, index, onWork } = this.parts;
    const call = { began: performance.now() };
    this.calls.add(call);
    states.addQueries(index, 1);
    if (isLarge) states.addHindrances(index, 1);
    onWork();
    try {
      return await reply;
    } finally {
      this.calls.delete(call);
      states.addQueries(index, -1);
      if (isLarge) states.addHindrances(index, -1);
    }
  }
}
