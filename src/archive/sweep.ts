import { readdir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Draft } from '../catalog/revisions.js';
import { decodeManifest, manifestKey } from '../catalog/scenes/manifest.js';
import { type Settings, spoolFolder } from '../config/settings.js';
import { isKind } from '../errors/errors.js';
import { ifMissing } from '../storage/files.js';
import type { StoredArchive } from './archive.js';
import { saveHistory } from './history.js';
import { purgeOldCopies } from './old-copies.js';
import { hasEnded, OWNER } from './owner.js';
import { deleteRevision, discardDrafts } from './publish.js';

/** How long the unfinished work of a process that may be alive is left alone. */
const UNFINISHED_MS = 3_600_000;
const BATCH = 100;

export interface SweepOptions {
  /** Whether this process is at work on a draft. */
  isWriting?(stem: string): boolean;
  /** Leaves retired revisions and old copies to another process. */
  unfinishedOnly?: boolean;
  signal?: AbortSignal;
}

/**
 * Deletes what nothing needs: revisions and copies retired more than the grace period ago, and what dead writers left.
 * It reads the catalog and lists no store, so its cost follows the rubbish and not the archive.
 */
export async function sweep(
  archive: StoredArchive,
  settings: Pick<Settings, 'data' | 'graceMs'>,
  options: SweepOptions = {},
): Promise<void> {
  const { isWriting, unfinishedOnly, signal } = options;
  const longAgo = Date.now() - Math.max(settings.graceMs, UNFINISHED_MS);
  // The spool comes first: a full disk may stop everything else.
  const spool = spoolFolder(settings);
  for (const name of (await readdir(spool).catch(ifMissing)) ?? []) {
    const [owner, path] = [name.split('.')[0], join(spool, name)];
    const modified = (await stat(path).catch(ifMissing))?.mtimeMs ?? Infinity;
    if (hasEnded(owner) || modified < longAgo - 24 * UNFINISHED_MS) await rm(path, { force: true });
  }
  await archive.store.check();
  if (!unfinishedOnly) {
    const retiredBy = Date.now() - settings.graceMs;
    // Old copies go first, so that none is left for a rebuilt catalog to show once its revision has gone.
    await purgeOldCopies(archive, retiredBy, signal);
    await purgeRetired(archive, retiredBy, signal);
  }
  for (const draft of await archive.catalog.revisions.drafts()) {
    const { stem, owner, started, revoked } = draft;
    const abandoned = revoked || owner === OWNER || hasEnded(owner) || started < longAgo;
    if (abandoned && !isWriting?.(stem) && !signal?.aborted) await settleDraft(archive, draft);
  }
  if (!unfinishedOnly) await saveHistory(archive);
}

async function purgeRetired({ catalog, store }: StoredArchive, retiredBy: number, signal?: AbortSignal): Promise<void> {
  while (!signal?.aborted) {
    const batch = await catalog.revisions.retiredBy(retiredBy, BATCH);
    if (batch.length === 0) return;
    const scenes = batch.map(({ scene }) => scene);
    await catalog.history.noteUsed(scenes);
    // A full store takes no record until some files have gone. The end of the sweep tries again, and reports a failure.
    await saveHistory({ catalog, store }).catch(() => {});
    for (const manifest of batch) await deleteRevision({ catalog, store }, manifest);
    await catalog.revisions.forget(scenes);
  }
}

/** A draft with a manifest lacks only its commit, which is made for it. The store is the truth. */
async function settleDraft(archive: StoredArchive, { stem, revoked }: Draft): Promise<void> {
  const bytes = revoked ? undefined : await archive.store.get(manifestKey(stem));
  try {
    if (bytes) await archive.catalog.revisions.commit(decodeManifest(bytes, manifestKey(stem)), 'writer');
  } catch (error) {
    if (!(isKind(error, 'corrupt') && error.code === 'corrupt-manifest')) throw error;
  }
  await discardDrafts(archive, [stem]);
}
