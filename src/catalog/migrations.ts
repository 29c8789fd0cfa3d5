import { IsoquadError } from '../errors/errors.js';
import type { Database, Sql } from './database.js';

/** Each list of statements raises the catalog's version by one. Add to the end; never edit a released one. */
const MIGRATIONS: readonly (readonly string[])[] = [
  [
    // One row a revision. `retired` is when it was replaced or expired; `manifest` is a copy of the one in the store.
    `CREATE TABLE scenes (
      layer TEXT NOT NULL, time BIGINT NOT NULL, revision BIGINT NOT NULL, pipeline TEXT NOT NULL,
      bytes BIGINT NOT NULL, retired BIGINT, manifest TEXT NOT NULL, PRIMARY KEY (layer, time, revision))`,
    'CREATE UNIQUE INDEX visible_scenes ON scenes (layer, time) WHERE retired IS NULL',
    'CREATE INDEX scenes_by_age ON scenes (pipeline, time) WHERE retired IS NULL',
    'CREATE INDEX retired_scenes ON scenes (retired) WHERE retired IS NOT NULL',
    // Running totals, so that no listing counts rows. `newest` outlives the scenes, to tell that data has stopped.
    `CREATE TABLE layers (
      name TEXT NOT NULL, pipeline TEXT NOT NULL, scenes BIGINT NOT NULL, bytes BIGINT NOT NULL,
      newest BIGINT NOT NULL, PRIMARY KEY (name, pipeline))`,
    // Scenes whose files are being written.
    'CREATE TABLE drafts (stem TEXT PRIMARY KEY, owner TEXT NOT NULL, started BIGINT NOT NULL, revoked BIGINT NOT NULL)',
    `CREATE TABLE objects (
      uri TEXT NOT NULL, recipe TEXT NOT NULL, version TEXT NOT NULL, pipeline TEXT NOT NULL, seen BIGINT NOT NULL,
      replaced BIGINT NOT NULL, PRIMARY KEY (uri, recipe))`,
    'CREATE INDEX objects_by_age ON objects (pipeline, seen)',
    `CREATE TABLE failures (
      uri TEXT NOT NULL, pipeline TEXT NOT NULL, version TEXT NOT NULL, recipes TEXT NOT NULL, reason TEXT NOT NULL,
      attempts BIGINT NOT NULL, failed BIGINT NOT NULL, requeued BIGINT NOT NULL, job TEXT NOT NULL,
      PRIMARY KEY (uri, pipeline))`,
    'CREATE INDEX failures_by_age ON failures (requeued, failed)',
    'CREATE TABLE cursors (name TEXT PRIMARY KEY, time BIGINT NOT NULL)',
    'CREATE TABLE events (sequence BIGINT PRIMARY KEY, type TEXT NOT NULL, data TEXT NOT NULL)',
    // `due` is when a watch's webhook is tried next; null once it has taken the match, or if there is none.
    `CREATE TABLE matches (
      id TEXT PRIMARY KEY, watch TEXT NOT NULL, body TEXT NOT NULL, found BIGINT NOT NULL, due BIGINT,
      attempts BIGINT NOT NULL)`,
    'CREATE INDEX matches_by_turn ON matches (watch, due, found)',
    // One row, made when a queue is first used.
    'CREATE TABLE clusters (id TEXT PRIMARY KEY)',
    'CREATE TABLE nodes (name TEXT PRIMARY KEY, reported BIGINT NOT NULL, snapshot TEXT NOT NULL)',
  ],
];

async function versionOf(sql: Sql): Promise<number> {
  const [{ version }] = await sql.query<{ version: number | null }>('SELECT MAX(version) AS version FROM migrations');
  return version ?? 0;
}

export async function migrate(database: Database): Promise<void> {
  // A catalog that is up to date opens without the write lock. A new one has no table to read yet.
  if ((await versionOf(database).catch(() => 0)) === MIGRATIONS.length) return;
  await database.transaction(async (sql) => {
    await sql.query('CREATE TABLE IF NOT EXISTS migrations (version BIGINT PRIMARY KEY)');
    const found = await versionOf(sql);
    if (found > MIGRATIONS.length) {
      const message = `The catalog has version ${found}, and this isoquad reads up to ${MIGRATIONS.length}. Upgrade isoquad.`;
      throw new IsoquadError('usage', 'newer-catalog', message);
    }
    for (let version = found; version < MIGRATIONS.length; version++) {
      for (const statement of MIGRATIONS[version]) await sql.query(statement);
      await sql.query('INSERT INTO migrations (version) VALUES ($1)', [version + 1]);
    }
  });
}
