import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type Catalog, openCatalog } from '../catalog/catalog.js';
import { IN_MEMORY } from '../catalog/sql/sqlite.js';
import type { Settings } from '../config/settings.js';
import { IsoquadError } from '../errors/errors.js';
import { makeFolder } from '../storage/files.js';
import { openStore } from '../storage/open-store.js';
import { CheckedStore } from './checked-store.js';

/** A store and its catalog. */
export interface StoredArchive {
  catalog: Catalog;
  store: CheckedStore;
}

/**
 * - `read`: a data folder that does not exist counts as empty, and is not made.
 * - `write`: it fails at once unless the store is the catalog's.
 * - `unchecked`: for a server, which outlasts a store that is away, and for a repair. Each write is still checked.
 */
export type OpenMode = 'read' | 'write' | 'unchecked';

export async function openArchive(settings: Settings, mode: OpenMode): Promise<StoredArchive> {
  const path = join(settings.data, 'catalog.db');
  if (mode !== 'read') {
    await makeFolder(settings.data).catch(({ code }: NodeJS.ErrnoException) => {
      const message = `The data folder ${settings.data} cannot be made (${code}). Choose another with --data.`;
      throw new IsoquadError('usage', 'bad-setting', message);
    });
  }
  const catalog = await openCatalog(settings.catalog ?? (mode === 'read' && !existsSync(path) ? IN_MEMORY : path));
  const store = await openStore(settings.store, settings.storeAccess, settings.stallMs);
  const archive = { catalog, store: new CheckedStore(store, catalog, settings.store) };
  try {
    if (mode === 'write') await archive.store.check();
  } catch (error) {
    await closeArchive(archive);
    throw error;
  }
  return archive;
}

export async function closeArchive({ catalog, store }: StoredArchive): Promise<void> {
  await Promise.all([catalog.close(), store.close()]);
}
