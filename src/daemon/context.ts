import type { Registry } from 'prom-client';
import type { StoredArchive } from '../archive/archive.js';
import type { Settings } from '../config/settings.js';
import type { Logger } from '../metrics/logger.js';

export interface DaemonContext {
  archive: StoredArchive;
  settings: Settings;
  registry: Registry;
  logger: Logger;
  /** Ends the work. */
  signal: AbortSignal;
}
