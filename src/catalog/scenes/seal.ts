// The part of the migration to version 2 that SQL cannot do.
import type { Sql, SqlValue } from '../sql/database.js';
import { pagesOfRows } from './audit.js';
import { type Manifest, originsOf, parseKey, sceneBytes } from './manifest.js';
import { checksumOf, keyOf, manifestOf, type SceneRow, shownWork } from './rows.js';
import { type CountedTile, totalsOf } from './scene.js';

/** Well within the number of values that one statement may take. */
const ROWS_AT_ONCE = 200;

/** A row of version 1 has no checksum, but it says much twice. Undefined if it contradicts itself. */
function plausibleManifest(row: SceneRow): Manifest | undefined {
  try {
    const manifest = manifestOf(row);
    const { stem, scene, origin } = manifest;
    const [place, totals] = [parseKey(stem), totalsOf(scene.tiles as (CountedTile | null)[])];
    const said = [row.layer, row.time, ...keyOf(row), row.pipeline, row.bytes, scene.valid, scene.min, scene.max];
    const derived = [place?.layer, place?.time, ...keyOf(scene), origin.pipeline, sceneBytes(scene)];
    const complete = originsOf(manifest).every(({ origin: { uri, recipe, work } }) => uri && recipe && work);
    return complete && `${said}` === `${[...derived, totals.valid, totals.min, totals.max]}` ? manifest : undefined;
  } catch {
    return undefined;
  }
}

/** Runs a statement with `VALUES` replaced by a list of rows. The casts tell PostgreSQL the types. */
async function withValues(sql: Sql, statement: string, rows: SqlValue[][]): Promise<void> {
  for (let start = 0; start < rows.length; start += ROWS_AT_ONCE) {
    const batch = rows.slice(start, start + ROWS_AT_ONCE);
    let count = 0;
    const marker = (value: SqlValue): string => `CAST($${++count} AS ${typeof value === 'number' ? 'BIGINT' : 'TEXT'})`;
    const list = batch.map((row) => `(${row.map(marker).join(', ')})`).join(', ');
    await sql.query(
      statement.replace('VALUES', () => `VALUES ${list}`),
      batch.flat(),
    );
  }
}

/** Gives each row its checksum, and lists the visible scenes in `shown` and `outcomes`. A damaged row gets none. */
export async function sealRows(sql: Sql): Promise<void> {
  for await (const page of pagesOfRows(sql)) {
    const [checksums, shown, outcomes]: SqlValue[][][] = [[], [], []];
    for (const row of page) {
      const manifest = plausibleManifest(row);
      if (manifest) checksums.push([...keyOf(row), checksumOf(row)]);
      if (row.retired !== null) continue;
      // The stem lets a repair find the store's copy of a damaged row.
      const stem = manifest?.stem ?? /"stem":"([^"]+)"/.exec(row.manifest)?.[1] ?? '';
      shown.push([...keyOf(row), stem, manifest ? shownWork(manifest) : '']);
      for (const { origin, part } of manifest ? originsOf(manifest) : []) {
        outcomes.push([
          row.layer,
          row.time,
          origin.uri,
          origin.pipeline,
          origin.recipe,
          origin.work,
          part,
          '',
          0,
          'held',
        ]);
      }
    }
    await withValues(
      sql,
      `UPDATE scenes SET checksum = sealed.column4 FROM (VALUES) AS sealed
       WHERE layer = sealed.column1 AND time = sealed.column2 AND revision = sealed.column3`,
      checksums,
    );
    await withValues(sql, 'INSERT INTO shown (layer, time, revision, stem, work) VALUES', shown);
    await withValues(
      sql,
      `INSERT INTO outcomes (layer, time, uri, pipeline, recipe, work, part, version, seen, fate) VALUES
       ON CONFLICT DO NOTHING`,
      outcomes,
    );
  }
}
