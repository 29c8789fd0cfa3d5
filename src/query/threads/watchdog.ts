/** A thread, as far as the watchdog is concerned. */
export interface Watched {
  ping(): Promise<void>;
  /** Told when the thread stops answering, and when it answers again. */
  setSilent(isSilent: boolean): void;
  /** Whether it holds a query whose time has run out. */
  readonly isOverdue: boolean;
  replace(): void;
}

const TICK_MS = 50;
/** New work goes elsewhere after this long without an answer. */
const SILENT_MS = 100;
/** A thread that merely shares a busy machine answers sooner than this. */
const GRACE_MS = 500;

/**
 * Finds a thread that is stuck in one long step, where its query cannot notice a signal or the time, and replaces it.
 * It counts ticks and not time, so that a pause of the main thread itself is held against nobody.
 */
export class Watchdog {
  private readonly thread: Watched;
  private readonly limitMs: number;
  private readonly isPoolBusy: () => boolean;
  private timer: NodeJS.Timeout | undefined;
  /** Undefined while no ping is unanswered. */
  private silentMs: number | undefined;

  constructor(thread: Watched, querySeconds: number, isPoolBusy: () => boolean) {
    this.thread = thread;
    this.limitMs = 1000 * querySeconds + GRACE_MS;
    this.isPoolBusy = isPoolBusy;
  }

  /** Watches until the pool is idle and the thread has answered. */
  wake(): void {
    this.timer ??= setInterval(() => this.tick(), TICK_MS).unref();
  }

  stop(): void {
    clearInterval(this.timer);
    this.timer = undefined;
  }

  private tick(): void {
    const { thread } = this;
    if (this.silentMs === undefined) {
      this.silentMs = 0;
      thread.ping().then(
        () => this.answered(),
        () => this.stop(),
      );
      return;
    }
    this.silentMs += TICK_MS;
    if (this.silentMs === SILENT_MS) thread.setSilent(true);
    // The second case is that of a part of a query that another thread split.
    if ((thread.isOverdue && this.silentMs >= GRACE_MS) || this.silentMs >= this.limitMs) thread.replace();
  }

  private answered(): void {
    if ((this.silentMs ?? 0) >= SILENT_MS) this.thread.setSilent(false);
    this.silentMs = undefined;
    if (!this.isPoolBusy()) this.stop();
  }
}
