// Which field each layer with a default name holds, by the key of its `FieldIdentity`.
import { layerPrefix } from './scenes/manifest.js';
import type { Sql } from './sql/database.js';

/** A claim counts while its layer has a draft, and from its first scene until it is removed whole. */
const COUNTS = `(EXISTS (SELECT 1 FROM layers WHERE name = $1)
  OR EXISTS (SELECT 1 FROM drafts WHERE revoked = 0 AND substr(stem, 1, $2) = $3))`;

const valuesFor = (layer: string): [string, number, string] => [layer, layerPrefix(layer).length, layerPrefix(layer)];

export async function fieldOf(sql: Sql, layer: string): Promise<string | undefined> {
  const statement = `SELECT field FROM fields WHERE layer = $1 AND ${COUNTS}`;
  return (await sql.query<{ field: string }>(statement, valuesFor(layer)))[0]?.field;
}

export async function setField(sql: Sql, layer: string, key: string): Promise<void> {
  await sql.query(
    'INSERT INTO fields (layer, field) VALUES ($1, $2) ON CONFLICT (layer) DO UPDATE SET field = excluded.field',
    [layer, key],
  );
}

/** Gives each layer its field, or none of them if one holds another. Call it in the transaction that adds their drafts. */
export async function claimLayers(sql: Sql, claims: ReadonlyMap<string, string>): Promise<boolean> {
  const free: [string, string][] = [];
  for (const [layer, key] of claims) {
    const holder = await fieldOf(sql, layer);
    if (holder === undefined) free.push([layer, key]);
    else if (holder !== key) return false;
  }
  for (const [layer, key] of free) await setField(sql, layer, key);
  return true;
}

export async function releaseIfEmpty(sql: Sql, layer: string): Promise<void> {
  await sql.query(`DELETE FROM fields WHERE layer = $1 AND NOT ${COUNTS}`, valuesFor(layer));
}
