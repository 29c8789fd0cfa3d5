import type { Failure } from '../api/activity.js';
import type { Arrival } from './events.js';
import { arrivalsAfter, eventsAfter, lastEventSequence } from './events.js';
import { fieldOf } from './fields.js';
import { History } from './history/history.js';
import { Identity } from './identity.js';
import { Ledger } from './ledger.js';
import { Matches } from './matches.js';
import { CATALOG_VERSION, migrate } from './migrations.js';
import { Nodes } from './nodes.js';
import { OldCopies } from './old-copies.js';
import { Revisions } from './revisions.js';
import { Audit } from './scenes/audit.js';
import { AT_KEY, manifestOf, selectRows, selectVersions, selectVisible } from './scenes/rows.js';
import type { ActivityLog, CatalogEvent, LayerSummary, Scene, SceneIndex, SceneRange } from './scenes/scene.js';
import { readLayers } from './scenes/totals.js';
import type { Database } from './sql/database.js';
import { openSqlite, unopenedSqlite } from './sql/sqlite.js';
import { upgrade } from './upgrade.js';

const END_OF_TIME = Number.MAX_SAFE_INTEGER;
const clamp = (time: number): number => Math.max(-END_OF_TIME, Math.min(END_OF_TIME, time));

function closed({ from = -Infinity, to = Infinity, order, limit }: SceneRange): Required<SceneRange> {
  return { from: clamp(Math.ceil(from)), to: clamp(Math.ceil(to)), order, limit: clamp(limit) };
}

/** The SQL record of layers, scenes and handled objects. It reads; its parts also write. */
export class Catalog implements SceneIndex, ActivityLog {
  readonly revisions: Revisions;
  readonly oldCopies: OldCopies;
  readonly history: History;
  readonly identity: Identity;
  readonly audit: Audit;
  readonly ledger: Ledger;
  readonly matches: Matches;
  readonly nodes: Nodes;
  private readonly database: Database;

  constructor(database: Database) {
    this.database = database;
    this.revisions = new Revisions(database);
    this.oldCopies = new OldCopies(database);
    this.history = new History(database);
    this.identity = new Identity(database);
    this.audit = new Audit(database);
    this.ledger = new Ledger(database);
    this.matches = new Matches(database);
    this.nodes = new Nodes(database);
  }

  layers(): Promise<LayerSummary[]> {
    return readLayers(this.database);
  }

  async sceneAt(layer: string, time: number = END_OF_TIME): Promise<Scene | undefined> {
    return (await this.scenes(layer, { to: Math.floor(time) + 1, order: 'desc', limit: 1 }))[0];
  }

  async scenes(layer: string, range: SceneRange): Promise<Scene[]> {
    return (await selectVisible(this.database, layer, closed(range))).map((row) => manifestOf(row).scene);
  }

  versions(layer: string, range: SceneRange): Promise<Float64Array> {
    return selectVersions(this.database, layer, closed(range));
  }

  async countScenes(
    layer: string,
    { from = -Infinity, to = Infinity, limit }: Omit<SceneRange, 'order'>,
  ): Promise<number> {
    const [{ count }] = await this.database.query<{ count: number }>(
      `SELECT COUNT(*) AS count FROM
         (SELECT 1 FROM scenes WHERE layer = $1 AND time >= $2 AND time < $3 AND retired IS NULL LIMIT $4) AS found`,
      [layer, clamp(Math.ceil(from)), clamp(Math.ceil(to)), clamp(limit)],
    );
    return count;
  }

  async revision(layer: string, time: number, revision: number): Promise<Scene | undefined> {
    const [row] = await selectRows(this.database, `WHERE ${AT_KEY}`, [layer, time, revision]);
    return row && manifestOf(row).scene;
  }

  eventsAfter(sequence: number, limit: number): Promise<CatalogEvent[]> {
    return eventsAfter(this.database, sequence, limit);
  }

  lastEventSequence(): Promise<number> {
    return lastEventSequence(this.database);
  }

  arrivalsAfter(sequence: number, limit: number): Promise<Arrival[]> {
    return arrivalsAfter(this.database, sequence, limit);
  }

  async failures(limit: number): Promise<Failure[]> {
    return [...(await this.matches.failures()), ...(await this.ledger.failures(limit))].slice(0, limit);
  }

  /** The key of the GRIB field that has taken a layer as its default, if one has. */
  fieldOf(layer: string): Promise<string | undefined> {
    return fieldOf(this.database, layer);
  }

  close(): Promise<void> {
    return this.database.close();
  }
}

/**
 * Opens an SQLite file or a PostgreSQL URL, making its tables or bringing them up to date if need be. A migration
 * waits for `patienceMs` for the processes of an older release to end.
 */
export async function openCatalog(location: string, patienceMs?: number): Promise<Catalog> {
  const isPostgres = /^postgres(ql)?:\/\//.test(location);
  const server = isPostgres ? (await import('./sql/postgres.js')).openPostgres(location, CATALOG_VERSION) : undefined;
  let database: Database | undefined = server;
  try {
    await upgrade(server ?? unopenedSqlite(location), patienceMs);
    database ??= await openSqlite(location);
    await migrate(database);
  } catch (error) {
    await database?.close();
    throw error;
  }
  database.requireVersion?.(CATALOG_VERSION);
  return new Catalog(database);
}
