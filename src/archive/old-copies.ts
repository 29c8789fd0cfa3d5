import { areCopies, filesOf, type Manifest } from '../catalog/scenes/manifest.js';
import { ifDamaged } from '../catalog/scenes/rows.js';
import type { StoredArchive } from './archive.js';
import { inLanes } from './lanes.js';
import { deleteRevision } from './publish.js';

const BATCH = 100;
/** In S3 the time goes in waiting, and deleting must keep up with `compact`. */
const AT_ONCE = 16;

/** Deletes the files that revisions had before they were compacted, if that was by a time. */
export async function purgeOldCopies(archive: StoredArchive, retiredBy: number, signal?: AbortSignal): Promise<void> {
  const { oldCopies } = archive.catalog;
  for (let isFull = true; isFull && !signal?.aborted; ) {
    const batch = await oldCopies.retiredBy(retiredBy, BATCH);
    if (batch.length === 0) return;
    await inLanes(batch, AT_ONCE, async ({ manifest }) => {
      // Where there is damage the files stay, for a repair to show again or to delete.
      if (manifest) await deleteOldCopy(archive, manifest).catch(ifDamaged);
    });
    await oldCopies.forget(batch.map(({ stem }) => stem));
    isFull = batch.length === BATCH;
  }
}

async function deleteOldCopy(archive: StoredArchive, old: Manifest): Promise<void> {
  const heirs = await archive.catalog.revisions.heirsOf(old.scene);
  // A repair has gone back to it.
  if (heirs.some(({ stem }) => stem === old.stem)) return;
  // A store that was restored from a backup has only the old copy. These reads fail then.
  const needed = heirs.filter((heir) => areCopies(old, heir)).flatMap(({ scene }) => filesOf(scene));
  for (const { key, bytes } of needed) await archive.store.read(key, [{ offset: bytes - 1, length: 1 }]);
  await deleteRevision(archive, old);
}
