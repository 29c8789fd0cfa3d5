import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type Catalog, openCatalog } from '../catalog/catalog.js';
import { IN_MEMORY } from '../catalog/sqlite.js';
import type { Settings } from '../config/settings.js';
import { IsoquadError } from '../errors/errors.js';
import { makeFolder } from '../storage/files.js';
import { openStore } from '../storage/open-store.js';
import type { Store } from '../storage/store.js';

/** A store and its catalog. */
export interface StoredArchive {
  catalog: Catalog;
  store: Store;
}

/** With `read`, a data folder that does not exist counts as empty, and is not made. */
export async function openArchive(settings: Settings, mode: 'read' | 'write'): Promise<StoredArchive> {
  const path = join(settings.data, 'catalog.db');
  if (mode === 'write') {
    await makeFolder(settings.data).catch(({ code }: NodeJS.ErrnoException) => {
      const message = `The data folder ${settings.data} cannot be made (${code}). Choose another with --data.`;
      throw new IsoquadError('usage', 'bad-setting', message);
    });
  }
  const catalog = await openCatalog(settings.catalog ?? (mode === 'read' && !existsSync(path) ? IN_MEMORY : path));
  return { catalog, store: await openStore(settings.store, settings.storeAccess, settings.stallMs) };
}

export async function closeArchive({ catalog, store }: StoredArchive): Promise<void> {
  await Promise.all([catalog.close(), store.close()]);
}
