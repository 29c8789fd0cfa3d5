import type { Archive } from '../catalog/archive.js';
import { encodeManifest, type Manifest, manifestKey, parseKey, supersedes } from '../catalog/manifest.js';
import { IsoquadError } from '../errors/errors.js';
import type { Store } from '../storage/store.js';

export interface Publication {
  /** Undefined if the scene that is there stays. */
  revision?: number;
  /** The scene that was there. */
  rival?: Manifest;
}

/** Whether a scene from this origin would change what queries see. */
export function improves({ origin }: Pick<Manifest, 'origin'>, visible: Manifest | undefined): boolean {
  return !visible || (origin.work !== visible.origin.work && supersedes(origin, visible.origin));
}

/**
 * Publishes a draft whose tiles are durable: first its manifest, then one catalog transaction. That transaction is the
 * fence. It fails if another revision came between, and then the two are weighed afresh.
 */
export async function publishDraft({ catalog, store }: Archive, draft: Manifest): Promise<Publication> {
  const { layer, time } = draft.scene;
  for (;;) {
    const { visible: rival, nextRevision: revision } = await catalog.revisions.slot(layer, time);
    if (!improves(draft, rival)) return { rival };
    const manifest = { ...draft, scene: { ...draft.scene, revision } };
    await store.put(manifestKey(draft.stem), encodeManifest(manifest));
    const result = await catalog.revisions.commit(manifest, 'writer');
    if (result === 'published') return { revision, rival };
    if (result === 'revoked') {
      const message = `Another process swept up the unfinished scene of ${draft.origin.uri}. Try again.`;
      throw new IsoquadError('unavailable', 'draft-revoked', message);
    }
  }
}

/** Removes drafts and their files, except any that turns out to have been published. */
export async function discardDrafts({ catalog, store }: Archive, stems: string[]): Promise<void> {
  if (stems.length === 0) return;
  await catalog.revisions.revokeDrafts(stems);
  for (const stem of stems) if (!(await isCatalogued({ catalog }, stem))) await deleteFiles(store, stem);
  await catalog.revisions.dropDrafts(stems);
}

/** Whether the catalog has the revision with this stem, visible or retired. */
export async function isCatalogued({ catalog }: Pick<Archive, 'catalog'>, stem: string): Promise<boolean> {
  const place = parseKey(stem);
  const slot = place && (await catalog.revisions.slot(place.layer, place.time));
  return slot?.kept.some((manifest) => manifest.stem === stem) ?? false;
}

/** Deletes all under a stem, half-written files too. The manifest goes first, so that none ever names a missing tile. */
export async function deleteFiles(store: Store, stem: string): Promise<void> {
  await store.delete(manifestKey(stem));
  for await (const { key } of store.list(`${stem}.`)) await store.delete(key);
}
