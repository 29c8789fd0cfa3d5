import type { RowKey } from '../scenes/rows.js';
import type { Database } from '../sql/database.js';
import { type HistoryRecord, type RemovedScene, removalKey } from './records.js';
import { absorbRecord, readRecord, recordUsed, unrecorded } from './rows.js';

/** A record as the catalog holds it, unchecked. */
export interface HistoryRow {
  name: string;
  body: string;
  /** 1 if the store was given this very text. */
  saved: number;
}

const PAGE = 100;

/** The catalog's copy of the records of removed scenes and of used revision numbers. */
export class History {
  private readonly database: Database;

  constructor(database: Database) {
    this.database = database;
  }

  removalAt(layer: string, time: number): Promise<RemovedScene | undefined> {
    return readRecord(this.database, removalKey(layer, time));
  }

  /** Makes sure that the numbers of revisions that are about to be deleted are never given again. */
  async noteUsed(revisions: readonly RowKey[]): Promise<void> {
    // Reading needs no lock, and a revision that a later one has replaced needs no record.
    const needed = await unrecorded(this.database, revisions);
    if (needed.length > 0) await this.database.transaction((sql) => recordUsed(sql, needed));
  }

  async row(name: string): Promise<HistoryRow | undefined> {
    return (await this.database.query<HistoryRow>('SELECT name, body, saved FROM history WHERE name = $1', [name]))[0];
  }

  async *pages(which: 'all' | 'unsaved'): AsyncGenerator<HistoryRow[]> {
    const statement = `SELECT name, body, saved FROM history
      WHERE ${which === 'unsaved' ? 'saved = 0 AND' : ''} name > $1 ORDER BY name LIMIT ${PAGE}`;
    for (let after = ''; ; ) {
      const page = await this.database.query<HistoryRow>(statement, [after]);
      if (page.length > 0) yield page;
      if (page.length < PAGE) return;
      after = page[PAGE - 1].name;
    }
  }

  /** Notes what the store was given. A record that has changed meanwhile is to be saved again. */
  markSaved(written: readonly Omit<HistoryRow, 'saved'>[]): Promise<void> {
    return this.database.transaction(async (sql) => {
      const statement = 'UPDATE history SET saved = CASE WHEN body = $2 THEN 1 ELSE 0 END WHERE name = $1';
      for (const { name, body } of written) await sql.query(statement, [name, body]);
    });
  }

  /** Adds what the store's copies say. `damaged` rows are dropped first. */
  absorb(records: readonly HistoryRecord[], damaged: readonly HistoryRow[] = []): Promise<void> {
    return this.database.transaction(async (sql) => {
      for (const { name } of damaged) await sql.query('DELETE FROM history WHERE name = $1', [name]);
      for (const record of records) await absorbRecord(sql, record);
    });
  }

  /** For records whose copies in the store are damaged or behind. */
  markUnsaved(names: readonly string[]): Promise<void> {
    return this.database.transaction(async (sql) => {
      for (const name of names) await sql.query('UPDATE history SET saved = 0 WHERE name = $1', [name]);
    });
  }
}
