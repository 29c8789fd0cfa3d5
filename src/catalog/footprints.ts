// The memory of `notify: new`: the cells that a watch matched at each scan, in the order in which it examined them.
import type { Database, Sql } from './sql/database.js';

export interface Footprint {
  time: number;
  /** Without them, the scan's earlier footprint is dropped. */
  cells?: string;
  /** The watch's serial number when the footprints that this one was compared with were read. */
  serial: number;
  /** The last event before the scan was examined. */
  event?: number;
}

/** For each watch. A backlog is read in order, so a scan's neighbours are among the last that were examined. */
const KEPT = 1000;

async function serialOf(sql: Sql, watch: string): Promise<number> {
  return (await sql.query<{ serial: number }>('SELECT serial FROM watches WHERE name = $1', [watch]))[0]?.serial ?? 0;
}

async function raiseSerial(sql: Sql, watch: string): Promise<void> {
  await sql.query(
    'INSERT INTO watches (name, serial) VALUES ($1, 1) ON CONFLICT (name) DO UPDATE SET serial = watches.serial + 1',
    [watch],
  );
}

export async function readFootprints(
  sql: Sql,
  watch: string,
  from: number,
  to: number,
): Promise<{ serial: number; cells: string[] }> {
  const serial = await serialOf(sql, watch);
  const statement = 'SELECT cells FROM footprints WHERE watch = $1 AND time >= $2 AND time <= $3 AND outdated = 0';
  const rows = await sql.query<{ cells: string }>(statement, [watch, from, to]);
  return { serial, cells: rows.map(({ cells }) => cells) };
}

/** Call it in a transaction. False if the watch's footprints have changed since this one was compared with them. */
export async function writeFootprint(sql: Sql, watch: string, footprint: Footprint): Promise<boolean> {
  const { time, cells, serial, event = 0 } = footprint;
  if ((await serialOf(sql, watch)) !== serial) return false;
  await raiseSerial(sql, watch);
  await sql.query('DELETE FROM footprints WHERE watch = $1 AND time = $2', [watch, time]);
  if (!cells) return true;
  await sql.query('INSERT INTO footprints (watch, time, serial, cells, event) VALUES ($1, $2, $3, $4, $5)', [
    watch,
    time,
    serial + 1,
    cells,
    event,
  ]);
  await sql.query(
    `DELETE FROM footprints WHERE watch = $1 AND serial <=
      (SELECT serial FROM footprints WHERE watch = $1 ORDER BY serial DESC LIMIT 1 OFFSET ${KEPT})`,
    [watch],
  );
  return true;
}

/** Footprints whose scans must be examined again. Until then they silence nothing. */
export class OutdatedFootprints {
  private readonly database: Database;

  constructor(database: Database) {
    this.database = database;
  }

  /**
   * Marks those of the scans in `[from, to)` that were examined before an event. All that were recorded after them are
   * marked too, since each may have been silenced by one before it.
   */
  async mark(watch: string, from: number, to: number, event: number = Number.MAX_SAFE_INTEGER): Promise<void> {
    const changed = 'SELECT serial FROM footprints WHERE watch = $1 AND time >= $2 AND time < $3 AND event < $4';
    const firstOf = async (sql: Sql): Promise<number> =>
      Math.min(...(await sql.query<{ serial: number }>(changed, [watch, from, to, event])).map(({ serial }) => serial));
    // Mostly there is none, and reading needs no lock.
    if ((await firstOf(this.database)) === Infinity) return;
    await this.database.transaction(async (sql) => {
      const first = await firstOf(sql);
      if (first === Infinity) return;
      const statement = 'UPDATE footprints SET outdated = 1 WHERE watch = $1 AND serial >= $2 AND outdated = 0';
      await sql.query(statement, [watch, first]);
      await raiseSerial(sql, watch);
    });
  }

  /** In the order in which they were first examined. Scans that failed have their own turn. */
  async times(watch: string): Promise<number[]> {
    const rows = await this.database.query<{ time: number }>(
      `SELECT time FROM footprints WHERE watch = $1 AND outdated = 1
        AND time NOT IN (SELECT time FROM failed_scans WHERE watch = $1) ORDER BY serial`,
      [watch],
    );
    return rows.map(({ time }) => time);
  }

  /** Undefined if the scan has no footprint. */
  async includes(watch: string, time: number): Promise<boolean | undefined> {
    const statement = 'SELECT outdated FROM footprints WHERE watch = $1 AND time = $2';
    const [row] = await this.database.query<{ outdated: number }>(statement, [watch, time]);
    return row && row.outdated === 1;
  }

  /** The times at which a user has removed a layer's scene, from `reachMs` before a watch's oldest footprint on. */
  async removals(watch: string, layer: string, reachMs: number): Promise<number[]> {
    const rows = await this.database.query<{ time: number }>(
      `SELECT DISTINCT time FROM outcomes WHERE layer = $2 AND fate = 'removed'
        AND time >= (SELECT MIN(time) FROM footprints WHERE watch = $1) - $3
        AND time <= (SELECT MAX(time) FROM footprints WHERE watch = $1)
        AND NOT EXISTS (SELECT 1 FROM shown WHERE shown.layer = $2 AND shown.time = outcomes.time)`,
      [watch, layer, reachMs],
    );
    return rows.map(({ time }) => time);
  }
}
