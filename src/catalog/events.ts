import { formatTime } from '../config/time.js';
import type { CatalogEvent, Scene } from './scenes/scene.js';
import type { Sql } from './sql/database.js';

const EVENTS_KEPT = 10_000;
const SET_ANNOUNCED = 'UPDATE scenes SET announced = $4 WHERE layer = $1 AND time = $2 AND revision = $3';

export async function lastEventSequence(sql: Sql): Promise<number> {
  const [{ last }] = await sql.query<{ last: number | null }>('SELECT MAX(sequence) AS last FROM events');
  return last ?? 0;
}

/** Call it in a transaction: those run one at a time, so the numbers rise in the order of the commits. */
export async function appendEvent(sql: Sql, type: CatalogEvent['type'], data: CatalogEvent['data']): Promise<number> {
  const sequence = (await lastEventSequence(sql)) + 1;
  await sql.query('INSERT INTO events (sequence, type, data) VALUES ($1, $2, $3)', [
    sequence,
    type,
    JSON.stringify(data),
  ]);
  await sql.query('DELETE FROM events WHERE sequence <= $1', [sequence - EVENTS_KEPT]);
  return sequence;
}

export async function eventsAfter(sql: Sql, sequence: number, limit: number): Promise<CatalogEvent[]> {
  const rows = await sql.query<Omit<CatalogEvent, 'data'> & { data: string }>(
    'SELECT sequence, type, data FROM events WHERE sequence > $1 ORDER BY sequence LIMIT $2',
    [sequence, limit],
  );
  return rows.map((row) => ({ ...row, data: JSON.parse(row.data) }));
}

/** A visible scene, and the number of the event that announced it. */
export interface Arrival {
  layer: string;
  time: number;
  announced: number;
}

export async function announceScene(sql: Sql, { layer, time, revision, complete }: Scene): Promise<void> {
  const sequence = await appendEvent(sql, 'scene', { layer, time: formatTime(time), revision, complete });
  await sql.query(SET_ANNOUNCED, [layer, time, revision, sequence]);
}

/** For the scenes of a catalog of version 1, from the events that it still has. */
export async function noteAnnouncements(sql: Sql): Promise<void> {
  for (const { sequence, type, data } of await eventsAfter(sql, 0, EVENTS_KEPT)) {
    const { layer, time, revision } = data as { layer: string; time: string; revision: number };
    if (type === 'scene') await sql.query(SET_ANNOUNCED, [layer, Date.parse(time), revision, sequence]);
  }
}

/** In the order of their events. However far behind the asker is, none is missing. */
export function arrivalsAfter(sql: Sql, sequence: number, limit: number): Promise<Arrival[]> {
  return sql.query(
    `SELECT layer, time, announced FROM scenes
      WHERE announced IS NOT NULL AND announced > $1 AND retired IS NULL ORDER BY announced LIMIT $2`,
    [sequence, limit],
  );
}
