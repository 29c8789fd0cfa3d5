import { areCopies, encodeManifest, type Manifest, manifestKey } from '../../catalog/scenes/manifest.js';
import { IsoquadError } from '../../errors/errors.js';
import type { StoredArchive } from '../archive.js';
import { saveHistory } from '../history.js';
import { isPreferred, readManifest } from './files.js';
import type { Findings } from './findings.js';

/** More damage than this is likelier to be a copy that has not ended than a fault of the disk. */
const LARGE_SHARE = 0.25;
const BATCH = 200;

/** The reason not to repair without `--force`, if there is one. */
export function excessOf({ withdrawals, unrecorded, visible }: Findings): IsoquadError | undefined {
  const lost = withdrawals.size + unrecorded;
  if (lost <= Math.max(1, LARGE_SHARE * visible)) return undefined;
  const fault = `The repair would withdraw ${lost} of ${visible} scenes, so nothing was changed.`;
  const remedy = 'Check that the store is whole and that any copy of it has ended. To withdraw them, add --force.';
  return new IsoquadError('limit', 'large-withdrawal', `${fault} ${remedy}`);
}

/** Does what a check has planned. What can be undone comes first, and deleting comes last. */
export async function applyRepair(archive: StoredArchive, findings: Findings): Promise<void> {
  const { catalog, store } = archive;
  // A store that went away during the check makes every scene look damaged.
  await store.check();
  if (findings.needsMending) await catalog.audit.mend(findings.mending);
  const { absorbed, damaged, unsaved, used } = findings.history;
  // In batches, so that a daemon's writes get their turns.
  for (let at = 0; at < Math.max(absorbed.length, damaged.length && 1); at += BATCH) {
    await catalog.history.absorb(absorbed.slice(at, at + BATCH), at === 0 ? damaged : []);
  }
  if (unsaved.length > 0) await catalog.history.markUnsaved(unsaved);
  for (const { layer, time, revision } of findings.removals) await catalog.revisions.remove(layer, [time], revision);
  for (const manifest of findings.rewrites) {
    const { stem, scene } = manifest;
    const isShown = (await catalog.revisions.visibleStem(scene.layer, scene.time)) === stem;
    if (isShown) await store.put(manifestKey(stem), encodeManifest(manifest));
  }
  for (const { manifest } of findings.withdrawals.values()) await catalog.revisions.withdraw(manifest);
  for (const manifest of findings.returns) await show(archive, manifest, true);
  for (const stem of findings.adoptions) {
    const manifest = await readManifest(store, stem);
    if (typeof manifest === 'object') await show(archive, manifest, false);
  }
  await catalog.history.noteUsed(used);
  await saveHistory(archive);
  for (const key of findings.deletions) await store.delete(key);
  findings.result.leftovers -= findings.deletions.length;
  for (const problem of findings.result.problems) problem.repaired = problem.repair !== undefined;
}

/** It keeps its revision number unless the catalog has given that out again. */
async function show({ catalog, store }: StoredArchive, found: Manifest, isWithdrawn: boolean): Promise<void> {
  const { layer, time } = found.scene;
  const key = manifestKey(found.stem);
  if (isWithdrawn) await store.put(key, encodeManifest(found));
  for (let manifest = found, tries = 0; ; tries++) {
    const { visible, nextRevision: revision } = await catalog.revisions.slot(layer, time);
    if (visible?.stem === found.stem || !(isPreferred(found, visible) || areCopies(found, visible))) return;
    if (tries > 0) {
      manifest = { ...found, scene: { ...found.scene, revision } };
      await store.put(key, encodeManifest(manifest));
    }
    if ((await catalog.revisions.commit(manifest, 'recovery')) !== 'overtaken') return;
  }
}
