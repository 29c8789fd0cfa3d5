// What came of each object: one row for each scene that a pipeline's rule found in it.

import type { Manifest } from './scenes/manifest.js';
import type { Origin, Scene } from './scenes/scene.js';
import type { Sql } from './sql/database.js';

/**
 * - `held`: the scene was stored, from this object or from a better one. The pipeline wants it kept.
 * - `expired`: the pipeline's retention passed it over, or let it go.
 * - `removed`: a user removed it.
 * - `lost`: a repair withdrew it.
 * - `empty`: the rule found no scene in the object, or none that meets its box.
 * - `unknown`: version 1 of the catalog had only recorded that the object was handled.
 */
export type Fate = 'held' | 'expired' | 'removed' | 'lost' | 'empty' | 'unknown';

export interface SceneOutcome {
  /** Empty if there is no scene. */
  layer: string;
  time: number;
  recipe: string;
  work: string;
  /** Its id as a part of a mosaic, or empty. */
  part: string;
  fate: Fate;
}

/** One version of a source object, and the layer rules to apply to it. */
export interface Work {
  uri: string;
  version: string;
  /** Empty for `isoquad ingest`. */
  pipeline: string;
  recipes: string[];
  /** When this version was found. A report on an earlier find never overwrites one on a later. */
  seen: number;
}

export interface RecordedOutcome extends SceneOutcome, Pick<Work, 'uri' | 'version' | 'seen'> {
  /** The retention's size, if that is why the scene expired. */
  sizeLimit: number | null;
  /** The work that queries see at that layer and time: empty for a mosaic, and null if there is no scene. */
  shownWork: string | null;
  /** The rule that has since made something else of this object for that layer and time, if one has. */
  laterRecipe: string | null;
  /** For `isoquad ingest` only: the object that queries see there, if it is another. */
  shownUri?: string;
}

const INSERT = `INSERT INTO outcomes (layer, time, uri, pipeline, recipe, work, part, version, seen, fate, size_limit)
  VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11) ON CONFLICT (layer, time, uri, pipeline, recipe)`;
const AT_SLOT = 'layer = $1 AND time = $2';

/** Records what came of a job. The rows of other versions lose their version, and stay as claims on their scenes. */
export async function recordOutcomes(sql: Sql, work: Work, scenes: readonly SceneOutcome[]): Promise<void> {
  const { uri, version, pipeline, recipes, seen } = work;
  const ofRule = "uri = $1 AND version <> '' AND pipeline = $2 AND recipe = $3";
  for (const recipe of recipes) {
    const rule = [uri, pipeline, recipe];
    const [earlier] = await sql.query<{ seen: number }>(`SELECT seen FROM outcomes WHERE ${ofRule} LIMIT 1`, rule);
    if (earlier && earlier.seen > seen) continue;
    if (earlier) await sql.query(`UPDATE outcomes SET version = '' WHERE ${ofRule}`, rule);
    const own = scenes.filter((scene) => scene.recipe === recipe);
    if (own.length === 0) own.push({ layer: '', time: 0, recipe, work: '', part: '', fate: 'empty' });
    for (const scene of own) {
      // The scene may have been removed or have expired between its publication and this record, and that stands.
      await sql.query(
        `${INSERT} DO UPDATE SET work = excluded.work, part = excluded.part, version = excluded.version,
           seen = excluded.seen, size_limit = CASE WHEN excluded.fate = 'held' THEN outcomes.size_limit END,
           fate = CASE WHEN outcomes.work = excluded.work
             AND (outcomes.fate = 'removed' OR (outcomes.fate = 'expired' AND excluded.fate = 'held'))
             AND NOT EXISTS (SELECT 1 FROM shown WHERE shown.layer = $1 AND shown.time = $2)
             THEN outcomes.fate ELSE excluded.fate END`,
        [scene.layer, scene.time, ...rule, scene.work, scene.part, version, seen, scene.fate, null],
      );
    }
  }
}

/** Gives the objects of a revision that has become visible their rows, which the ends of their jobs complete. */
export async function noteShown(
  sql: Sql,
  { layer, time }: Scene,
  origins: { origin: Origin; part: string }[],
): Promise<void> {
  for (const { origin, part } of origins) {
    const { uri, pipeline, recipe, work, seen } = origin;
    await sql.query(
      `${INSERT} DO UPDATE SET work = excluded.work, fate = 'held', size_limit = NULL,
         seen = CASE WHEN excluded.seen > outcomes.seen THEN excluded.seen ELSE outcomes.seen END`,
      [layer, time, uri, pipeline, recipe, work, part, '', seen, 'held', null],
    );
    // The object is shown again, so going back to the rule under which it was removed must not leave this one's result.
    const removed = `${AT_SLOT} AND uri = $3 AND pipeline = $4 AND fate = 'removed'`;
    await sql.query(`UPDATE outcomes SET fate = 'held' WHERE ${removed}`, [layer, time, uri, pipeline]);
  }
}

/** A pipeline lets go of a scene. Returns another that still wants it, which is empty for `isoquad ingest`. */
export async function noteExpired(
  sql: Sql,
  manifest: Manifest,
  pipeline: string,
  sizeLimit: number | undefined,
): Promise<string | undefined> {
  const slot = [manifest.scene.layer, manifest.scene.time];
  const claims = `${AT_SLOT} AND fate IN ('held', 'lost')`;
  await sql.query(`UPDATE outcomes SET fate = 'expired', size_limit = $4 WHERE ${claims} AND pipeline = $3`, [
    ...slot,
    pipeline,
    sizeLimit ?? null,
  ]);
  const statement = `SELECT pipeline FROM outcomes WHERE ${claims} ORDER BY pipeline LIMIT 1`;
  return (await sql.query<{ pipeline: string }>(statement, slot))[0]?.pipeline;
}

/** Every object that gave this layer and time is marked, so that none takes the place of the one that was shown. */
export async function noteRemoved(sql: Sql, { scene }: Manifest): Promise<void> {
  await sql.query(`UPDATE outcomes SET fate = 'removed' WHERE ${AT_SLOT}`, [scene.layer, scene.time]);
}

export async function noteLost(sql: Sql, { scene }: Manifest): Promise<void> {
  await sql.query(`UPDATE outcomes SET fate = 'lost' WHERE ${AT_SLOT} AND fate = 'held'`, [scene.layer, scene.time]);
}
