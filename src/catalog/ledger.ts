import type { Failure } from '../api/activity.js';
import type { Database } from './database.js';

/** One version of a source object, and the layer rules to apply to it. */
export interface Work {
  uri: string;
  version: string;
  /** Empty for `isoquad ingest`. */
  pipeline: string;
  recipes: string[];
  /** When this version was found. A report on an earlier find never overwrites one on a later. */
  seen: number;
}

export interface Handled {
  uri: string;
  version: string;
  recipe: string;
  /** `replaced`: done, but other options have since replaced one of its scenes. */
  state: 'done' | 'replaced' | 'failed';
}

/** Lookups are padded to one size, so that they share a prepared statement. */
const BATCH = 50;
const URIS = Array.from({ length: BATCH }, (_, index) => `$${index + 1}`).join(', ');
const SELECT_DONE = `SELECT uri, version, recipe, replaced FROM objects WHERE uri IN (${URIS})`;
const SELECT_FAILED = `SELECT uri, version, recipes, requeued FROM failures WHERE uri IN (${URIS})`;

/** The record of source objects: which are done, and which were set aside. It outlives their scenes. */
export class Ledger {
  private readonly database: Database;

  constructor(database: Database) {
    this.database = database;
  }

  async handled(uris: string[]): Promise<Handled[]> {
    const found: Handled[] = [];
    for (let start = 0; start < uris.length; start += BATCH) {
      const batch = Array.from({ length: BATCH }, (_, index) => uris[start + index] ?? null);
      type Row = { uri: string; version: string; recipe: string; recipes: string; replaced: number; requeued: number };
      for (const { uri, version, recipe, replaced } of await this.database.query<Row>(SELECT_DONE, batch)) {
        found.push({ uri, version, recipe, state: replaced ? 'replaced' : 'done' });
      }
      for (const { uri, version, recipes, requeued } of await this.database.query<Row>(SELECT_FAILED, batch)) {
        if (!requeued) for (const recipe of recipes.split(' ')) found.push({ uri, version, recipe, state: 'failed' });
      }
    }
    return found;
  }

  finish({ uri, version, pipeline, recipes, seen }: Work): Promise<void> {
    return this.database.transaction(async (sql) => {
      for (const recipe of recipes) {
        await sql.query(
          `INSERT INTO objects (uri, recipe, version, pipeline, seen, replaced) VALUES ($1, $2, $3, $4, $5, 0)
           ON CONFLICT (uri, recipe) DO UPDATE SET version = excluded.version, pipeline = excluded.pipeline,
             seen = excluded.seen, replaced = 0 WHERE excluded.seen >= objects.seen`,
          [uri, recipe, version, pipeline, seen],
        );
      }
      await sql.query('DELETE FROM failures WHERE uri = $1 AND pipeline = $2', [uri, pipeline]);
    });
  }

  /** `job` is whatever it takes to try again, as JSON. */
  async setAside(work: Work, reason: string, attempts: number, job: unknown): Promise<void> {
    const { uri, pipeline, version, recipes } = work;
    // PostgreSQL's text cannot hold a zero byte, and a reason may quote a broken file.
    const text = reason.replaceAll('\0', ' ');
    await this.database.transaction((sql) =>
      sql.query(
        `INSERT INTO failures (uri, pipeline, version, recipes, reason, attempts, failed, requeued, job)
         VALUES ($1, $2, $3, $4, $5, $6, $7, 0, $8)
         ON CONFLICT (uri, pipeline) DO UPDATE SET version = excluded.version, recipes = excluded.recipes,
           reason = excluded.reason, failed = excluded.failed, requeued = 0, job = excluded.job,
           attempts = excluded.attempts + CASE WHEN excluded.version = failures.version THEN failures.attempts ELSE 0 END`,
        [uri, pipeline, version, recipes.join(' '), text, attempts, Date.now(), JSON.stringify(job)],
      ),
    );
  }

  failures(limit: number): Promise<Failure[]> {
    return this.database.query(
      'SELECT uri AS source, reason, attempts FROM failures WHERE requeued = 0 ORDER BY failed DESC, uri LIMIT $1',
      [limit],
    );
  }

  async failureCount(): Promise<number> {
    const rows = await this.database.query<{ count: number }>(
      'SELECT COUNT(*) AS count FROM failures WHERE requeued = 0',
    );
    return rows[0].count;
  }

  /** Marks all that was set aside to be tried again, and tells how many objects that is. */
  requeueFailures(): Promise<number> {
    return this.database.transaction(async (sql) => {
      await sql.query('UPDATE failures SET requeued = 1');
      return (await sql.query<{ count: number }>('SELECT COUNT(*) AS count FROM failures'))[0].count;
    });
  }

  /** The jobs that were given to `setAside`, for one pipeline's requeued objects. */
  async requeued<Job>(pipeline: string, limit: number): Promise<Job[]> {
    const rows = await this.database.query<{ job: string }>(
      'SELECT job FROM failures WHERE requeued = 1 AND pipeline = $1 ORDER BY failed LIMIT $2',
      [pipeline, limit],
    );
    return rows.map((row) => JSON.parse(row.job));
  }

  async dropFailure(uri: string, pipeline: string): Promise<void> {
    await this.database.transaction((sql) =>
      sql.query('DELETE FROM failures WHERE uri = $1 AND pipeline = $2', [uri, pipeline]),
    );
  }

  /** Makes objects count as new. */
  forget(uris: string[]): Promise<void> {
    return this.database.transaction(async (sql) => {
      for (const uri of uris) await sql.query('DELETE FROM objects WHERE uri = $1', [uri]);
    });
  }

  /** Some of the objects that a pipeline found before a time. */
  async seenBefore(pipeline: string, time: number, limit: number): Promise<string[]> {
    const rows = await this.database.query<{ uri: string }>(
      'SELECT uri FROM objects WHERE pipeline = $1 AND seen < $2 LIMIT $3',
      [pipeline, time, limit],
    );
    return rows.map((row) => row.uri);
  }

  /** The time before which a templated source has been handled in full. */
  async cursor(name: string): Promise<number | undefined> {
    return (await this.database.query<{ time: number }>('SELECT time FROM cursors WHERE name = $1', [name]))[0]?.time;
  }

  async setCursor(name: string, time: number): Promise<void> {
    await this.database.transaction((sql) =>
      sql.query(
        'INSERT INTO cursors (name, time) VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET time = excluded.time',
        [name, time],
      ),
    );
  }
}
