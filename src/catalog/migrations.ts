import { IsoquadError } from '../errors/errors.js';
import { noteAnnouncements } from './events.js';
import { seedHistory } from './history/seed.js';
import { sealRows } from './scenes/seal.js';
import { NEVER } from './scenes/totals.js';
import { type Database, newerCatalog, type Sql } from './sql/database.js';
import { WATCH_TABLES } from './watch-tables.js';

type Step = string | ((sql: Sql) => Promise<unknown>);

/** Each list of steps raises the catalog's version by one. Add to the end; never edit a released one. */
const MIGRATIONS: readonly (readonly Step[])[] = [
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
  [
    // One row, made at the first write. The store holds the same id.
    'CREATE TABLE archive (id TEXT PRIMARY KEY, store TEXT)',
    'ALTER TABLE scenes ADD COLUMN checksum BIGINT',
    // The visible revisions a second time, so that a row of `scenes` cannot go missing unnoticed.
    `CREATE TABLE shown (
      layer TEXT NOT NULL, time BIGINT NOT NULL, revision BIGINT NOT NULL, stem TEXT NOT NULL, work TEXT NOT NULL,
      PRIMARY KEY (layer, time))`,
    // A row has a `version` while it is about the object as last found. Without one it is only a claim on its scene.
    `CREATE TABLE outcomes (
      layer TEXT NOT NULL, time BIGINT NOT NULL, uri TEXT NOT NULL, pipeline TEXT NOT NULL, recipe TEXT NOT NULL,
      work TEXT NOT NULL, part TEXT NOT NULL, version TEXT NOT NULL, seen BIGINT NOT NULL, fate TEXT NOT NULL,
      size_limit BIGINT, PRIMARY KEY (layer, time, uri, pipeline, recipe))`,
    "CREATE INDEX outcomes_by_object ON outcomes (uri, pipeline) WHERE version <> ''",
    "CREATE INDEX outcomes_by_fate ON outcomes (fate, pipeline, seen) WHERE fate <> 'held'",
    sealRows,
    `UPDATE outcomes SET version = objects.version, seen = objects.seen FROM objects
      WHERE objects.uri = outcomes.uri AND objects.recipe = outcomes.recipe AND objects.pipeline = outcomes.pipeline
        AND objects.replaced = 0`,
    `INSERT INTO outcomes (layer, time, uri, pipeline, recipe, work, part, version, seen, fate)
      SELECT '', 0, uri, pipeline, recipe, '', '', version, seen, 'unknown' FROM objects WHERE NOT EXISTS (
        SELECT 1 FROM outcomes WHERE outcomes.uri = objects.uri AND outcomes.pipeline = objects.pipeline
          AND outcomes.recipe = objects.recipe AND outcomes.version <> '')`,
    'DROP TABLE objects',
    'ALTER TABLE failures RENAME COLUMN requeued TO state',
    // The new name also stops a process of version 1 that is still running from writing rows without checksums.
    'ALTER TABLE layers RENAME COLUMN bytes TO tile_bytes',
    (sql) => sql.query(`UPDATE layers SET newest = ${NEVER} WHERE newest > $1`, [Date.now()]),
    // The number of the event that announced it. Watches go by this, since old events are dropped.
    'ALTER TABLE scenes ADD COLUMN announced BIGINT',
    'CREATE INDEX scenes_by_announcement ON scenes (announced) WHERE announced IS NOT NULL',
    noteAnnouncements,
    // Why the webhook last refused it.
    'ALTER TABLE matches ADD COLUMN fault TEXT',
    // The cells that a watch with `notify: new` matched at a scan.
    `CREATE TABLE footprints (
      watch TEXT NOT NULL, time BIGINT NOT NULL, serial BIGINT NOT NULL, cells TEXT NOT NULL,
      PRIMARY KEY (watch, time))`,
  ],
  [
    // The new name stops a process of version 2 that `upgrade` could not see from publishing.
    'ALTER TABLE drafts RENAME COLUMN owner TO writer',
    // Copies of the store's records of removed scenes and of used revision numbers, by their keys there.
    'CREATE TABLE history (name TEXT PRIMARY KEY, body TEXT NOT NULL, saved BIGINT NOT NULL)',
    'CREATE INDEX unsaved_history ON history (name) WHERE saved = 0',
    seedHistory,
    // The GRIB field that a layer with a default name holds.
    'CREATE TABLE fields (layer TEXT PRIMARY KEY, field TEXT NOT NULL)',
    ...WATCH_TABLES,
    // The files that a revision had until another copy took their place, at the time `retired`.
    `CREATE TABLE old_copies (
      stem TEXT PRIMARY KEY, layer TEXT NOT NULL, time BIGINT NOT NULL, bytes BIGINT NOT NULL, retired BIGINT NOT NULL,
      manifest TEXT NOT NULL)`,
    'CREATE INDEX old_copies_by_scene ON old_copies (layer, time)',
    'CREATE INDEX old_copies_by_age ON old_copies (retired)',
  ],
];

export const CATALOG_VERSION: number = MIGRATIONS.length;

export async function versionOf(sql: Sql): Promise<number> {
  const [{ version }] = await sql.query<{ version: number | null }>('SELECT MAX(version) AS version FROM migrations');
  return version ?? 0;
}

/** Call it in a transaction. */
export async function runMigrations(sql: Sql, target: number = CATALOG_VERSION): Promise<void> {
  for (let version = await versionOf(sql); version < target; version++) {
    for (const step of MIGRATIONS[version]) await (typeof step === 'string' ? sql.query(step) : step(sql));
    await sql.query('INSERT INTO migrations (version) VALUES ($1)', [version + 1]);
  }
}

/** Makes the tables of a new catalog, and refuses one of another version. `upgrade` is for an older one. */
export async function migrate(database: Database): Promise<void> {
  // A catalog that is up to date opens without the write lock. A new one has no table to read yet.
  if ((await versionOf(database).catch(() => 0)) === CATALOG_VERSION) return;
  await database.transaction(async (sql) => {
    await sql.query('CREATE TABLE IF NOT EXISTS migrations (version BIGINT PRIMARY KEY)');
    const found = await versionOf(sql);
    if (found === 0) return runMigrations(sql);
    if (found > CATALOG_VERSION) throw newerCatalog(found, CATALOG_VERSION);
    if (found === CATALOG_VERSION) return;
    const message = `The catalog has version ${found}, and could not be migrated just now. Try again.`;
    throw new IsoquadError('unavailable', 'catalog-unavailable', message);
  });
}
