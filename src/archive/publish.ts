import type { Slot } from '../catalog/revisions.js';
import {
  encodeManifest,
  filesOf,
  type Manifest,
  manifestKey,
  parseKey,
  supersedes,
} from '../catalog/scenes/manifest.js';
import type { Origin, Scene } from '../catalog/scenes/scene.js';
import { IsoquadError } from '../errors/errors.js';
import type { Store } from '../storage/store.js';
import type { StoredArchive } from './archive.js';

export interface Publication {
  /** Undefined if the scene that is there stays. */
  published?: Scene;
  /** What was there. */
  before: Slot;
}

/** Gives the draft to show in place of the visible revision, with its tiles durable; undefined if that one stays. */
export type Compose = (slot: Slot) => Promise<Manifest | undefined>;

/** Whether work from this origin would change what a rival's has made. If it is forced, so would the same work, once. */
export function improves(origin: Origin, rival: Origin | undefined): boolean {
  if (origin.work === rival?.work) return origin.forced === true && origin.seen > rival.seen;
  return !rival || supersedes(origin, rival);
}

/**
 * Publishes a draft whose tiles are durable: first its manifest, then one catalog transaction. That transaction is the
 * fence. It fails if another revision or a removal came between, and then the scene is composed afresh.
 */
export async function publishDraft(
  { catalog, store }: StoredArchive,
  { layer, time }: Pick<Scene, 'layer' | 'time'>,
  compose: Compose,
): Promise<Publication> {
  for (;;) {
    const before = await catalog.revisions.slot(layer, time);
    const draft = await compose(before);
    if (!draft) return { before };
    const manifest = { ...draft, scene: { ...draft.scene, revision: before.nextRevision } };
    await store.put(manifestKey(draft.stem), encodeManifest(manifest));
    const result = await catalog.revisions.commit(manifest, 'writer');
    if (result === 'published') return { published: manifest.scene, before };
    if (result === 'revoked') {
      const message = `Another process swept up the unfinished scene of ${draft.origin.uri}. Try again.`;
      throw new IsoquadError('unavailable', 'draft-revoked', message);
    }
  }
}

/** Removes drafts and their files, except any that turns out to have been published. */
export async function discardDrafts({ catalog, store }: StoredArchive, stems: string[]): Promise<void> {
  if (stems.length === 0) return;
  await catalog.revisions.revokeDrafts(stems);
  for (const stem of stems) if (!(await isCatalogued({ catalog }, stem))) await deleteFiles(store, stem);
  await catalog.revisions.dropDrafts(stems);
}

/** Whether a revision in the catalog, visible or not, has this stem or needs a file under it. */
async function isCatalogued({ catalog }: Pick<StoredArchive, 'catalog'>, stem: string): Promise<boolean> {
  const place = parseKey(stem);
  const kept = place ? await catalog.revisions.kept(place.layer, place.time) : [];
  return kept.some((manifest) => keysOf(manifest).some((key) => key.startsWith(`${stem}.`)));
}

/** A revision's manifest and all of its tiles. */
export function keysOf({ stem, scene }: Manifest): string[] {
  return [manifestKey(stem), ...filesOf(scene).map(({ key }) => key)];
}

/** Deletes the manifest of a retired revision or an old copy, and then its files but those that a mosaic still needs. */
export async function deleteRevision({ catalog, store }: StoredArchive, { stem, scene }: Manifest): Promise<void> {
  const shared = new Set((scene.mosaic ? await catalog.revisions.heirsOf(scene) : []).flatMap(keysOf));
  await store.delete(manifestKey(stem));
  await Promise.all(filesOf(scene).map(({ key }) => shared.has(key) || store.delete(key)));
}

/** Deletes all under a stem, half-written files too. The manifest goes first, so that none ever names a missing tile. */
async function deleteFiles(store: Store, stem: string): Promise<void> {
  await store.delete(manifestKey(stem));
  for await (const { key } of store.list(`${stem}.`)) await store.delete(key);
}
