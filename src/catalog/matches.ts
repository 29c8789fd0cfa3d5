import type { Failure } from '../api/activity.js';
import type { RegionProperties } from '../api/answers.js';
import { appendEvent } from './events.js';
import { FailedScans } from './failed-scans.js';
import { type Footprint, OutdatedFootprints, readFootprints, writeFootprint } from './footprints.js';
import { Receivers } from './receivers.js';
import type { Database } from './sql/database.js';

export interface Delivery {
  id: string;
  /** The JSON that is sent, the same at every attempt. */
  body: string;
  /** Counting this one. */
  attempts: number;
}

export type ReportedRegion = Pick<RegionProperties, 'window' | 'cells'>;

/** What came of one scan. */
export interface Finding {
  /** `body` is what the webhook is to be sent, if there is one. `regions` are kept for `reported`. */
  alert?: { match: { id: string }; body: string | undefined; regions?: ReportedRegion[] };
  footprint?: Footprint;
}

/** What watches have found, and what of it their webhooks have yet to take. */
export class Matches {
  readonly failedScans: FailedScans;
  readonly outdated: OutdatedFootprints;
  readonly receivers: Receivers;
  private readonly database: Database;

  constructor(database: Database) {
    this.database = database;
    this.failedScans = new FailedScans(database);
    this.outdated = new OutdatedFootprints(database);
    this.receivers = new Receivers(database);
  }

  /** The times of a layer's scenes in `[from, to)`. No record is read, so a damaged one hides no scan from a watch. */
  async scanTimes(layer: string, from: number, to: number, limit: number): Promise<number[]> {
    const rows = await this.database.query<{ time: number }>(
      'SELECT time FROM scenes WHERE layer = $1 AND time >= $2 AND time < $3 AND retired IS NULL ORDER BY time LIMIT $4',
      [layer, from, to, limit],
    );
    return rows.map(({ time }) => time);
  }

  async has(id: string): Promise<boolean> {
    return (await this.database.query('SELECT id FROM matches WHERE id = $1', [id])).length > 0;
  }

  /** The regions that a match listed. Null if they were not kept. */
  async reported(id: string): Promise<ReportedRegion[] | null> {
    const [row] = await this.database.query<{ regions: string | null }>('SELECT regions FROM matches WHERE id = $1', [
      id,
    ]);
    return JSON.parse(row?.regions ?? 'null');
  }

  /** The cells that a watch matched at the scans in `[from, to]`. `serial` changes whenever its footprints do. */
  footprints(watch: string, from: number, to: number): Promise<{ serial: number; cells: string[] }> {
    return readFootprints(this.database, watch, from, to);
  }

  /**
   * Records a finding and announces its match, together, so that no footprint silences an alert that was never raised.
   * It is `known` if another node found the match first, and `stale` if the watch's footprints have changed meanwhile.
   */
  add(watch: string, id: string, { alert, footprint }: Finding): Promise<'added' | 'known' | 'stale'> {
    return this.database.transaction(async (sql) => {
      if (alert && (await sql.query('SELECT id FROM matches WHERE id = $1', [id])).length > 0) return 'known';
      if (footprint && !(await writeFootprint(sql, watch, footprint))) return 'stale';
      if (!alert) return 'added';
      const now = Date.now();
      const regions = alert.regions ? JSON.stringify(alert.regions) : null;
      await sql.query(
        'INSERT INTO matches (id, watch, body, found, due, attempts, regions) VALUES ($1, $2, $3, $4, $5, 0, $6)',
        [id, watch, alert.body ?? '', now, alert.body ? now : null, regions],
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

  /** Gives a match its place in the queue back, after an attempt that failed through no fault of its own. */
  async putBack(id: string): Promise<void> {
    await this.database.transaction((sql) =>
      sql.query('UPDATE matches SET due = found WHERE id = $1 AND due IS NOT NULL', [id]),
    );
  }

  /** Makes every failed scan and every refused match due now. */
  async hasten(): Promise<void> {
    await this.database.transaction((sql) =>
      sql.query('UPDATE matches SET due = found WHERE due IS NOT NULL AND fault IS NOT NULL'),
    );
    await this.receivers.hasten();
    await this.failedScans.hasten();
  }

  /** The webhooks that keep refusing, and the watches that could not examine a scan. */
  async failures(): Promise<Failure[]> {
    return [...(await this.receivers.failures()), ...(await this.failedScans.failures())];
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
