// The second part of a check: every row of the catalog must be sound, and every scene that it shows whole.

import { isDeepStrictEqual } from 'node:util';
import type { Listed } from '../../catalog/scenes/audit.js';
import { type Manifest, manifestKey, parseKey, slotKey } from '../../catalog/scenes/manifest.js';
import { ifDamaged, isSound, manifestOf, type SceneRow, WITHDRAWN } from '../../catalog/scenes/rows.js';
import type { StoredArchive } from '../archive.js';
import { findDamage, isPreferred, readManifest } from './files.js';
import { type Findings, titleOf } from './findings.js';

export interface CheckContext extends StoredArchive {
  findings: Findings;
  graceMs: number;
  /** Told the size of each tile that has been checked. */
  onTile?(bytes: number): void;
}

const RESTORE = 'restores it from the manifest in the store';

export async function checkCatalog(context: CheckContext): Promise<void> {
  const { catalog, findings } = context;
  const { audit } = catalog;
  const orphans = new Map((await audit.orphans()).map((entry) => [entry.stem, entry]));
  const withdrawn: Manifest[] = [];
  const damaged: SceneRow[] = [];
  for await (const row of audit.rows()) {
    if (!isSound(row)) damaged.push(row);
    else if (findings.isRemoved(row)) checkRemoved(findings, row);
    else if (row.retired === WITHDRAWN) withdrawn.push(manifestOf(row));
    else if (row.retired === null) await checkVisible(context, row);
  }
  for (const row of await audit.unlisted()) {
    const manifest = manifestOf(row);
    const orphan = orphans.get(manifest.stem);
    if (orphan && orphans.delete(orphan.stem)) findings.mending.orphans.push(orphan);
    reportRecord(findings, manifest, 'lists it again');
  }
  for (const row of damaged) {
    findings.needsMending = true;
    findings.mending.damaged.push(row);
    const listed = await audit.listed(row);
    if (listed) orphans.set(listed.stem, listed);
    else if (![...orphans.keys()].some((stem) => String(row.manifest).includes(stem))) {
      const detail = `The catalog's record of an earlier revision of ${row.layer} is damaged.`;
      findings.report('damaged-record', String(row.layer), detail, 'drops it');
    }
  }
  for (const entry of orphans.values()) await checkUnrecorded(context, entry);
  for (const manifest of withdrawn) await checkWithdrawn(context, manifest);
}

function checkRemoved(findings: Findings, row: SceneRow): void {
  if (row.retired !== null && row.retired !== WITHDRAWN) return;
  const manifest = manifestOf(row);
  findings.removals.push(manifest.scene);
  const detail = `${titleOf(manifest)} was removed, and the catalog still has it.`;
  findings.report('uncatalogued-record', manifestKey(manifest.stem), detail, 'removes it');
}

function reportRecord(findings: Findings, manifest: Manifest, repair: string): void {
  findings.needsMending = true;
  const detail = `The catalog's record of ${titleOf(manifest)} is damaged.`;
  findings.report('damaged-record', manifestKey(manifest.stem), detail, repair);
}

async function checkVisible(context: CheckContext, row: SceneRow): Promise<void> {
  const { catalog, store, findings, onTile } = context;
  const recorded = manifestOf(row);
  const stored = await readManifest(store, recorded.stem);
  const agrees = isDeepStrictEqual(stored, recorded);
  // A row that was damaged before rows had checksums passes its own. The manifest's is as old as the scene.
  const believed = typeof stored === 'object' && stored.scene.revision === row.revision ? stored : recorded;
  const damage = await findDamage(store, believed, onTile);
  // A daemon may have replaced it meanwhile.
  const isShown = async (): Promise<boolean> =>
    (await catalog.audit.rowsAt(row.layer, row.time)).some(({ checksum }) => checksum === row.checksum);
  if ((damage || !agrees) && !(await isShown())) return;
  if (!agrees && believed === stored) {
    findings.mending.damaged.push(row);
    findings.mending.restored.push(believed);
    reportRecord(findings, believed, RESTORE);
  } else if (!agrees && !damage) planRewrite(findings, recorded, stored === 'missing' ? stored : 'damaged');
  tally(findings, believed, damage);
}

function planRewrite(findings: Findings, manifest: Manifest, fault: 'missing' | 'damaged'): void {
  findings.rewrites.push(manifest);
  const detail = `The manifest of ${titleOf(manifest)} is ${fault}.`;
  findings.report('damaged-manifest', manifestKey(manifest.stem), detail, 'writes it again from the catalog');
}

function tally(findings: Findings, manifest: Manifest, damage: { key: string; fault: string } | undefined): void {
  findings.visible++;
  if (!damage) {
    findings.count(manifest);
    return;
  }
  const [first, ...others] = manifest.scene.sources;
  const source = others.length > 0 ? `Its sources are ${first} and ${others.length} more.` : `Its source is ${first}.`;
  const detail = `${titleOf(manifest)} is damaged. ${damage.fault} ${source}`;
  const problem = findings.report('damaged-scene', damage.key, detail, 'withdraws it, and keeps its files');
  findings.withdrawals.set(slotKey(manifest.scene), { manifest, problem });
}

/** A scene that is listed as visible, and whose row is damaged or cannot be found. */
async function checkUnrecorded({ store, findings, onTile }: CheckContext, entry: Listed): Promise<void> {
  findings.needsMending = true;
  findings.mending.orphans.push(entry);
  const stored = parseKey(entry.stem) ? await readManifest(store, entry.stem) : 'missing';
  if (typeof stored === 'object') {
    findings.mending.restored.push(stored);
    reportRecord(findings, stored, RESTORE);
    return tally(findings, stored, await findDamage(store, stored, onTile));
  }
  findings.visible++;
  findings.unrecorded++;
  const place = parseKey(entry.stem);
  if (place) findings.history.used.push({ ...place, revision: entry.revision });
  const detail = `The catalog's record of a scene of ${entry.layer} is damaged, and its manifest is ${stored}.`;
  findings.report('damaged-record', manifestKey(entry.stem), detail, 'drops the record');
}

async function checkWithdrawn({ catalog, store, findings }: CheckContext, manifest: Manifest): Promise<void> {
  const { layer, time } = manifest.scene;
  const visible = await catalog.revisions.visibleAt(layer, time).catch(ifDamaged);
  const rival = findings.withdrawals.has(slotKey(manifest.scene)) ? undefined : visible;
  if (!isPreferred(manifest, rival) || (await findDamage(store, manifest))) return void findings.result.withdrawn++;
  findings.returns.push(manifest);
  findings.count(manifest);
  if (rival) findings.count(rival, -1);
  const detail = `${titleOf(manifest)} was withdrawn, and its files are whole again.`;
  findings.report('withdrawn-scene', manifestKey(manifest.stem), detail, 'brings it back');
}
