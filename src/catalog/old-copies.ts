// When a revision gets another copy, the files that it had stay for the grace period, for the queries under way.
import { decodeManifest, encodeManifest, type Manifest } from './scenes/manifest.js';
import { ifDamaged, manifestOf, type SceneRow, setCopy } from './scenes/rows.js';
import { addToTotals } from './scenes/totals.js';
import type { Database, Sql } from './sql/database.js';

export interface OldCopy {
  stem: string;
  /** Undefined if the row is damaged. Its files are then leftovers, which a repair deletes. */
  manifest: Manifest | undefined;
}

/** The row holds a manifest as the store does, with its checksum. */
function copyOf({ stem, manifest }: { stem: string; manifest: string }): OldCopy {
  try {
    return { stem, manifest: decodeManifest(Buffer.from(String(manifest)), stem) };
  } catch (error) {
    return { stem, manifest: ifDamaged(error) };
  }
}

export async function oldCopiesAt(sql: Sql, layer: string, time: number): Promise<Manifest[]> {
  const statement = 'SELECT stem, manifest FROM old_copies WHERE layer = $1 AND time = $2';
  const rows = await sql.query<{ stem: string; manifest: string }>(statement, [layer, time]);
  return rows.flatMap((row) => copyOf(row).manifest ?? []);
}

/** Call it in a transaction. It raises no event and leaves the ledger alone, since the scene is the same. */
export async function switchCopy(sql: Sql, visible: SceneRow, copy: Manifest): Promise<void> {
  const old = manifestOf(visible);
  await sql.query('DELETE FROM old_copies WHERE stem IN ($1, $2)', [old.stem, copy.stem]);
  await sql.query(
    'INSERT INTO old_copies (stem, layer, time, bytes, retired, manifest) VALUES ($1, $2, $3, $4, $5, $6)',
    [old.stem, visible.layer, visible.time, visible.bytes, Date.now(), new TextDecoder().decode(encodeManifest(old))],
  );
  await addToTotals(sql, visible, -1);
  await addToTotals(sql, await setCopy(sql, visible, copy), 1);
}

export class OldCopies {
  private readonly database: Database;

  constructor(database: Database) {
    this.database = database;
  }

  at(layer: string, time: number): Promise<Manifest[]> {
    return oldCopiesAt(this.database, layer, time);
  }

  async retiredBy(time: number, limit: number): Promise<OldCopy[]> {
    const statement = 'SELECT stem, manifest FROM old_copies WHERE retired <= $1 ORDER BY retired LIMIT $2';
    return (await this.database.query<{ stem: string; manifest: string }>(statement, [time, limit])).map(copyOf);
  }

  /** The size of their tiles, and when the last was retired. Undefined if there is none. */
  async total(): Promise<{ bytes: number; retired: number } | undefined> {
    const [{ bytes, retired }] = await this.database.query<{ bytes: number; retired: number | null }>(
      'SELECT CAST(SUM(bytes) AS BIGINT) AS bytes, MAX(retired) AS retired FROM old_copies',
    );
    return retired === null ? undefined : { bytes, retired };
  }

  forget(stems: string[]): Promise<void> {
    return this.database.transaction(async (sql) => {
      for (const stem of stems) await sql.query('DELETE FROM old_copies WHERE stem = $1', [stem]);
    });
  }
}
