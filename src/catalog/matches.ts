import type { Database } from './database.js';
import { appendEvent } from './events.js';

export interface Delivery {
  id: string;
  /** The JSON that is sent, the same at every attempt. */
  body: string;
  /** Counting this one. */
  attempts: number;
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

  /** Records a match and announces it, together. False if it was known, as when another node found it first. */
  add(watch: string, match: { id: string }, toDeliver: boolean): Promise<boolean> {
    return this.database.transaction(async (sql) => {
      if ((await sql.query('SELECT id FROM matches WHERE id = $1', [match.id])).length > 0) return false;
      const now = Date.now();
      const values = [match.id, watch, toDeliver ? JSON.stringify(match) : '', now, toDeliver ? now : null];
      await sql.query(
        'INSERT INTO matches (id, watch, body, found, due, attempts) VALUES ($1, $2, $3, $4, $5, 0)',
        values,
      );
      await appendEvent(sql, 'match', match);
      return true;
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

  async postpone(id: string, ms: number): Promise<void> {
    await this.database.transaction((sql) =>
      sql.query('UPDATE matches SET due = $2 WHERE id = $1 AND due IS NOT NULL', [id, Date.now() + ms]),
    );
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
