// An archive has an id, which its catalog and its store both hold. It tells whether the two belong together.
import { crc32 } from 'node:zlib';
import type { Catalog } from '../catalog/catalog.js';
import type { ArchiveRecord } from '../catalog/identity.js';
import { filesOf, manifestKey, parseKey, SCENES_PREFIX } from '../catalog/scenes/manifest.js';
import { IsoquadError } from '../errors/errors.js';
import type { Store } from '../storage/store.js';

export const IDENTITY_KEY = 'archive.json';
/** How many of the catalog's scenes are looked for in a store that cannot show its id. */
const SAMPLE = 15;

/**
 * - `matched`: both hold the same id.
 * - `recognised`: one of them lacks the id, but the store holds the catalog's scenes.
 * - `new`: neither holds anything yet.
 * - `no-catalog`: the catalog is new, and the store is an archive's.
 * - `partial`: one of them lacks the id, and the store holds only a few of the catalog's scenes.
 * - `no-store`: the store has neither an id nor the catalog's scenes.
 * - `foreign`: the store is another archive's.
 */
export type Standing = 'matched' | 'recognised' | 'new' | 'no-catalog' | 'partial' | 'no-store' | 'foreign';

export interface Comparison {
  standing: Standing;
  record?: ArchiveRecord;
  storeId?: string;
}

export function encodeIdentity(id: string): Uint8Array {
  return Buffer.from(`${JSON.stringify({ id, crc32: crc32(id) })}\n`);
}

/** A damaged file counts as none. */
export async function readStoreId(store: Store): Promise<string | undefined> {
  const bytes = await store.get(IDENTITY_KEY);
  try {
    const found = JSON.parse(new TextDecoder().decode(bytes));
    return found.crc32 === crc32(found.id) ? found.id : undefined;
  } catch {
    return undefined;
  }
}

export async function compareIdentities(catalog: Catalog, store: Store): Promise<Comparison> {
  for (let record = await catalog.identity.read(); ; ) {
    const storeId = await readStoreId(store);
    if (record && record.id === storeId) return { standing: 'matched', record, storeId };
    const standing = await standingOf(catalog, store, record, storeId);
    // Another process may have given the archive its id meanwhile.
    const later = await catalog.identity.read();
    if (later?.id === record?.id && later?.store === record?.store) return { standing, record, storeId };
    record = later;
  }
}

async function standingOf(
  catalog: Catalog,
  store: Store,
  record: ArchiveRecord | undefined,
  storeId: string | undefined,
): Promise<Standing> {
  if (record?.store && storeId) return 'foreign';
  const sample = await catalog.revisions.sample(SAMPLE);
  const held = await Promise.all(
    sample.map(async ({ stem, scene }) => {
      const [tile] = filesOf(scene);
      return (await store.get(manifestKey(stem))) !== undefined || (tile && (await hasKey(store, tile.key)));
    }),
  );
  // A stem is random, so one hit is no accident. But a store that was begun by mistake may hold a few.
  if (2 * held.filter(Boolean).length > sample.length) return 'recognised';
  if (held.some(Boolean)) return 'partial';
  const isUsed = storeId !== undefined || (await hasScenes(catalog, store));
  if (sample.length === 0 && !record?.store) return isUsed ? 'no-catalog' : 'new';
  return isUsed ? 'foreign' : 'no-store';
}

async function hasKey(store: Store, wanted: string): Promise<boolean> {
  for await (const { key } of store.list(wanted)) if (key === wanted) return true;
  return false;
}

async function hasScenes({ revisions }: Catalog, store: Store): Promise<boolean> {
  for await (const { key } of store.list(SCENES_PREFIX)) {
    const stem = parseKey(key)?.stem;
    if (stem && key === manifestKey(stem) && !(await revisions.isDraft(stem))) return true;
  }
  return false;
}

/** Without `location` the message names no place, so that it can go to a client. */
export function mismatch({ standing, record, storeId }: Comparison, location?: string): IsoquadError | undefined {
  const store = location ? `The store ${location}` : 'The store';
  const was = location && record?.store ? `, whose store was last at ${record.store}` : '';
  const ours = record?.store ? `the archive ${record.id}${was}` : 'an archive whose scenes are not there';
  const refusal = (code: string, message: string): IsoquadError => new IsoquadError('unavailable', code, message);
  if (standing === 'foreign') {
    const theirs = storeId ? `the archive ${storeId}` : 'another archive';
    const fault = `${store} belongs to ${theirs}, but the catalog belongs to ${ours}.`;
    return refusal('foreign-store', `${fault} Nothing was changed. Check --store, --data and --catalog.`);
  }
  if (standing === 'partial') {
    const fault = `${store} lacks most of the catalog's scenes. Nothing was changed.`;
    const remedy = 'If the rest are lost for good, run "isoquad verify --repair --force" to withdraw them.';
    return refusal('partial-store', `${fault} Check --store, and that any copy of it has ended. ${remedy}`);
  }
  if (standing === 'no-store') {
    const fault = `${store} is missing, or has neither the ${IDENTITY_KEY} nor the scenes of the catalog's archive`;
    const remedy = 'Check --store, and that its disk is mounted. If the store is lost for good, begin a new catalog.';
    return refusal(
      'missing-store',
      `${fault}${record?.store ? ` ${record.id}${was}` : ''}. Nothing was changed. ${remedy}`,
    );
  }
  if (standing !== 'no-catalog') return undefined;
  const fault = `${store} holds ${storeId ? `the archive ${storeId}` : 'an archive'}, but the catalog is new.`;
  const remedy = 'Check --data and --catalog. If its catalog is lost, run "isoquad verify --repair" to rebuild it.';
  return refusal('missing-catalog', `${fault} Nothing was changed. ${remedy}`);
}
