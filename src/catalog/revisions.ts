import { formatTime } from '../config/time.js';
import type { Database, Sql, SqlValue } from './database.js';
import { appendEvent } from './events.js';
import { type Manifest, sceneBytes } from './manifest.js';
import type { Scene } from './scene.js';

/** One layer at one time. */
export interface Slot {
  visible?: Manifest;
  /** Every revision whose files are kept, the visible one included, oldest first. */
  kept: Manifest[];
  nextRevision: number;
}

export interface Draft {
  stem: string;
  owner: string;
  started: number;
  /** 1 once it can no longer be published. */
  revoked: number;
}

export interface LayerTotal {
  name: string;
  pipeline: string;
  scenes: number;
  bytes: number;
  /** The time of the newest scene that it ever had. */
  newest: number;
}

export async function selectManifests(sql: Sql, clauses: string, values: SqlValue[]): Promise<Manifest[]> {
  const rows = await sql.query<{ manifest: string }>(`SELECT manifest FROM scenes ${clauses}`, values);
  return rows.map((row) => JSON.parse(row.manifest));
}

/** The life of a revision: a draft, then visible, then retired, then forgotten. */
export class Revisions {
  private readonly database: Database;

  constructor(database: Database) {
    this.database = database;
  }

  slot(layer: string, time: number): Promise<Slot> {
    return readSlot(this.database, layer, time);
  }

  /** Notes that files will be written under these stems, so that they can be found if the writer dies. */
  addDrafts(stems: string[], owner: string): Promise<void> {
    return this.database.transaction(async (sql) => {
      for (const stem of stems) {
        await sql.query('INSERT INTO drafts (stem, owner, started, revoked) VALUES ($1, $2, $3, 0)', [
          stem,
          owner,
          Date.now(),
        ]);
      }
    });
  }

  drafts(): Promise<Draft[]> {
    return this.database.query('SELECT stem, owner, started, revoked FROM drafts ORDER BY started');
  }

  async isDraft(stem: string): Promise<boolean> {
    return (await this.database.query('SELECT stem FROM drafts WHERE stem = $1', [stem])).length > 0;
  }

  /** Fences off their writers: a draft that is not published by now never will be. */
  revokeDrafts(stems: string[]): Promise<void> {
    return this.database.transaction(async (sql) => {
      for (const stem of stems) await sql.query('UPDATE drafts SET revoked = 1 WHERE stem = $1', [stem]);
    });
  }

  dropDrafts(stems: string[]): Promise<void> {
    return this.database.transaction(async (sql) => {
      for (const stem of stems) await sql.query('DELETE FROM drafts WHERE stem = $1', [stem]);
    });
  }

  /**
   * Makes a revision visible in place of the one before, unless another took its number first. A writer must still
   * hold its draft; a manifest that is recovered from the store needs none.
   */
  commit(manifest: Manifest, by: 'writer' | 'recovery'): Promise<'published' | 'overtaken' | 'revoked'> {
    const { stem, scene, origin } = manifest;
    const { layer, time, revision, complete } = scene;
    return this.database.transaction(async (sql) => {
      const held = await sql.query('SELECT stem FROM drafts WHERE stem = $1 AND revoked = 0', [stem]);
      if (by === 'writer' && held.length === 0) return 'revoked';
      const { visible, nextRevision } = await readSlot(sql, layer, time);
      if (revision < nextRevision) return 'overtaken';
      if (visible) await retire(sql, visible);
      if (visible?.origin.uri === origin.uri && visible.origin.recipe !== origin.recipe) {
        await sql.query('UPDATE objects SET replaced = 1 WHERE uri = $1 AND recipe = $2', [
          origin.uri,
          visible.origin.recipe,
        ]);
      }
      await sql.query(
        'INSERT INTO scenes (layer, time, revision, pipeline, bytes, manifest) VALUES ($1, $2, $3, $4, $5, $6)',
        [layer, time, revision, origin.pipeline, sceneBytes(scene), JSON.stringify(manifest)],
      );
      await addToTotals(sql, manifest, 1);
      await sql.query('DELETE FROM drafts WHERE stem = $1', [stem]);
      await appendEvent(sql, 'scene', { layer, time: formatTime(time), revision, complete });
      return 'published';
    });
  }

  /** Hides revisions from new queries. Returns how many were not hidden already. */
  retire(manifests: Manifest[]): Promise<number> {
    return this.database.transaction(async (sql) => {
      let retired = 0;
      for (const { stem, scene } of manifests) {
        const { visible } = await readSlot(sql, scene.layer, scene.time);
        if (visible?.stem !== stem) continue;
        await retire(sql, visible);
        retired++;
      }
      return retired;
    });
  }

  /** Drops the rows of retired revisions whose files are gone. */
  forget(scenes: Scene[]): Promise<void> {
    return this.database.transaction(async (sql) => {
      for (const { layer, time, revision } of scenes) {
        await sql.query('DELETE FROM scenes WHERE layer = $1 AND time = $2 AND revision = $3 AND retired IS NOT NULL', [
          layer,
          time,
          revision,
        ]);
      }
    });
  }

  retiredBy(time: number, limit: number): Promise<Manifest[]> {
    const clauses = 'WHERE retired IS NOT NULL AND retired <= $1 ORDER BY retired LIMIT $2';
    return selectManifests(this.database, clauses, [time, limit]);
  }

  /** A pipeline's oldest visible scenes from before a time. */
  oldest(pipeline: string, before: number, limit: number): Promise<Manifest[]> {
    const clauses = 'WHERE pipeline = $1 AND time < $2 AND retired IS NULL ORDER BY time LIMIT $3';
    return selectManifests(this.database, clauses, [pipeline, before, limit]);
  }

  /** Every visible revision, by layer and time. */
  async *visible(): AsyncGenerator<Manifest> {
    const clauses = 'WHERE (layer, time) > ($1, $2) AND retired IS NULL ORDER BY layer, time LIMIT 200';
    for (let after: SqlValue[] = ['', 0]; ; ) {
      const page = await selectManifests(this.database, clauses, after);
      const last = page.at(-1)?.scene;
      if (!last) return;
      yield* page;
      after = [last.layer, last.time];
    }
  }

  /** Of visible scenes, for each layer and each pipeline that has fed it. */
  totals(): Promise<LayerTotal[]> {
    return this.database.query('SELECT name, pipeline, scenes, bytes, newest FROM layers');
  }
}

async function readSlot(sql: Sql, layer: string, time: number): Promise<Slot> {
  const rows = await sql.query<{ manifest: string; retired: number | null }>(
    'SELECT manifest, retired FROM scenes WHERE layer = $1 AND time = $2 ORDER BY revision',
    [layer, time],
  );
  const kept = rows.map((row): Manifest => JSON.parse(row.manifest));
  const visible = kept.find((_, index) => rows[index].retired === null);
  return { visible, kept, nextRevision: (kept.at(-1)?.scene.revision ?? 0) + 1 };
}

async function retire(sql: Sql, manifest: Manifest): Promise<void> {
  const { layer, time, revision } = manifest.scene;
  await sql.query('UPDATE scenes SET retired = $4 WHERE layer = $1 AND time = $2 AND revision = $3', [
    layer,
    time,
    revision,
    Date.now(),
  ]);
  await addToTotals(sql, manifest, -1);
}

async function addToTotals(sql: Sql, { scene, origin }: Manifest, sign: 1 | -1): Promise<void> {
  await sql.query(
    `INSERT INTO layers (name, pipeline, scenes, bytes, newest) VALUES ($1, $2, $3, $4, $5)
     ON CONFLICT (name, pipeline) DO UPDATE SET scenes = layers.scenes + excluded.scenes,
       bytes = layers.bytes + excluded.bytes,
       newest = CASE WHEN excluded.newest > layers.newest THEN excluded.newest ELSE layers.newest END`,
    [scene.layer, origin.pipeline, sign, sign * sceneBytes(scene), scene.time],
  );
}
