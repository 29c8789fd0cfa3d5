// The running totals in `layers`, which spare every listing a count of rows.
import type { Sql } from '../sql/database.js';
import { checked, damagedRow, manifestOf, type SceneRow } from './rows.js';
import type { LayerSummary } from './scene.js';

/** The `newest` of a layer that has had only scenes in the future. */
export const NEVER = Number.MIN_SAFE_INTEGER;

export interface LayerTotal {
  name: string;
  pipeline: string;
  scenes: number;
  bytes: number;
  /** The time of the layer's newest scene that is not in the future, even if it has expired. Else the present. */
  newest: number;
}

export async function addToTotals(sql: Sql, { layer, time, pipeline, bytes }: SceneRow, sign: 1 | -1): Promise<void> {
  await sql.query(
    `INSERT INTO layers (name, pipeline, scenes, tile_bytes, newest) VALUES ($1, $2, $3, $4, $5)
     ON CONFLICT (name, pipeline) DO UPDATE SET scenes = layers.scenes + excluded.scenes,
       tile_bytes = layers.tile_bytes + excluded.tile_bytes,
       newest = CASE WHEN excluded.newest > layers.newest THEN excluded.newest ELSE layers.newest END`,
    [layer, pipeline, sign, sign * bytes, time <= Date.now() ? time : NEVER],
  );
}

export async function readTotals(sql: Sql): Promise<LayerTotal[]> {
  const now = Date.now();
  const rows = await sql.query<LayerTotal & { present: number | null }>(
    `SELECT name, pipeline, scenes, tile_bytes AS bytes, newest,
       (SELECT MAX(time) FROM shown WHERE layer = name AND time <= $1) AS present FROM layers`,
    [now],
  );
  const newest = new Map<string, number>();
  for (const row of rows)
    newest.set(row.name, Math.max(newest.get(row.name) ?? NEVER, row.newest, row.present ?? NEVER));
  return rows.map(({ present: _, ...total }) => {
    const time = newest.get(total.name) ?? NEVER;
    return { ...total, newest: time === NEVER ? now : time };
  });
}

/** Counts every layer afresh from its rows. */
export async function recountTotals(sql: Sql): Promise<void> {
  await sql.query('UPDATE layers SET scenes = 0, tile_bytes = 0');
  await sql.query(
    `INSERT INTO layers (name, pipeline, scenes, tile_bytes, newest)
     SELECT layer, pipeline, COUNT(*), SUM(bytes), ${NEVER} FROM scenes WHERE retired IS NULL GROUP BY layer, pipeline
     ON CONFLICT (name, pipeline) DO UPDATE SET scenes = excluded.scenes, tile_bytes = excluded.tile_bytes`,
  );
}

/** After a removal: the layer's age no longer goes by the scenes that were removed, and an empty layer has none. */
export async function forgetNewest(sql: Sql, layer: string): Promise<void> {
  await sql.query('DELETE FROM layers WHERE name = $1 AND scenes = 0', [layer]);
  await sql.query(`UPDATE layers SET newest = ${NEVER} WHERE name = $1`, [layer]);
}

interface ListedLayer {
  summary: LayerSummary;
  /** That of the latest scene. No other revision ever has it. */
  stem: string;
}

/** The last listing from each catalog, by name. */
const listings = new WeakMap<Sql, Map<string, ListedLayer>>();
/** When more layers than this have changed, one statement for all is quicker than one for each. */
const MAX_SINGLE_READS = 50;

/**
 * Most of the cost of a listing is in the manifests of the latest scenes, so only the layers that have changed since the
 * last one are read in full. Callers share the summaries, and must not alter them.
 */
export async function readLayers(sql: Sql): Promise<LayerSummary[]> {
  const states = await sql.query<{ name: string; count: number; earliest: number; stem: string }>(
    `SELECT name, CAST(SUM(scenes) AS BIGINT) AS count, (SELECT MIN(time) FROM shown WHERE layer = name) AS earliest,
       (SELECT stem FROM shown WHERE layer = name ORDER BY time DESC LIMIT 1) AS stem
     FROM layers WHERE scenes > 0 GROUP BY name`,
  );
  const kept = listings.get(sql);
  let layers: ListedLayer[] = [];
  const changed: string[] = [];
  for (const { name, count, earliest, stem } of states) {
    const known = kept?.get(name);
    if (known?.stem === stem && known.summary.sceneCount === count && known.summary.earliest === earliest)
      layers.push(known);
    else changed.push(name);
  }
  if (changed.length > MAX_SINGLE_READS) layers = await selectLayers(sql);
  else for (const name of changed) layers.push(...(await selectLayers(sql, name)));
  listings.set(sql, new Map(layers.map((layer) => [layer.summary.name, layer])));
  // Sorted here, because each database has its own idea of where "_" belongs.
  return layers.map(({ summary }) => summary).sort((a, b) => (a.name < b.name ? -1 : 1));
}

/** One layer, or all. */
async function selectLayers(sql: Sql, only?: string): Promise<ListedLayer[]> {
  const end = (order: string): string =>
    `(SELECT time FROM scenes WHERE layer = name AND retired IS NULL ORDER BY time ${order} LIMIT 1)`;
  type Ends = { earliest: number; first_shown: number; last_shown: number };
  const rows = await sql.query<SceneRow & Ends & { name: string; count: number }>(
    `SELECT name, count, earliest, first_shown, last_shown,
       layer, time, revision, pipeline, bytes, retired, manifest, checksum
     FROM (SELECT name, CAST(SUM(scenes) AS BIGINT) AS count, ${end('ASC')} AS earliest, ${end('DESC')} AS latest,
         (SELECT MIN(time) FROM shown WHERE layer = name) AS first_shown,
         (SELECT MAX(time) FROM shown WHERE layer = name) AS last_shown
       FROM layers WHERE scenes > 0 ${only === undefined ? '' : 'AND name = $1'} GROUP BY name) AS totals
     LEFT JOIN scenes ON layer = name AND time = latest AND retired IS NULL`,
    only === undefined ? [] : [only],
  );
  return rows.map((row) => {
    const { name, count, earliest, time } = row;
    if (time === null || time !== row.last_shown || earliest !== row.first_shown) throw damagedRow(name);
    const { stem, scene } = manifestOf(checked(row));
    return { stem, summary: { name, sceneCount: count, earliest, latest: scene } };
  });
}
