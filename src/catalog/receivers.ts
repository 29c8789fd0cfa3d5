import type { Failure } from '../api/activity.js';
import { formatTime } from '../config/time.js';
import type { Database, SqlValue } from './sql/database.js';

/** A receiver counts as failing after this many refusals in a row, or of one match. */
const REFUSALS = 3;
/** So does one that asks for a longer wait than this. */
const LONG_WAIT_MS = 60_000;
const NAMES_SHOWN = 3;

/** A watch with undelivered matches, and its receiver. */
interface Backlog {
  watch: string;
  waiting: number;
  /** The most attempts at one match that was refused, and the reason for such a refusal. */
  attempts: number | null;
  matchFault: string | null;
  id: string | null;
  due: number | null;
  refusals: number | null;
  fault: string | null;
}

/** It goes by the names of its watches, since the address may be a secret. */
function failureOf(backlogs: Backlog[]): Failure[] {
  const [{ id, due, refusals, fault }] = backlogs;
  const worst = backlogs.reduce((a, b) => ((b.attempts ?? 0) > (a.attempts ?? 0) ? b : a));
  const attempts = Math.max(refusals ?? 0, worst.attempts ?? 0);
  const isGone = id !== null && due === null;
  const resumes = due !== null && due > Date.now() + LONG_WAIT_MS ? formatTime(due) : undefined;
  if (attempts < REFUSALS && !isGone && !resumes) return [];

  const names = backlogs.slice(0, NAMES_SHOWN).map(({ watch }) => watch);
  const source = `webhook of ${names.join(', ')}${backlogs.length > names.length ? ` and ${backlogs.length - names.length} more` : ''}`;
  const waiting = backlogs.reduce((sum, backlog) => sum + backlog.waiting, 0);
  const cause = `${waiting} alert${waiting > 1 ? 's are' : ' is'} undelivered because ${fault ?? worst.matchFault}.`;
  if (isGone) {
    const remedy = 'Nothing is sent until the watch is given another webhook, or you run "isoquad failures --retry".';
    return [{ source, reason: `${cause} ${remedy}`, attempts }];
  }
  const remedy = resumes ? `It asked for a wait until ${resumes}.` : 'Try it with "isoquad validate --test-webhooks".';
  return [{ source, retrying: true, reason: `${cause} ${remedy}`, attempts }];
}

/** The state of each address that webhooks are sent to. All the watches and nodes that send to one share it. */
export class Receivers {
  private readonly database: Database;

  constructor(database: Database) {
    this.database = database;
  }

  /** Notes where a watch sends. If that has changed, the matches that were refused are due at once. */
  assign(watch: string, id: string): Promise<void> {
    return this.database.transaction(async (sql) => {
      await sql.query('INSERT INTO receivers (id, due, refusals) VALUES ($1, 0, 0) ON CONFLICT (id) DO NOTHING', [id]);
      if ((await sql.query('SELECT name FROM watches WHERE name = $1 AND receiver = $2', [watch, id])).length > 0)
        return;
      await sql.query(
        'INSERT INTO watches (name, receiver, serial) VALUES ($1, $2, 0) ON CONFLICT (name) DO UPDATE SET receiver = $2',
        [watch, id],
      );
      await sql.query(
        `UPDATE matches SET due = found, attempts = 0, fault = NULL
          WHERE watch = $1 AND due IS NOT NULL AND fault IS NOT NULL`,
        [watch],
      );
    });
  }

  /** The watches that have a match due, the longest due first. None while the receiver is not to be sent to. */
  async dueWatches(id: string): Promise<string[]> {
    const rows = await this.database.query<{ name: string }>(
      `SELECT name FROM (
        SELECT name, (SELECT MIN(matches.due) FROM matches WHERE watch = name AND matches.due IS NOT NULL) AS earliest
          FROM receivers JOIN watches ON receiver = receivers.id WHERE receivers.id = $1 AND receivers.due <= $2
        ) AS waiting WHERE earliest <= $2 ORDER BY earliest`,
      [id, Date.now()],
    );
    return rows.map(({ name }) => name);
  }

  /**
   * Takes the turn to send one message, and gives the number of refusals in a row so far. Undefined if another node has
   * the turn. It ends after `leaseMs`, in case this process dies.
   */
  claim(id: string, leaseMs: number): Promise<number | undefined> {
    return this.database.transaction(async (sql) => {
      const now = Date.now();
      const statement = 'SELECT refusals FROM receivers WHERE id = $1 AND due <= $2';
      const [row] = await sql.query<{ refusals: number }>(statement, [id, now]);
      if (row) await sql.query('UPDATE receivers SET due = $2 WHERE id = $1', [id, now + leaseMs]);
      return row?.refusals;
    });
  }

  /** Ends a turn that told nothing about the receiver. */
  release(id: string, waitMs: number): Promise<void> {
    return this.write('UPDATE receivers SET due = $2 WHERE id = $1', [id, Date.now() + waitMs]);
  }

  noteTaken(id: string, waitMs: number): Promise<void> {
    return this.write('UPDATE receivers SET due = $2, refusals = 0, fault = NULL WHERE id = $1', [
      id,
      Date.now() + waitMs,
    ]);
  }

  /** A wait without end lasts until `hasten`. */
  noteRefused(id: string, fault: string, waitMs: number): Promise<void> {
    const due = waitMs === Infinity ? null : Date.now() + waitMs;
    return this.write('UPDATE receivers SET due = $2, refusals = refusals + 1, fault = $3 WHERE id = $1', [
      id,
      due,
      fault,
    ]);
  }

  /** Lets every receiver that has refused be tried now. */
  hasten(): Promise<void> {
    return this.write('UPDATE receivers SET due = $1 WHERE refusals > 0', [Date.now()]);
  }

  async failures(): Promise<Failure[]> {
    const rows = await this.database.query<Backlog>(
      `SELECT watch, waiting, attempts, refused AS "matchFault", id, due, refusals, fault FROM
        (SELECT watch, COUNT(*) AS waiting, MAX(CASE WHEN fault IS NOT NULL THEN attempts END) AS attempts,
          MAX(fault) AS refused FROM matches WHERE due IS NOT NULL GROUP BY watch) AS backlogs
        LEFT JOIN watches ON name = watch LEFT JOIN receivers ON id = receiver ORDER BY watch`,
    );
    const byReceiver = new Map<string, Backlog[]>();
    for (const row of rows) byReceiver.set(row.id ?? row.watch, [...(byReceiver.get(row.id ?? row.watch) ?? []), row]);
    return [...byReceiver.values()].flatMap(failureOf);
  }

  private async write(statement: string, values: SqlValue[]): Promise<void> {
    await this.database.transaction((sql) => sql.query(statement, values));
  }
}
