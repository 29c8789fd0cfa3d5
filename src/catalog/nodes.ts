import { randomUUID } from 'node:crypto';
import type { Database, Sql } from './sql/database.js';

/** A node that has been silent for this long is no longer shown. Nor does it hold up a migration. */
const SILENT_MS = 15_000;

/** The names of the nodes that have reported lately. Every version of the catalog has this table. */
export async function liveNodes(sql: Sql): Promise<string[]> {
  const statement = 'SELECT name FROM nodes WHERE reported >= $1 ORDER BY name';
  return (await sql.query<{ name: string }>(statement, [Date.now() - SILENT_MS])).map(({ name }) => name);
}

/** What the processes that share a catalog know of each other. */
export class Nodes {
  private readonly database: Database;

  constructor(database: Database) {
    this.database = database;
  }

  /** The same for all who use this catalog, and for nobody else. */
  async clusterId(): Promise<string> {
    const read = async (sql: Sql): Promise<string | undefined> =>
      (await sql.query<{ id: string }>('SELECT id FROM clusters'))[0]?.id;
    const make = async (sql: Sql): Promise<string> => {
      const id = (await read(sql)) ?? randomUUID();
      await sql.query('INSERT INTO clusters (id) VALUES ($1) ON CONFLICT (id) DO NOTHING', [id]);
      return id;
    };
    return (await read(this.database)) ?? this.database.transaction(make);
  }

  /** Leaves a node's metrics, as JSON, in place of its last. */
  report(name: string, snapshot: unknown): Promise<void> {
    return this.database.transaction(async (sql) => {
      const now = Date.now();
      await sql.query('DELETE FROM nodes WHERE name = $1 OR reported < $2', [name, now - SILENT_MS]);
      const values = [name, now, JSON.stringify(snapshot)];
      await sql.query('INSERT INTO nodes (name, reported, snapshot) VALUES ($1, $2, $3)', values);
    });
  }

  async withdraw(name: string): Promise<void> {
    await this.database.transaction((sql) => sql.query('DELETE FROM nodes WHERE name = $1', [name]));
  }

  /** The recent reports, by node. */
  async snapshots<Snapshot>(): Promise<Map<string, Snapshot>> {
    const rows = await this.database.query<{ name: string; snapshot: string }>(
      'SELECT name, snapshot FROM nodes WHERE reported >= $1',
      [Date.now() - SILENT_MS],
    );
    return new Map(rows.map(({ name, snapshot }) => [name, JSON.parse(snapshot)]));
  }
}
