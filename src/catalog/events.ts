import type { Sql } from './database.js';
import type { CatalogEvent } from './scene.js';

const EVENTS_KEPT = 10_000;

export async function lastEventSequence(sql: Sql): Promise<number> {
  const [{ last }] = await sql.query<{ last: number | null }>('SELECT MAX(sequence) AS last FROM events');
  return last ?? 0;
}

/** Call it in a transaction: those run one at a time, so the numbers rise in the order of the commits. */
export async function appendEvent(sql: Sql, type: CatalogEvent['type'], data: CatalogEvent['data']): Promise<void> {
  const sequence = (await lastEventSequence(sql)) + 1;
  await sql.query('INSERT INTO events (sequence, type, data) VALUES ($1, $2, $3)', [
    sequence,
    type,
    JSON.stringify(data),
  ]);
  await sql.query('DELETE FROM events WHERE sequence <= $1', [sequence - EVENTS_KEPT]);
}

export async function eventsAfter(sql: Sql, sequence: number, limit: number): Promise<CatalogEvent[]> {
  const rows = await sql.query<Omit<CatalogEvent, 'data'> & { data: string }>(
    'SELECT sequence, type, data FROM events WHERE sequence > $1 ORDER BY sequence LIMIT $2',
    [sequence, limit],
  );
  return rows.map((row) => ({ ...row, data: JSON.parse(row.data) }));
}
