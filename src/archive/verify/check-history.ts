// The first part of a check: the store and the catalog must agree on removed scenes and on used revision numbers.

import type { HistoryRow } from '../../catalog/history/history.js';
import {
  decodeRecord,
  HISTORY_PREFIX,
  type HistoryRecord,
  mergeRecords,
  recordKeyOfFile,
} from '../../catalog/history/records.js';
import { slotKey } from '../../catalog/scenes/manifest.js';
import { readStoredRecord } from '../history.js';
import type { CheckContext } from './check-catalog.js';
import { titleOf } from './findings.js';

export async function checkHistory(context: CheckContext): Promise<void> {
  const { catalog, store, findings, graceMs } = context;
  const checked = new Set<string>();
  for await (const page of catalog.history.pages('all')) {
    for (const row of page) await checkRecord(context, row.name, row);
    for (const { name } of page) checked.add(name);
  }
  for await (const { key, modified } of store.list(HISTORY_PREFIX)) {
    const recordKey = recordKeyOfFile(key);
    if (recordKey === key && !checked.has(key)) await checkRecord(context, key, undefined);
    if (recordKey === key || !recordKey) continue;
    findings.result.leftovers++;
    if (modified <= Date.now() - graceMs) findings.deletions.push(key);
  }
}

function subjectOf(record: HistoryRecord): string {
  return record.kind === 'removal'
    ? `the removal of ${titleOf({ scene: record })}`
    : `the past revisions of ${record.layer}`;
}

async function checkRecord(context: CheckContext, key: string, row: HistoryRow | undefined): Promise<void> {
  const { catalog, store, findings } = context;
  const { history } = findings;
  const own = row && decodeRecord(row.body, key);
  const found = recordKeyOfFile(key) === key ? await readStoredRecord(store, key) : 'missing';
  const stored = typeof found === 'object' ? found : undefined;
  const isBehind = stored && (!own || mergeRecords(own, stored) !== own);
  const isUnstored = own && row.saved === 1 && (!stored || mergeRecords(stored, own) !== stored);
  const removal = isBehind ? mergeRecords(stored, own) : own;
  if (removal?.kind === 'removal') history.removed.set(slotKey(removal), removal.revision);
  // A daemon may have changed it meanwhile.
  if ((own && !isBehind && !isUnstored) || (await catalog.history.row(key))?.body !== row?.body) return;

  if (row && !own) {
    history.damaged.push(row);
    const repair = stored ? 'restores it from the store' : 'drops it';
    findings.report('damaged-record', key, `The catalog's copy of ${key} is damaged.`, repair);
  } else if (isBehind) {
    const detail = `The store has a record of ${subjectOf(stored)} that the catalog lacks.`;
    findings.report('uncatalogued-record', key, detail, 'adds it');
  } else if (own) {
    const detail = `The store's record of ${subjectOf(own)} is ${stored ? 'out of date' : found}.`;
    findings.report('damaged-record', key, detail, 'writes it again from the catalog');
    history.unsaved.push(key);
  } else if (found === 'damaged') {
    const detail = `The record ${key} is damaged, and the catalog has no copy. Restore it, or delete it.`;
    findings.report('damaged-record', key, detail);
  }
  if (isBehind) history.absorbed.push(stored);
}
