// The transactions' steps that change which revision of a layer and time is visible.
import { announceScene } from './events.js';
import { setField } from './fields.js';
import { bars } from './history/records.js';
import { liftRemoval, recordRemoval } from './history/removals.js';
import { readSlotHistory } from './history/rows.js';
import { switchCopy } from './old-copies.js';
import { noteRemoved, noteShown } from './outcomes.js';
import { areCopies, copyNumber, covers, type Manifest, newOriginsOf, originsOf } from './scenes/manifest.js';
import {
  AT_KEY,
  insertRow,
  keyOf,
  manifestOf,
  type SceneRow,
  selectRows,
  updateRow,
  visibleRow,
  WITHDRAWN,
} from './scenes/rows.js';
import { addToTotals } from './scenes/totals.js';
import type { Sql } from './sql/database.js';

export type Committer = 'writer' | 'recovery';
/** After `overtaken` the scene can be composed afresh. After `revoked` it can never be published. */
export type CommitResult = 'published' | 'overtaken' | 'revoked';

/** The stem is the first member of a manifest, so a large one need not be parsed for it. */
export const hasStem = (row: SceneRow, stem: string): boolean => row.manifest.startsWith(`{"stem":"${stem}"`);

export function withdrawnAt(sql: Sql, layer: string, time: number): Promise<SceneRow[]> {
  return selectRows(sql, `WHERE layer = $1 AND time = $2 AND retired = ${WITHDRAWN}`, [layer, time]);
}

export async function retire(sql: Sql, row: SceneRow, retired: number): Promise<void> {
  await updateRow(sql, row, { retired });
  if (row.retired === null) await addToTotals(sql, row, -1);
}

export async function commitRevision(sql: Sql, manifest: Manifest, by: Committer): Promise<CommitResult> {
  const { stem, scene, extension } = manifest;
  const { layer, time, revision } = scene;
  const stems = [stem, ...(extension?.drafts ?? [])];
  for (const draft of by === 'writer' ? stems : []) {
    const held = await sql.query('SELECT stem FROM drafts WHERE stem = $1 AND revoked = 0', [draft]);
    if (held.length === 0) return 'revoked';
  }
  const visible = await visibleRow(sql, layer, time);
  if (visible?.revision === revision && areCopies(manifest, manifestOf(visible))) {
    // A repair may go back to an earlier copy, when the later one is damaged.
    if (by === 'writer' && copyNumber(manifest) <= copyNumber(manifestOf(visible))) return 'overtaken';
    await switchCopy(sql, visible, manifest);
    await sql.query('DELETE FROM drafts WHERE stem = $1', [stem]);
    return 'published';
  }
  if (by === 'writer' && manifest.copy) return 'overtaken';
  const withdrawn = await withdrawnAt(sql, layer, time);
  const former = withdrawn.find((row) => hasStem(row, stem) || areCopies(manifest, manifestOf(row)));
  const { lastKept, nextRevision, removal } = await readSlotHistory(sql, layer, time);
  const origins = by === 'writer' ? newOriginsOf(manifest) : originsOf(manifest);
  if (by === 'writer') {
    const hasLostBase = extension?.base && !(visible && hasStem(visible, extension.base));
    const isBarred = origins.some(({ origin }) => bars(removal, origin));
    if (hasLostBase || isBarred || revision < nextRevision) return 'overtaken';
  } else {
    // A user may have removed it while a repair was deciding to bring it back.
    if (revision <= (removal?.revision ?? 0)) return 'revoked';
    // It is no new revision, so it keeps its number even where the records rule that out for others.
    if (revision < lastKept || (revision === lastKept && former?.revision !== revision)) return 'overtaken';
  }

  if (visible) await retire(sql, visible, Date.now());
  for (const row of withdrawn) {
    if (row === former) await sql.query(`DELETE FROM scenes WHERE ${AT_KEY}`, keyOf(row));
    else if (covers(manifest, manifestOf(row))) await retire(sql, row, Date.now());
  }
  await addToTotals(sql, await insertRow(sql, manifest), 1);
  await noteShown(sql, scene, origins);
  // A writer has claimed the layer with its draft.
  if (by === 'recovery' && manifest.fieldKey) await setField(sql, layer, manifest.fieldKey);
  if (removal) await liftRemoval(sql, removal, manifest);
  for (const draft of stems) await sql.query('DELETE FROM drafts WHERE stem = $1', [draft]);
  await announceScene(sql, scene);
  return 'published';
}

/** Retires and records what a layer has at a time, up to a revision. Returns the one that was visible. */
export async function removeRevisions(
  sql: Sql,
  layer: string,
  time: number,
  upTo: number,
): Promise<Manifest | undefined> {
  const visible = await visibleRow(sql, layer, time);
  const live = [...(await withdrawnAt(sql, layer, time)), ...(visible ? [visible] : [])];
  const rows = live.filter(({ revision }) => revision <= upTo);
  if (rows.length === 0) return undefined;
  for (const row of rows) await retire(sql, row, Date.now());
  const manifests = rows.map(manifestOf);
  await noteRemoved(sql, manifests[0]);
  await recordRemoval(sql, { layer, time, revision: Math.max(...rows.map(({ revision }) => revision)) }, manifests);
  return rows.at(-1) === visible ? manifests.at(-1) : undefined;
}
