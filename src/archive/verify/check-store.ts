// The last part of a check: every file in the store must belong to a scene that the catalog knows, or to a draft.
import {
  areCopies,
  type Manifest,
  manifestKey,
  parseKey,
  SCENES_PREFIX,
  slotKey,
} from '../../catalog/scenes/manifest.js';
import { isSound, manifestOf } from '../../catalog/scenes/rows.js';
import type { Store, StoredObject } from '../../storage/store.js';
import { keysOf } from '../publish.js';
import type { CheckContext } from './check-catalog.js';
import { findDamage, isPreferred, readManifest } from './files.js';
import { titleOf } from './findings.js';

/** The files of all revisions of one layer and time. A listing gives them together. */
interface SlotFiles {
  layer: string;
  time: number;
  files: (StoredObject & { stem: string })[];
}

export async function checkStore(context: CheckContext): Promise<void> {
  const restored = new Map(context.findings.mending.restored.map((manifest) => [slotKey(manifest.scene), manifest]));
  for await (const slot of slotsOf(context.store)) await checkSlot(context, slot, restored.get(slotKey(slot)));
}

async function* slotsOf(store: Store): AsyncGenerator<SlotFiles> {
  let slot: SlotFiles | undefined;
  for await (const file of store.list(SCENES_PREFIX)) {
    const place = parseKey(file.key);
    // Files that isoquad did not write are none of its business.
    if (!place) continue;
    if (!slot || slotKey(slot) !== slotKey(place)) {
      if (slot) yield slot;
      slot = { layer: place.layer, time: place.time, files: [] };
    }
    slot.files.push({ ...file, stem: place.stem });
  }
  if (slot) yield slot;
}

async function checkSlot(context: CheckContext, slot: SlotFiles, restored: Manifest | undefined): Promise<void> {
  const { catalog, store, findings, graceMs } = context;
  const { layer, time } = slot;
  // Drafts come first, because a draft becomes a scene and never the other way.
  const drafts = new Set(await catalog.revisions.draftsLike(slot.files[0].stem));
  const rows = await catalog.audit.rowsAt(layer, time);
  const needed = new Set(restored ? keysOf(restored) : []);
  let visible = restored;
  for (const row of rows.filter(isSound)) {
    const manifest = manifestOf(row);
    for (const key of keysOf(manifest)) needed.add(key);
    if (row.retired === null && !findings.isRemoved(row)) visible ??= manifest;
  }
  // These come last, because a row becomes an old copy. One may have to take the place of a damaged copy again.
  const damaged = findings.withdrawals.get(slotKey(slot))?.manifest;
  for (const copy of await catalog.oldCopies.at(layer, time)) {
    if (!areCopies(copy, damaged)) for (const key of keysOf(copy)) needed.add(key);
  }
  const unclaimed = slot.files.filter(({ key, stem }) => !needed.has(key) && !drafts.has(stem));

  // Where a record is damaged or a copy may be under way, it is not known which files will be needed.
  let isInDoubt = !rows.every(isSound);
  const strays: Manifest[] = [];
  for (const { key, stem } of unclaimed.filter((file) => file.key === manifestKey(file.stem))) {
    const found = await readManifest(store, stem);
    // A copy of the store may still hold the files of a scene that has since been removed.
    if (typeof found === 'object' && !findings.isRemoved(found.scene)) strays.push(found);
    if (found !== 'damaged') continue;
    isInDoubt = true;
    const detail = `The manifest ${key} is damaged, and the catalog has no copy. Restore it, or delete it.`;
    findings.report('damaged-manifest', key, detail);
  }
  const chosen = await choose(context, strays, visible, damaged);
  const last = (typeof chosen === 'object' ? chosen : visible)?.scene.revision ?? 0;
  for (const { scene } of strays) if (scene.revision > last) findings.history.used.push(scene);
  if (isInDoubt || chosen === 'damaged') return;
  const adopted = new Set(chosen ? keysOf(chosen) : []);
  // Manifests go first, so that none ever names a missing tile.
  const leftovers = unclaimed.filter(({ key }) => !adopted.has(key));
  leftovers.sort((a, b) => Number(b.key.endsWith('.json')) - Number(a.key.endsWith('.json')));
  findings.result.leftovers += leftovers.length;
  if (leftovers.some(({ modified }) => modified > Date.now() - graceMs)) return;
  for (const { key } of leftovers) findings.deletions.push(key);
}

/** Plans to show the best manifest that the catalog lacks, if it beats the visible one or is a copy of a damaged one. */
async function choose(
  { store, findings, onTile }: CheckContext,
  strays: Manifest[],
  visible: Manifest | undefined,
  damaged: Manifest | undefined,
): Promise<Manifest | 'damaged' | undefined> {
  let isDamaged = false;
  let left = strays.filter((stray) => isPreferred(stray, visible) || areCopies(stray, damaged));
  while (left.length > 0) {
    const best = left.reduce((winner, stray) => (isPreferred(stray, winner) ? stray : winner));
    const [key, slot] = [manifestKey(best.stem), slotKey(best.scene)];
    const damage = await findDamage(store, best, onTile);
    if (!damage) {
      const withdrawal = findings.withdrawals.get(slot);
      const found = areCopies(best, visible) ? 'other copy of it' : 'later revision';
      if (withdrawal) withdrawal.problem.repair = `shows the ${found} that the store holds`;
      if (!findings.withdrawals.delete(slot) && visible) findings.count(visible, -1);
      findings.adoptions.push(best.stem);
      findings.count(best);
      findings.report('uncatalogued-scene', key, `${titleOf(best)} is in the store and not in the catalog.`, 'adds it');
      return isDamaged ? 'damaged' : best;
    }
    left = left.filter((stray) => stray !== best);
    // A sweep deletes the manifest first, so one that has gone meanwhile was on its way out.
    if (isDamaged || (await readManifest(store, best.stem)) === 'missing') continue;
    isDamaged = true;
    const detail = `${titleOf(best)} is not in the catalog, and is damaged. ${damage.fault}`;
    const remedy = `Restore the tile, or delete ${key} and ingest ${best.origin.uri} again.`;
    findings.report('damaged-scene', damage.key, `${detail} ${remedy}`);
  }
  return isDamaged ? 'damaged' : undefined;
}
