import type { Failure } from '../api/activity.js';
import type { Database, SqlValue } from './database.js';
import { eventsAfter, lastEventSequence } from './events.js';
import { Ledger } from './ledger.js';
import { Matches } from './matches.js';
import { migrate } from './migrations.js';
import { Nodes } from './nodes.js';
import { Revisions, selectManifests } from './revisions.js';
import type { ActivityLog, CatalogEvent, LayerSummary, Scene, SceneIndex, SceneRange } from './scene.js';
import { openSqlite } from './sqlite.js';

const END_OF_TIME = Number.MAX_SAFE_INTEGER;
const clamp = (time: number): number => Math.max(-END_OF_TIME, Math.min(END_OF_TIME, time));

/** The SQL record of layers, scenes and handled objects. It reads; its parts also write. */
export class Catalog implements SceneIndex, ActivityLog {
  readonly revisions: Revisions;
  readonly ledger: Ledger;
  readonly matches: Matches;
  readonly nodes: Nodes;
  private readonly database: Database;

  constructor(database: Database) {
    this.database = database;
    this.revisions = new Revisions(database);
    this.ledger = new Ledger(database);
    this.matches = new Matches(database);
    this.nodes = new Nodes(database);
  }

  async layers(): Promise<LayerSummary[]> {
    const rows = await this.database.query<{ name: string; count: number; earliest: number; manifest: string }>(
      `SELECT name, CAST(SUM(scenes) AS BIGINT) AS count,
         (SELECT time FROM scenes WHERE layer = name AND retired IS NULL ORDER BY time LIMIT 1) AS earliest,
         (SELECT manifest FROM scenes WHERE layer = name AND retired IS NULL ORDER BY time DESC LIMIT 1) AS manifest
       FROM layers WHERE scenes > 0 GROUP BY name`,
    );
    // Sorted here, because each database has its own idea of where "_" belongs.
    return rows
      .sort((a, b) => (a.name < b.name ? -1 : 1))
      .map(({ name, count, earliest, manifest }) => ({
        name,
        sceneCount: count,
        earliest,
        latest: JSON.parse(manifest).scene,
      }));
  }

  async sceneAt(layer: string, time: number = END_OF_TIME): Promise<Scene | undefined> {
    const clauses = 'WHERE layer = $1 AND time <= $2 AND retired IS NULL ORDER BY time DESC LIMIT 1';
    return (await this.select(clauses, [layer, clamp(Math.floor(time))]))[0];
  }

  scenes(layer: string, { from = -Infinity, to = Infinity, order, limit }: SceneRange): Promise<Scene[]> {
    const direction = order === 'asc' ? 'ASC' : 'DESC';
    const clauses = `WHERE layer = $1 AND time >= $2 AND time < $3 AND retired IS NULL ORDER BY time ${direction} LIMIT $4`;
    return this.select(clauses, [layer, clamp(Math.ceil(from)), clamp(Math.ceil(to)), clamp(limit)]);
  }

  async revision(layer: string, time: number, revision: number): Promise<Scene | undefined> {
    return (await this.select('WHERE layer = $1 AND time = $2 AND revision = $3', [layer, time, revision]))[0];
  }

  eventsAfter(sequence: number, limit: number): Promise<CatalogEvent[]> {
    return eventsAfter(this.database, sequence, limit);
  }

  lastEventSequence(): Promise<number> {
    return lastEventSequence(this.database);
  }

  failures(limit: number): Promise<Failure[]> {
    return this.ledger.failures(limit);
  }

  close(): Promise<void> {
    return this.database.close();
  }

  private async select(clauses: string, values: SqlValue[]): Promise<Scene[]> {
    return (await selectManifests(this.database, clauses, values)).map((manifest) => manifest.scene);
  }
}

/** Opens an SQLite file or a PostgreSQL URL, making its tables or bringing them up to date if need be. */
export async function openCatalog(location: string): Promise<Catalog> {
  const isPostgres = /^postgres(ql)?:\/\//.test(location);
  const database = isPostgres ? (await import('./postgres.js')).openPostgres(location) : await openSqlite(location);
  try {
    await migrate(database);
  } catch (error) {
    await database.close();
    throw error;
  }
  return new Catalog(database);
}
