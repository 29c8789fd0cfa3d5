import type { Registry } from 'prom-client';
import type { StoredArchive } from '../archive/archive.js';
import type { Settings } from '../config/settings.js';
import type { Logger } from '../metrics/logger.js';

export interface DaemonContext {
  archive: StoredArchive;
  settings: Settings;
  registry: Registry;
  logger: Logger;
  /** The checks of `/readyz`, to which the work may add. Each throws an `IsoquadError` that says what is wrong. */
  readiness?: (() => unknown)[];
  /** The outcomes that the sources are waiting for. Watches that look back wait for them too. */
  inWork?: Set<Promise<unknown>>;
  /** The keys of the watches that run beside the work. */
  watches?: ReadonlySet<string>;
  /** Ends the work. */
  signal: AbortSignal;
}
