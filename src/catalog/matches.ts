import type { Failure } from '../api/activity.js';
import { appendEvent } from './events.js';
import type { Database, Sql } from './sql/database.js';

export interface Delivery {
  id: string;
  /** The JSON that is sent, the same at every attempt. */
  body: string;
  /** Counting this one. */
  attempts: number;
}

/** What came of one scan. */
export interface Finding {
  /** `body` is what the webhook is to be sent, if there is one. */
  alert?: { match: { id: string }; body: string | undefined };
  /** The cells that matched, and the `serial` of the footprints that they were compared with. */
  footprint?: { time: number; cells: string; serial: number };
}

/** A webhook counts as failing once it has refused one match this often. */
const REFUSALS = 3;
/** For each watch. A backlog is read in order, so a scan's neighbours are among the last that were examined. */
const FOOTPRINTS_KEPT = 1000;

async function serialOf(sql: Sql, watch: string): Promise<number> {
  const statement = 'SELECT MAX(serial) AS serial FROM footprints WHERE watch = $1';
  return (await sql.query<{ serial: number | null }>(statement, [watch]))[0].serial ?? 0;
}

/** What watches have found, and what of it their webhooks have yet to take. */
export class Matches {
  private readonly database: Database;

  constructor(database: Database) {
    this.database = database;
  }

  async has(id: string): Promise<boolean> {
    return (await this.database.query('SELECT id FROM matches WHERE id = $1', [id])).length > 0;
  }

  /** The cells that a watch matched at the scans in `[from, to]`. `serial` changes whenever it records more. */
  async footprints(watch: string, from: number, to: number): Promise<{ serial: number; cells: string[] }> {
    const serial = await serialOf(this.database, watch);
    const statement = 'SELECT cells FROM footprints WHERE watch = $1 AND time >= $2 AND time <= $3';
    const rows = await this.database.query<{ cells: string }>(statement, [watch, from, to]);
    return { serial, cells: rows.map(({ cells }) => cells) };
  }

  /**
   * Records a finding and announces its match, together, so that no footprint silences an alert that was never raised.
   * It is `known` if another node found the match first, and `stale` if one has recorded a footprint meanwhile.
   */
  add(watch: string, id: string, { alert, footprint }: Finding): Promise<'added' | 'known' | 'stale'> {
    return this.database.transaction(async (sql) => {
      if ((await sql.query('SELECT id FROM matches WHERE id = $1', [id])).length > 0) return 'known';
      if (footprint) {
        const { time, cells, serial } = footprint;
        if ((await serialOf(sql, watch)) !== serial) return 'stale';
        const old = 'DELETE FROM footprints WHERE watch = $1 AND (time = $2 OR serial <= $3)';
        await sql.query(old, [watch, time, serial - FOOTPRINTS_KEPT]);
        await sql.query('INSERT INTO footprints (watch, time, serial, cells) VALUES ($1, $2, $3, $4)', [
          watch,
          time,
          serial + 1,
          cells,
        ]);
      }
      if (!alert) return 'added';
      const now = Date.now();
      const values = [id, watch, alert.body ?? '', now, alert.body ? now : null];
      await sql.query(
        'INSERT INTO matches (id, watch, body, found, due, attempts) VALUES ($1, $2, $3, $4, $5, 0)',
        values,
      );
      await appendEvent(sql, 'match', alert.match);
      return 'added';
    });
  }

  /** Takes the delivery that has been due longest. It falls due again after `leaseMs`, in case this process dies. */
  async claim(watch: string, leaseMs: number): Promise<Delivery | undefined> {
    const due = 'SELECT id, body, attempts FROM matches WHERE watch = $1 AND due <= $2 ORDER BY due LIMIT 1';
    // Mostly there is none, and reading needs no lock.
    if ((await this.database.query(due, [watch, Date.now()])).length === 0) return undefined;
    return this.database.transaction(async (sql) => {
      const [row] = await sql.query<Delivery>(due, [watch, Date.now()]);
      if (row)
        await sql.query('UPDATE matches SET due = $2, attempts = attempts + 1 WHERE id = $1', [
          row.id,
          Date.now() + leaseMs,
        ]);
      return row && { ...row, attempts: row.attempts + 1 };
    });
  }

  async postpone(id: string, ms: number, fault: string): Promise<void> {
    await this.database.transaction((sql) =>
      sql.query('UPDATE matches SET due = $2, fault = $3 WHERE id = $1 AND due IS NOT NULL', [
        id,
        Date.now() + ms,
        fault,
      ]),
    );
  }

  /** Makes every refused match due now. */
  async hasten(): Promise<void> {
    await this.database.transaction((sql) =>
      sql.query('UPDATE matches SET due = $1 WHERE due IS NOT NULL AND fault IS NOT NULL', [Date.now()]),
    );
  }

  /** The webhooks that keep refusing, each under the name of its watch, since the URL may be a secret. */
  async refused(): Promise<Failure[]> {
    const rows = await this.database.query<{ watch: string; fault: string; waiting: number; attempts: number }>(
      `SELECT watch, MAX(fault) AS fault, COUNT(*) AS waiting, MAX(attempts) AS attempts FROM matches
        WHERE due IS NOT NULL AND fault IS NOT NULL GROUP BY watch HAVING MAX(attempts) >= $1 ORDER BY watch`,
      [REFUSALS],
    );
    return rows.map(({ watch, fault, waiting, attempts }) => ({
      source: `webhook of ${watch}`,
      retrying: true,
      reason: `${waiting} alert${waiting > 1 ? 's are' : ' is'} undelivered because ${fault}. Try it with "isoquad validate --test-webhooks".`,
      attempts,
    }));
  }

  async markDelivered(id: string): Promise<void> {
    await this.database.transaction((sql) => sql.query("UPDATE matches SET due = NULL, body = '' WHERE id = $1", [id]));
  }

  async undelivered(watch: string): Promise<number> {
    const statement = 'SELECT COUNT(*) AS count FROM matches WHERE watch = $1 AND due IS NOT NULL';
    return (await this.database.query<{ count: number }>(statement, [watch]))[0].count;
  }

  /** Drops the ids of delivered matches that were found before a time. */
  async forget(watch: string, before: number): Promise<void> {
    await this.database.transaction((sql) =>
      sql.query('DELETE FROM matches WHERE watch = $1 AND due IS NULL AND found < $2', [watch, before]),
    );
  }
}
