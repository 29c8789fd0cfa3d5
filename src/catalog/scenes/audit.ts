// Finding the rows of scenes that are damaged, and putting sound ones in their place.
import type { Database, Sql, SqlValue } from '../sql/database.js';
import type { Manifest } from './manifest.js';
import {
  AT_KEY,
  COLUMNS,
  insertRow,
  insertShown,
  isSound,
  keyOf,
  manifestOf,
  type RowKey,
  type SceneRow,
} from './rows.js';
import { recountTotals } from './totals.js';

/** A visible revision as `shown` lists it. */
export type Listed = RowKey & { stem: string };

export interface Mending {
  /** Rows to delete, unless they have changed since they were read. */
  damaged: SceneRow[];
  /** Entries of `shown` to delete. */
  orphans: Listed[];
  /** The store's manifests of visible revisions whose rows are damaged. */
  restored: Manifest[];
}

const PAGE = 200;
const MATCHED = 'shown.layer = scenes.layer AND shown.time = scenes.time AND shown.revision = scenes.revision';
const UNLISTED = `SELECT ${COLUMNS} FROM scenes WHERE retired IS NULL AND NOT EXISTS (SELECT 1 FROM shown WHERE ${MATCHED})`;

/** Every row, unchecked, a page at a time. */
export async function* pagesOfRows(sql: Sql): AsyncGenerator<SceneRow[]> {
  const order = `ORDER BY layer, time, revision LIMIT ${PAGE}`;
  const later = `SELECT ${COLUMNS} FROM scenes WHERE (layer, time, revision) > ($1, $2, $3) ${order}`;
  let page = await sql.query<SceneRow>(`SELECT ${COLUMNS} FROM scenes ${order}`);
  for (let after: SqlValue[] = []; page.length > 0; page = await sql.query<SceneRow>(later, after)) {
    yield page;
    const last = keyOf(page[page.length - 1]);
    // A damaged key may not come back as it is stored, and must not make the walk go round.
    if (page.length < PAGE || `${last}` === `${after}`) return;
    after = last;
  }
}

export class Audit {
  private readonly database: Database;

  constructor(database: Database) {
    this.database = database;
  }

  async *rows(): AsyncGenerator<SceneRow> {
    for await (const page of pagesOfRows(this.database)) yield* page;
  }

  /** A layer's visible rows with times in `[from, to)`, unchecked, oldest first and a page at a time. */
  async *visiblePages(layer: string, from: number, to: number): AsyncGenerator<SceneRow[]> {
    const statement = `SELECT ${COLUMNS} FROM scenes
      WHERE layer = $1 AND time >= $2 AND time < $3 AND retired IS NULL ORDER BY time LIMIT ${PAGE}`;
    for (let start = from; ; ) {
      const page = await this.database.query<SceneRow>(statement, [layer, start, to]);
      yield page;
      if (page.length < PAGE) return;
      // A damaged time must not make the walk go round.
      start = Math.max(start, page[PAGE - 1].time) + 1;
    }
  }

  /** Every row of one layer and time, unchecked. */
  rowsAt(layer: string, time: number): Promise<SceneRow[]> {
    return this.database.query(`SELECT ${COLUMNS} FROM scenes WHERE layer = $1 AND time = $2`, [layer, time]);
  }

  /** What `shown` lists under a key. */
  async listed(key: RowKey): Promise<Listed | undefined> {
    const statement = `SELECT layer, time, revision, stem FROM shown WHERE ${AT_KEY}`;
    return (await this.database.query<Listed>(statement, keyOf(key)))[0];
  }

  /** The entries of `shown` that have no visible row. */
  orphans(): Promise<Listed[]> {
    return this.database.query(
      `SELECT layer, time, revision, stem FROM shown
       WHERE NOT EXISTS (SELECT 1 FROM scenes WHERE ${MATCHED} AND retired IS NULL)`,
    );
  }

  /** The sound visible rows that `shown` lacks. */
  async unlisted(): Promise<SceneRow[]> {
    return (await this.database.query<SceneRow>(UNLISTED)).filter(isSound);
  }

  /** Whether the database's own indexes agree with its tables, as far as it can tell. */
  async hasSoundIndexes(): Promise<boolean> {
    return (await this.database.indexes?.areSound()) ?? true;
  }

  async rebuildIndexes(): Promise<void> {
    await this.database.indexes?.rebuild();
  }

  /** One transaction, so that no query sees a scene missing between its damaged row and its sound one. */
  mend({ damaged, orphans, restored }: Mending): Promise<void> {
    return this.database.transaction(async (sql) => {
      const replaced = new Set<string>();
      for (const row of damaged) {
        // A row with a checksum that holds can still be written to, and a daemon may have retired it.
        const [now] = await sql.query<SceneRow>(`SELECT ${COLUMNS} FROM scenes WHERE ${AT_KEY}`, keyOf(row));
        if (isSound(row) && now?.checksum !== row.checksum) replaced.add(`${keyOf(row)}`);
        else await deleteDamaged(sql, row);
      }
      // A key that is damaged may not be found again by its value.
      for (const { stem } of orphans) await sql.query('DELETE FROM shown WHERE stem = $1', [stem]);
      for (const manifest of restored.filter(({ scene }) => !replaced.has(`${keyOf(scene)}`))) {
        await sql.query(`DELETE FROM scenes WHERE ${AT_KEY}`, keyOf(manifest.scene));
        await sql.query(`DELETE FROM shown WHERE ${AT_KEY}`, keyOf(manifest.scene));
        await insertRow(sql, manifest);
      }
      for (const row of (await sql.query<SceneRow>(UNLISTED)).filter(isSound)) await insertShown(sql, manifestOf(row));
      await recountTotals(sql);
    });
  }
}

async function deleteDamaged(sql: Sql, row: SceneRow): Promise<void> {
  await sql.query(`DELETE FROM scenes WHERE ${AT_KEY} AND (checksum = $4 OR checksum IS NULL)`, [
    ...keyOf(row),
    row.checksum,
  ]);
  // A damaged key or checksum may not come back as it is stored, and then the manifest finds the row.
  await sql.query('DELETE FROM scenes WHERE manifest = $1', [row.manifest]);
}
