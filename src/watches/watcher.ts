import { setImmediate as nextTurn } from 'node:timers/promises';
import pLimit from 'p-limit';
import { formatTime } from '../config/time.js';
import { backoff } from '../errors/backoff.js';
import { messageOf } from '../errors/errors.js';
import type { Logger } from '../metrics/logger.js';
import type { WatchMetrics } from '../metrics/watch-metrics.js';
import { latestScene } from '../query/plan/scenes/lookup.js';
import { type Watch, watchKey } from './definition.js';
import { DueScans } from './due-scans.js';
import { type ExamineContext, type Examined, examine } from './examine.js';

export interface WatcherContext extends ExamineContext {
  metrics: WatchMetrics;
  logger: Logger;
  /** Whether this process has objects that it has yet to ingest. */
  isIngesting(): boolean;
  /** Runs some work once few enough other watches are at theirs. */
  inTurn<T>(work: () => Promise<T>): Promise<T>;
}

const POLL_MS = 250;
const [FIRST_RETRY_MS, MAX_RETRY_MS] = [1000, 60_000];
/** After this many failures, a scan whose cells cannot be grouped in time is reported ungrouped. */
const GROUPING_ATTEMPTS = 2;
/** For this long, a scan that is ingested again raises no second alarm. */
const REMEMBER_MS = 30 * 86_400_000;
const HOUR = 3_600_000;

/** Runs one watch. `follow` and `review` return the wait before their next call. */
export class Watcher {
  readonly key: string;
  private readonly watch: Watch;
  private readonly context: WatcherContext;
  private readonly about: { pipeline: string; watch: string };
  private readonly scans: DueScans;
  /** `follow` and `retry` run side by side, and a footprint must not be written while its scenes' change is noted. */
  private readonly alone = pLimit(1);

  constructor(watch: Watch, context: WatcherContext) {
    this.key = watchKey(watch);
    this.watch = watch;
    this.context = context;
    this.about = { pipeline: watch.pipeline, watch: watch.name };
    this.scans = new DueScans(watch, context.catalog, context.isIngesting);
  }

  start(): Promise<void> {
    return this.scans.start();
  }

  /** Examines the scans that have become ready. One that fails is left to `retry`, and holds up no other. */
  async follow(): Promise<number> {
    const { scans, watch } = this;
    const hasMore = await scans.update();
    const ready = await scans.ready();
    if (watch.maxGapMs) await this.renewFootprints(ready);
    for (const time of ready) {
      if (Date.now() - time <= (watch.maxAgeMs ?? Infinity)) await this.attemptInTurn(time);
      scans.done(time);
    }
    await scans.save();
    return hasMore ? 0 : POLL_MS;
  }

  /** Examines one failed scan that is due, however old it has become. False if it failed again. */
  async retry(): Promise<boolean> {
    const time = await this.context.catalog.matches.failedScans.next(this.key);
    return time === undefined || this.alone(() => this.attempt(time));
  }

  /** A misspelt layer would otherwise mean silence for ever. */
  async review(): Promise<number> {
    const { catalog, logger } = this.context;
    for (const { layer } of this.watch.needs) {
      await latestScene(catalog, layer).catch((error) =>
        logger.warn(this.about, `The watch ${this.key} cannot run yet. ${messageOf(error)}`),
      );
    }
    await catalog.matches.forget(this.key, Date.now() - REMEMBER_MS);
    return HOUR;
  }

  /** Forgets what was matched in scenes that have since changed or gone, and looks again at what that may have silenced. */
  private async renewFootprints(changed: number[]): Promise<void> {
    const { key, scans, alone } = this;
    const { outdated } = this.context.catalog.matches;
    await scans.noteRemovals(({ from, to }) => alone(() => outdated.mark(key, from, to)));
    for (const time of changed) {
      await nextTurn();
      await alone(() => outdated.mark(key, time, time + 1, scans.lastEvent(time)));
    }
    for (const time of await outdated.times(key)) await this.attemptInTurn(time);
  }

  private attemptInTurn(time: number): Promise<boolean> {
    return this.alone(() => this.context.inTurn(() => this.attempt(time)));
  }

  /** Either the scan is examined, or its failure is on record, or this throws. */
  private async attempt(time: number): Promise<boolean> {
    const { key, about } = this;
    const { catalog, metrics, logger, signal } = this.context;
    const { failedScans } = catalog.matches;
    // A quick query over the embedded catalog takes no turn of the event loop, so a backlog would keep the server waiting.
    await nextTurn();
    signal.throwIfAborted();
    const failures = await failedScans.attempts(key, time);
    try {
      this.report(time, await examine(this.watch, time, failures < GROUPING_ATTEMPTS, this.context), failures);
    } catch (error) {
      signal.throwIfAborted();
      metrics.scans.inc({ ...about, outcome: 'error' });
      const [sceneTime, fault] = [formatTime(time), messageOf(error)];
      if (Number.isInteger(Math.log2(failures + 1)))
        logger.error(
          { ...about, sceneTime },
          `The watch ${key} could not run at ${sceneTime}, and will try again. ${fault}`,
        );
      await failedScans.add(key, time, fault, backoff(failures, MAX_RETRY_MS, FIRST_RETRY_MS));
      return false;
    }
    if (failures > 0) await failedScans.drop(key, time);
    return true;
  }

  private report(time: number, examined: Examined, failures: number): void {
    const { metrics, logger } = this.context;
    const [{ outcome }, sceneTime] = [examined, formatTime(time)];
    const about = { ...this.about, sceneTime };
    if (outcome === 'match' || outcome === 'clear') metrics.scans.inc({ ...this.about, outcome });
    if (examined.outcome === 'match')
      logger.info({ ...about, id: examined.id }, `The watch ${this.key} matched at ${sceneTime}`);
    if (outcome === 'incomplete' && failures > 0)
      logger.error(
        about,
        `The watch ${this.key} never examined ${sceneTime}, which now lacks a scene. It will if that is ingested again.`,
      );
  }
}
