import type { Failure } from '../api/activity.js';
import { formatTime } from '../config/time.js';
import type { Database, SqlValue } from './sql/database.js';

/** The scans that watches could not examine. Each stays here until it has been examined. */
export class FailedScans {
  private readonly database: Database;

  constructor(database: Database) {
    this.database = database;
  }

  /** 0 for a scan that is not here. */
  async attempts(watch: string, time: number): Promise<number> {
    const statement = 'SELECT attempts FROM failed_scans WHERE watch = $1 AND time = $2';
    return (await this.database.query<{ attempts: number }>(statement, [watch, time]))[0]?.attempts ?? 0;
  }

  add(watch: string, time: number, fault: string, waitMs: number): Promise<void> {
    return this.write(
      `INSERT INTO failed_scans (watch, time, attempts, due, fault) VALUES ($1, $2, 1, $3, $4)
       ON CONFLICT (watch, time) DO UPDATE SET attempts = failed_scans.attempts + 1, due = $3, fault = $4`,
      [watch, time, Date.now() + waitMs, fault],
    );
  }

  drop(watch: string, time: number): Promise<void> {
    return this.write('DELETE FROM failed_scans WHERE watch = $1 AND time = $2', [watch, time]);
  }

  dropWatch(watch: string): Promise<void> {
    return this.write('DELETE FROM failed_scans WHERE watch = $1', [watch]);
  }

  /** The watches that have any, or any that is due by a time. */
  async watches(dueBy: number = Number.MAX_SAFE_INTEGER): Promise<string[]> {
    const statement = 'SELECT DISTINCT watch FROM failed_scans WHERE due <= $1';
    return (await this.database.query<{ watch: string }>(statement, [dueBy])).map(({ watch }) => watch);
  }

  /** Of those that are due, the one that has failed least often, so that hopeless scans hold up no other. */
  async next(watch: string): Promise<number | undefined> {
    const statement = 'SELECT time FROM failed_scans WHERE watch = $1 AND due <= $2 ORDER BY attempts, time LIMIT 1';
    return (await this.database.query<{ time: number }>(statement, [watch, Date.now()]))[0]?.time;
  }

  async count(watch: string): Promise<number> {
    const statement = 'SELECT COUNT(*) AS count FROM failed_scans WHERE watch = $1';
    return (await this.database.query<{ count: number }>(statement, [watch]))[0].count;
  }

  /** Makes them all due now. */
  hasten(): Promise<void> {
    return this.write('UPDATE failed_scans SET due = $1', [Date.now()]);
  }

  /** One for each watch, with the cause at its latest scan. */
  async failures(): Promise<Failure[]> {
    type Row = { watch: string; time: number; fault: string; count: number; most: number };
    const rows = await this.database.query<Row>(
      `SELECT watch, time, fault, count, most FROM failed_scans JOIN
        (SELECT watch AS name, MAX(time) AS latest, COUNT(*) AS count, MAX(attempts) AS most
          FROM failed_scans GROUP BY watch) AS totals
        ON watch = name AND time = latest ORDER BY watch`,
    );
    return rows.map(({ watch, time, fault, count, most }) => ({
      source: `watch ${watch}`,
      retrying: true,
      reason: `The scan of ${formatTime(time)}${count > 1 ? ` and ${count - 1} before it` : ''} could not be examined. ${fault}`,
      attempts: most,
    }));
  }

  private async write(statement: string, values: SqlValue[]): Promise<void> {
    await this.database.transaction((sql) => sql.query(statement, values));
  }
}
