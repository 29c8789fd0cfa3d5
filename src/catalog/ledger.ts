import type { Failure } from '../api/activity.js';
import { type RecordedOutcome, recordOutcomes, type SceneOutcome, type Work } from './outcomes.js';
import { originsOf } from './scenes/manifest.js';
import { manifestOf, visibleRow } from './scenes/rows.js';
import type { Origin } from './scenes/scene.js';
import type { Database, Sql } from './sql/database.js';

/** What a pipeline has recorded of some objects. */
export interface Handled {
  outcomes: RecordedOutcome[];
  failures: (Pick<Work, 'uri' | 'version' | 'recipes'> & { state: 'set-aside' | 'retrying' })[];
}

/** The values of `failures.state`. A requeued object waits for its pipeline to take it up. */
const STATES = { 'set-aside': 0, requeued: 1, retrying: 2 } as const;
export type FailureState = keyof typeof STATES;

interface FailureRow {
  uri: string;
  version: string;
  recipes: string;
  state: number;
  attempts: number;
}

/** Lookups are padded to one size, so that they share a prepared statement. */
const BATCH = 50;
const URIS = Array.from({ length: BATCH }, (_, index) => `$${index + 2}`).join(', ');
const SELECT_OUTCOMES = `SELECT uri, version, seen, recipe, layer, time, work, part, fate, size_limit AS "sizeLimit",
    (SELECT work FROM shown WHERE shown.layer = outcomes.layer AND shown.time = outcomes.time) AS "shownWork",
    (SELECT recipe FROM outcomes AS later WHERE later.layer = outcomes.layer AND later.time = outcomes.time
      AND later.uri = outcomes.uri AND later.pipeline = outcomes.pipeline AND later.seen > outcomes.seen
      AND later.work <> outcomes.work AND later.fate = 'held' ORDER BY later.seen DESC LIMIT 1) AS "laterRecipe"
  FROM outcomes WHERE pipeline = $1 AND uri IN (${URIS}) AND version <> ''`;
const SELECT_FAILURES = `SELECT uri, version, recipes, state FROM failures WHERE pipeline = $1 AND uri IN (${URIS})`;
const OF_OBJECT = 'uri = $1 AND pipeline = $2';

async function failureOf(sql: Sql, { uri, pipeline }: Work): Promise<FailureRow | undefined> {
  const statement = `SELECT uri, version, recipes, state, attempts FROM failures WHERE ${OF_OBJECT}`;
  return (await sql.query<FailureRow>(statement, [uri, pipeline]))[0];
}

/** The rules that an object is set aside for, other than those of this work. `ingest` has only its latest. */
function otherFaults(failure: FailureRow | undefined, { pipeline, version, recipes }: Work): string[] {
  if (!pipeline || failure?.version !== version || failure.state !== STATES['set-aside']) return [];
  return failure.recipes.split(' ').filter((recipe) => !recipes.includes(recipe));
}

/** The record of source objects: what came of each, and which keep failing. It outlives their scenes. */
export class Ledger {
  private readonly database: Database;

  constructor(database: Database) {
    this.database = database;
  }

  async handled(pipeline: string, uris: string[]): Promise<Handled> {
    const found: Handled = { outcomes: [], failures: [] };
    for (let start = 0; start < uris.length; start += BATCH) {
      const batch = [pipeline, ...Array.from({ length: BATCH }, (_, index) => uris[start + index] ?? null)];
      for (const row of await this.database.query<RecordedOutcome>(SELECT_OUTCOMES, batch)) found.outcomes.push(row);
      for (const { uri, version, recipes, state } of await this.database.query<FailureRow>(SELECT_FAILURES, batch)) {
        if (state === STATES.requeued) continue;
        const named = state === STATES.retrying ? 'retrying' : 'set-aside';
        found.failures.push({ uri, version, recipes: recipes.split(' '), state: named });
      }
    }
    if (pipeline === '') await this.identifyShown(found.outcomes);
    return found;
  }

  /** Looks into the visible manifests for what `shown` does not say: a part's work, and whose a rival scene is. */
  private async identifyShown(outcomes: RecordedOutcome[]): Promise<void> {
    const origins = new Map<string, Map<string, Origin>>();
    for (const outcome of outcomes.filter(({ work, shownWork }) => shownWork !== null && shownWork !== work)) {
      const slot = `${outcome.layer} ${outcome.time}`;
      if (!origins.has(slot)) {
        const row = await visibleRow(this.database, outcome.layer, outcome.time);
        origins.set(slot, new Map(row && originsOf(manifestOf(row)).map(({ part, origin }) => [part, origin])));
      }
      const shown = origins.get(slot)?.get(outcome.part);
      outcome.shownWork = shown?.work ?? null;
      if (shown?.uri !== outcome.uri) outcome.shownUri = shown?.uri;
    }
  }

  finish(work: Work, scenes: readonly SceneOutcome[] = []): Promise<void> {
    return this.database.transaction(async (sql) => {
      await recordOutcomes(sql, work, scenes);
      const failure = await failureOf(sql, work);
      if (!failure || otherFaults(failure, work).length > 0) return;
      await sql.query(`DELETE FROM failures WHERE ${OF_OBJECT}`, [work.uri, work.pipeline]);
    });
  }

  /** `attempts` are those since the last record of this version. `job` is whatever it takes to try again, as JSON. */
  fail(work: Work, state: 'set-aside' | 'retrying', reason: string, attempts: number, job: unknown): Promise<void> {
    const { uri, pipeline, version } = work;
    return this.database.transaction(async (sql) => {
      const earlier = await failureOf(sql, work);
      const recipes = [...otherFaults(earlier, work), ...work.recipes].join(' ');
      const total = attempts + (earlier?.version === version ? earlier.attempts : 0);
      await sql.query(`DELETE FROM failures WHERE ${OF_OBJECT}`, [uri, pipeline]);
      await sql.query(
        `INSERT INTO failures (uri, pipeline, version, recipes, reason, attempts, failed, state, job)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)`,
        // PostgreSQL's text cannot hold a zero byte, and a reason may quote a broken file.
        [uri, pipeline, version, recipes, reason.replaceAll('\0', ' '), total, Date.now(), STATES[state]].concat(
          JSON.stringify(job),
        ),
      );
    });
  }

  async failures(limit: number): Promise<Failure[]> {
    const rows = await this.database.query<Failure & { state: number }>(
      'SELECT uri AS source, reason, attempts, state FROM failures WHERE state <> $1 ORDER BY failed DESC, uri LIMIT $2',
      [STATES.requeued, limit],
    );
    return rows.map(({ state, ...failure }) => (state === STATES.retrying ? { ...failure, retrying: true } : failure));
  }

  /** The length of the list of failures, or of those in one state. */
  async failureCount(state?: FailureState): Promise<number> {
    const statement = `SELECT COUNT(*) AS count FROM failures WHERE state ${state ? '=' : '<>'} $1`;
    return (await this.database.query<{ count: number }>(statement, [STATES[state ?? 'requeued']]))[0].count;
  }

  /** Marks every failure to be tried again, and tells how many objects that is. */
  requeueFailures(): Promise<number> {
    return this.database.transaction(async (sql) => {
      await sql.query('UPDATE failures SET state = $1', [STATES.requeued]);
      return (await sql.query<{ count: number }>('SELECT COUNT(*) AS count FROM failures'))[0].count;
    });
  }

  /** Marks one object to be tried again, if it is in that state. */
  async requeue(uri: string, pipeline: string, from: FailureState): Promise<void> {
    const values = [uri, pipeline, STATES.requeued, STATES[from]];
    await this.database.transaction((sql) =>
      sql.query(`UPDATE failures SET state = $3 WHERE ${OF_OBJECT} AND state = $4`, values),
    );
  }

  /** One pipeline's failures in one state, with the jobs that were given to `fail`. */
  async *failed<Job>(pipeline: string, state: FailureState): AsyncGenerator<{ job: Job; recipes: string[] }> {
    const statement = `SELECT uri, recipes, job FROM failures WHERE pipeline = $1 AND state = $2 AND uri > $3
      ORDER BY uri LIMIT 200`;
    for (let after: string | undefined = ''; after !== undefined; ) {
      const page: (FailureRow & { job: string })[] = await this.database.query(statement, [
        pipeline,
        STATES[state],
        after,
      ]);
      for (const { job, recipes } of page) yield { job: JSON.parse(job), recipes: recipes.split(' ') };
      after = page.at(-1)?.uri;
    }
  }

  /** Drops the entry of an object that is gone or needs no work, unless it has been set aside meanwhile. */
  async dropFailure(uri: string, pipeline: string): Promise<void> {
    await this.database.transaction((sql) =>
      sql.query(`DELETE FROM failures WHERE ${OF_OBJECT} AND state <> $3`, [uri, pipeline, STATES['set-aside']]),
    );
  }

  /** Some of a pipeline's objects whose scenes a repair withdrew. */
  async lost(pipeline: string, limit: number): Promise<string[]> {
    const rows = await this.database.query<{ uri: string }>(
      "SELECT uri FROM outcomes WHERE pipeline = $1 AND fate <> 'held' AND fate = 'lost' AND version <> '' LIMIT $2",
      [pipeline, limit],
    );
    return rows.map(({ uri }) => uri);
  }

  /** Takes an object off that list. If a listing finds it, it counts as new. */
  async dropLost(uri: string, pipeline: string): Promise<void> {
    const current = `${OF_OBJECT} AND version <> ''`;
    await this.database.transaction((sql) =>
      sql.query(
        `UPDATE outcomes SET version = '' WHERE ${current}
         AND recipe IN (SELECT recipe FROM outcomes WHERE ${current} AND fate = 'lost')`,
        [uri, pipeline],
      ),
    );
  }

  /** Makes objects count as new. */
  forget(uris: string[]): Promise<void> {
    return this.database.transaction(async (sql) => {
      for (const uri of uris) await sql.query("DELETE FROM outcomes WHERE uri = $1 AND version <> ''", [uri]);
    });
  }

  /** Drops some records of objects that a pipeline found before a time, but none of a held or removed scene. */
  async forgetBefore(pipeline: string, time: number, limit: number): Promise<void> {
    const key = 'layer, time, uri, pipeline, recipe';
    const old = `SELECT ${key} FROM outcomes WHERE pipeline = $1 AND fate <> 'held'
      AND fate IN ('expired', 'lost', 'empty', 'unknown') AND seen < $2 LIMIT $3`;
    // Mostly there is none, and reading needs no lock.
    if ((await this.database.query(old, [pipeline, time, 1])).length === 0) return;
    await this.database.transaction((sql) =>
      sql.query(`DELETE FROM outcomes WHERE (${key}) IN (${old})`, [pipeline, time, limit]),
    );
  }

  /** When a pipeline first found an object that is still on record. */
  async firstSeen(pipeline: string): Promise<number | undefined> {
    const statement = 'SELECT MIN(seen) AS seen FROM outcomes WHERE pipeline = $1';
    return (await this.database.query<{ seen: number | null }>(statement, [pipeline]))[0].seen ?? undefined;
  }

  /** A number that is kept under a name, such as the time before which a templated source has been handled in full. */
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
