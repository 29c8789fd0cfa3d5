import { randomUUID } from 'node:crypto';
import type { Database, Sql } from './sql/database.js';

export interface ArchiveRecord {
  id: string;
  /** Where the store was when it was given the id, for messages. Null until the store is known to hold it. */
  store: string | null;
}

async function read(sql: Sql): Promise<ArchiveRecord | undefined> {
  return (await sql.query<ArchiveRecord>('SELECT id, store FROM archive'))[0];
}

/** The catalog's half of an archive's identity. */
export class Identity {
  private readonly database: Database;

  constructor(database: Database) {
    this.database = database;
  }

  read(): Promise<ArchiveRecord | undefined> {
    return read(this.database);
  }

  /** Chooses the id before the store is given it, so that processes that start together give it the same one. */
  propose(): Promise<string> {
    return this.database.transaction(async (sql) => {
      const known = await read(sql);
      const id = known?.id ?? randomUUID();
      if (!known) await sql.query('INSERT INTO archive (id) VALUES ($1)', [id]);
      return id;
    });
  }

  /** Records that a store holds the id. False if the catalog has been bound to another id meanwhile. */
  bind(id: string, store: string): Promise<boolean> {
    return this.database.transaction(async (sql) => {
      const known = await read(sql);
      if (known?.store && known.id !== id) return false;
      await sql.query('DELETE FROM archive');
      await sql.query('INSERT INTO archive (id, store) VALUES ($1, $2)', [id, store]);
      return true;
    });
  }
}
