import type { HistoryRow } from '../catalog/history/history.js';
import { decodeRecord, encodeRecord, type HistoryRecord, mergeRecords } from '../catalog/history/records.js';
import type { Store } from '../storage/store.js';
import type { StoredArchive } from './archive.js';

export async function readStoredRecord(store: Store, key: string): Promise<HistoryRecord | 'damaged' | 'missing'> {
  const bytes = await store.get(key);
  return bytes ? (decodeRecord(new TextDecoder().decode(bytes), key) ?? 'damaged') : 'missing';
}

/** Writes the records of removed scenes and of used revision numbers that only the catalog has yet to the store. */
export async function saveHistory(archive: StoredArchive): Promise<void> {
  for await (const page of archive.catalog.history.pages('unsaved')) {
    const results = await Promise.allSettled(page.map((row) => saveRecord(archive, row)));
    const written = results.flatMap((result) => (result.status === 'fulfilled' && result.value) || []);
    if (written.length > 0) await archive.catalog.history.markSaved(written);
    for (const result of results) if (result.status === 'rejected') throw result.reason;
  }
}

async function saveRecord({ catalog, store }: StoredArchive, row: HistoryRow): Promise<HistoryRow | undefined> {
  const own = decodeRecord(row.body, row.name);
  // A repair restores it from the store's copy.
  if (!own) return undefined;
  // A catalog that was restored from a backup knows less than the store.
  const stored = await readStoredRecord(store, row.name);
  const merged = mergeRecords(own, typeof stored === 'object' ? stored : undefined);
  if (merged !== own) await catalog.history.absorb([merged]);
  const body = encodeRecord(merged);
  if (typeof stored !== 'object' || encodeRecord(stored) !== body) await store.put(row.name, Buffer.from(body));
  return { ...row, body };
}
