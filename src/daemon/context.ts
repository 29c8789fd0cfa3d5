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
  /** Ends the work. */
  signal: AbortSignal;
}
