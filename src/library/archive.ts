import pLimit from 'p-limit';
import { closeArchive, openArchive, type StoredArchive } from '../archive/archive.js';
import { readRemovalRequest, removeScenes } from '../archive/remove.js';
import { sweep } from '../archive/sweep.js';
import { namedEntry } from '../config/entry.js';
import { loadSettings, type Settings } from '../config/settings.js';
import { formatTime } from '../config/time.js';
import { messageOf } from '../errors/errors.js';
import { BRIEF_RETRIES, ingestOnce } from '../pipeline/ingest-once.js';
import { Ingester } from '../pipeline/ingester.js';
import { INGEST_KEYS, readIngestRequest } from '../pipeline/rules/ingest-request.js';
import { Pool } from '../pipeline/threads/pool.js';
import { QueryEngine } from '../query/engine.js';
import { indexOver, LIBRARY_LIMITS } from './queries.js';
import type { Archive, IngestOptions, IngestResult, OpenOptions, RemoveOptions, RemoveResult } from './types.js';

const OPEN_KEYS = [
  'data',
  'store',
  'storeEndpoint',
  'storeRegion',
  'catalog',
  'cache',
  'workers',
  'queryThreads',
  'config',
] as const;

async function ingest(
  archive: StoredArchive,
  settings: Settings,
  pool: Pool,
  locations: string[],
  { signal, ...options }: IngestOptions,
): Promise<IngestResult> {
  const { feeds, from, to } = readIngestRequest(locations, namedEntry('options', options).map(INGEST_KEYS));
  const result: IngestResult = { scenes: [], failures: [], warnings: [] };
  if (options.bbox) result.outside = [];
  await archive.store.check();
  const ingester = new Ingester({ archive, pool, settings, ...BRIEF_RETRIES });
  const stop = (): void => void ingester.close();
  signal?.throwIfAborted();
  signal?.addEventListener('abort', stop);
  try {
    await ingestOnce(ingester, archive.catalog.ledger, feeds, {
      from,
      to,
      signal,
      onFound() {},
      onTrouble: (source, reason) => result.failures.push({ source, reason }),
      onOutcome({ object }, { scenes, warnings, reason }) {
        for (const { layer, time, status } of scenes) {
          if (status === 'published') result.scenes.push({ layer, time: formatTime(time) });
          if (status === 'outside') result.outside?.push({ layer, time: formatTime(time) });
        }
        result.warnings.push(...warnings);
        if (reason) result.failures.push({ source: object.uri, reason });
      },
    });
  } finally {
    signal?.removeEventListener('abort', stop);
    await ingester.close();
  }
  signal?.throwIfAborted();
  await sweep(archive, settings, { signal }).catch((error) =>
    result.warnings.push(`Old files were not swept up. ${messageOf(error)}`),
  );
  return result;
}

async function remove(
  archive: StoredArchive,
  settings: Settings,
  layer: string,
  options: RemoveOptions,
): Promise<RemoveResult> {
  const { from, to, yes } = namedEntry('options', options).map(['from', 'to', 'yes']);
  const request = readRemovalRequest(namedEntry('The layer', layer), from, to);
  const removal = await removeScenes(archive, request, !yes?.boolean());
  // The scenes are gone from queries whether or not this works, and a later sweep deletes their files.
  if (removal.removed) await sweep(archive, settings).catch(() => {});
  return removal;
}

/** Opens a data folder, making it if need be. Other processes may use it at the same time. */
export async function open(options: OpenOptions = {}): Promise<Archive> {
  namedEntry('options', options).map(OPEN_KEYS);
  const settings = await loadSettings({ ...options }, {});
  const archive = await openArchive(settings, 'unchecked');
  const engine = QueryEngine.over(archive, { ...settings, limits: LIBRARY_LIMITS });
  let pool: Pool | undefined;
  const inTurn = pLimit(1);
  return {
    ...indexOver(engine),
    ingest(locations, given = {}) {
      pool ??= new Pool(settings.workers);
      const workers = pool;
      // One at a time: each already fills every worker, and its sweep must not meet another's drafts.
      return inTurn(() => ingest(archive, settings, workers, [locations].flat(), given));
    },
    remove: (layer, given = {}) => inTurn(() => remove(archive, settings, layer, given)),
    async close() {
      await inTurn(() => {});
      await Promise.all([pool?.close(), engine.close()]);
      await closeArchive(archive);
    },
  };
}
