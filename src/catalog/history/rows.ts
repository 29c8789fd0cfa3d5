// The rows of `history`. A record changes here first, in the transaction that it is about, and is then saved to the store.
import { IsoquadError } from '../../errors/errors.js';
import type { RowKey } from '../scenes/rows.js';
import type { Sql } from '../sql/database.js';
import {
  decodeRecord,
  encodeRecord,
  type HistoryRecord,
  mergeRecords,
  type RemovedScene,
  recordKey,
  removalKey,
  revisionsKey,
  type UsedRevisions,
} from './records.js';
import { addSpans, usedAt } from './spans.js';

function checkedRecord<Kind extends HistoryRecord>(body: string | null | undefined, key: string): Kind | undefined {
  if (body === null || body === undefined) return undefined;
  const record = decodeRecord(body, key);
  if (record) return record as Kind;
  const message = `The catalog's copy of ${key} is damaged. Run "isoquad verify --repair" to restore it from the store.`;
  throw new IsoquadError('corrupt', 'corrupt-history-row', message);
}

export async function readRecord<Kind extends HistoryRecord>(sql: Sql, key: string): Promise<Kind | undefined> {
  const [row] = await sql.query<{ body: string }>('SELECT body FROM history WHERE name = $1', [key]);
  return checkedRecord(row?.body, key);
}

export async function writeRecord(sql: Sql, record: HistoryRecord): Promise<void> {
  await sql.query(
    `INSERT INTO history (name, body, saved) VALUES ($1, $2, 0)
     ON CONFLICT (name) DO UPDATE SET body = excluded.body, saved = 0`,
    [recordKey(record), encodeRecord(record)],
  );
}

/** Adds what another copy of a record says. */
export async function absorbRecord(sql: Sql, other: HistoryRecord): Promise<void> {
  const own = await readRecord(sql, recordKey(other));
  const merged = own ? mergeRecords(own, other) : other;
  if (merged !== own) await writeRecord(sql, merged);
}

/** What has gone before at one layer and time. */
export interface SlotHistory {
  /** The greatest revision that has a row in `scenes`, or 0. */
  lastKept: number;
  /** The greatest that the records rule out, or 0. */
  lastRecorded: number;
  nextRevision: number;
  removal?: RemovedScene;
}

export async function readSlotHistory(sql: Sql, layer: string, time: number): Promise<SlotHistory> {
  const keys = [revisionsKey(layer), removalKey(layer, time)];
  const [row] = await sql.query<{ last: number | null; used: string | null; removal: string | null }>(
    `SELECT (SELECT MAX(revision) FROM scenes WHERE layer = $1 AND time = $2) AS last,
       (SELECT body FROM history WHERE name = $3) AS used, (SELECT body FROM history WHERE name = $4) AS removal`,
    [layer, time, ...keys],
  );
  const removal = checkedRecord<RemovedScene>(row.removal, keys[1]);
  const spans = checkedRecord<UsedRevisions>(row.used, keys[0])?.spans ?? [];
  const [lastKept, lastRecorded] = [row.last ?? 0, Math.max(usedAt(spans, time), removal?.revision ?? 0)];
  return { lastKept, lastRecorded, nextRevision: Math.max(lastKept, lastRecorded) + 1, removal };
}

/** Those of some revisions whose numbers would be given again if they were deleted. */
export async function unrecorded<Key extends RowKey>(sql: Sql, revisions: readonly Key[]): Promise<Key[]> {
  const found: Key[] = [];
  for (const key of revisions) {
    const { lastKept, lastRecorded } = await readSlotHistory(sql, key.layer, key.time);
    if (key.revision >= lastKept && key.revision > lastRecorded) found.push(key);
  }
  return found;
}

export async function recordUsed(sql: Sql, revisions: readonly RowKey[]): Promise<void> {
  for (const layer of new Set(revisions.map((key) => key.layer))) {
    const own = revisions.filter((key) => key.layer === layer);
    const spans = own.map(({ time, revision }) => ({ from: time, to: time, revision }));
    await absorbRecord(sql, { kind: 'revisions', layer, spans: addSpans([], spans) });
  }
}
