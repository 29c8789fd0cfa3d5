// The part of the migration to version 3 that SQL cannot do: the history, from what version 2 knew of it.
import { COLUMNS, isSound, manifestOf, type RowKey, type SceneRow, WITHDRAWN } from '../scenes/rows.js';
import type { Sql } from '../sql/database.js';
import { liftRemoval, recordRemoval } from './removals.js';
import { recordUsed, unrecorded } from './rows.js';

export async function seedHistory(sql: Sql): Promise<void> {
  const removed = await sql.query<Omit<RowKey, 'revision'>>(
    "SELECT DISTINCT layer, time FROM outcomes WHERE fate <> 'held' AND fate = 'removed'",
  );
  for (const { layer, time } of removed) {
    const statement = `SELECT ${COLUMNS} FROM scenes WHERE layer = $1 AND time = $2 ORDER BY revision`;
    const rows = (await sql.query<SceneRow>(statement, [layer, time])).filter(isSound);
    const live = rows.filter(({ retired }) => retired === null || retired === WITHDRAWN);
    // Version 2 gave a swept scene's number to the next, so the removed ones can only be those before any that lives.
    const revision = live.length > 0 ? live[0].revision - 1 : (rows.at(-1)?.revision ?? 1);
    const removal = await recordRemoval(sql, { layer, time, revision }, []);
    if (live.length > 0) await liftRemoval(sql, removal, manifestOf(live[live.length - 1]));
  }
  // The recent events still name revisions that have been swept, which are those that a client may yet hold.
  const events = await sql.query<{ data: string }>(
    `SELECT data FROM events WHERE type = 'scene'
       AND NOT EXISTS (SELECT 1 FROM scenes WHERE announced IS NOT NULL AND announced = events.sequence)`,
  );
  const swept = events.map(({ data }): RowKey => {
    const { layer, time, revision } = JSON.parse(data);
    return { layer, time: Date.parse(time), revision };
  });
  await recordUsed(sql, await unrecorded(sql, swept));
}
