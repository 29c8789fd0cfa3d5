import {
  type CommitResult,
  type Committer,
  commitRevision,
  hasStem,
  removeRevisions,
  retire,
  withdrawnAt,
} from './commit.js';
import { claimLayers, releaseIfEmpty } from './fields.js';
import type { RemovedScene } from './history/records.js';
import { readSlotHistory } from './history/rows.js';
import { oldCopiesAt } from './old-copies.js';
import { noteExpired, noteLost } from './outcomes.js';
import type { Manifest } from './scenes/manifest.js';
import {
  AT_KEY,
  ifDamaged,
  keyOf,
  manifestOf,
  type SceneRow,
  selectRows,
  updateRow,
  visibleRow,
  WITHDRAWN,
} from './scenes/rows.js';
import type { Scene } from './scenes/scene.js';
import { addToTotals, forgetNewest, type LayerTotal, readTotals } from './scenes/totals.js';
import type { Database, Sql, SqlValue } from './sql/database.js';

/** One layer at one time. */
export interface Slot {
  visible?: Manifest;
  nextRevision: number;
  removal?: RemovedScene;
}

export interface Draft {
  stem: string;
  owner: string;
  started: number;
  /** 1 once it can no longer be published. */
  revoked: number;
}

const AT_SLOT = 'WHERE layer = $1 AND time = $2';
const LIVE = `(retired IS NULL OR retired = ${WITHDRAWN})`;

/** The life of a revision: a draft, then visible, then retired, then forgotten. A repair may withdraw it for a while. */
export class Revisions {
  private readonly database: Database;

  constructor(database: Database) {
    this.database = database;
  }

  async visibleAt(layer: string, time: number): Promise<Manifest | undefined> {
    const row = await visibleRow(this.database, layer, time);
    return row && manifestOf(row);
  }

  async slot(layer: string, time: number): Promise<Slot> {
    // In this order, a revision that comes between the two reads makes the commit fail.
    const { nextRevision, removal } = await readSlotHistory(this.database, layer, time);
    return { visible: await this.visibleAt(layer, time), nextRevision, removal };
  }

  /** Every revision whose files are kept, oldest first, and then their old copies. */
  async kept(layer: string, time: number): Promise<Manifest[]> {
    // This fails if the visible one is missing from the rest.
    await visibleRow(this.database, layer, time);
    const revisions = await this.select(`${AT_SLOT} ORDER BY revision`, [layer, time]);
    return [...revisions, ...(await oldCopiesAt(this.database, layer, time))];
  }

  /** The stem of the visible revision, which tells cheaply whether it has changed. */
  async visibleStem(layer: string, time: number): Promise<string | undefined> {
    return (await this.database.query<{ stem: string }>(`SELECT stem FROM shown ${AT_SLOT}`, [layer, time]))[0]?.stem;
  }

  /** Those of retired revisions and of old copies. */
  async retiredStems(layer: string, time: number): Promise<string[]> {
    const retired = await this.select(`${AT_SLOT} AND retired < ${WITHDRAWN}`, [layer, time]);
    return [...retired, ...(await oldCopiesAt(this.database, layer, time))].map(({ stem }) => stem);
  }

  /**
   * The revisions and old copies that may need the files of a retired revision or of an old copy. A file that the next
   * revision does not need, no later one does.
   */
  async heirsOf({ layer, time, revision }: Scene): Promise<Manifest[]> {
    const [row] = await selectRows(this.database, `${AT_SLOT} AND revision > $3 ORDER BY revision LIMIT 1`, [
      layer,
      time,
      revision,
    ]);
    const rows = [
      row,
      await visibleRow(this.database, layer, time),
      ...(await withdrawnAt(this.database, layer, time)),
    ];
    // These come last, because a row becomes an old copy.
    const copies = (await oldCopiesAt(this.database, layer, time)).filter(({ scene }) => scene.revision > revision);
    return [...rows.flatMap((one) => (one ? manifestOf(one) : [])), ...copies];
  }

  /**
   * Notes that files will be written under these stems, so that they can be found if the writer dies. `claims` are the
   * fields that layers are to hold. If one of those holds another, nothing is noted, and this gives false.
   */
  addDrafts(stems: string[], owner: string, claims: ReadonlyMap<string, string> = new Map()): Promise<boolean> {
    return this.database.transaction(async (sql) => {
      if (!(await claimLayers(sql, claims))) return false;
      for (const stem of stems) {
        await sql.query('INSERT INTO drafts (stem, writer, started, revoked) VALUES ($1, $2, $3, 0)', [
          stem,
          owner,
          Date.now(),
        ]);
      }
      return true;
    });
  }

  drafts(): Promise<Draft[]> {
    return this.database.query('SELECT stem, writer AS owner, started, revoked FROM drafts ORDER BY started');
  }

  async isDraft(stem: string): Promise<boolean> {
    return (await this.database.query('SELECT stem FROM drafts WHERE stem = $1', [stem])).length > 0;
  }

  /** The stems of the drafts for the same layer and time as a stem. They differ only after its last dash. */
  async draftsLike(stem: string): Promise<string[]> {
    const start = stem.slice(0, stem.lastIndexOf('-'));
    const statement = 'SELECT stem FROM drafts WHERE substr(stem, 1, $1) = $2';
    return (await this.database.query<{ stem: string }>(statement, [start.length, start])).map((row) => row.stem);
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
   * hold its drafts, a mosaic that it extends must still be visible, and no removal may bar its objects.
   * A copy of the visible revision takes the place of its files, and changes nothing else.
   */
  commit(manifest: Manifest, by: Committer): Promise<CommitResult> {
    return this.database.transaction((sql) => commitRevision(sql, manifest, by));
  }

  /**
   * A pipeline's retention lets go of scenes. One that another pipeline or `ingest` also gave passes to that one, and
   * the rest are retired. Returns how many were retired. `sizeLimit` is given if that is the reason.
   */
  expire(manifests: Manifest[], pipeline: string, sizeLimit?: number): Promise<number> {
    return this.database.transaction(async (sql) => {
      let retired = 0;
      for (const manifest of manifests) {
        const row = await liveRow(sql, manifest);
        if (row?.pipeline !== pipeline) continue;
        const heir = await noteExpired(sql, manifest, pipeline, sizeLimit);
        if (heir === undefined) await retire(sql, row, Date.now());
        else await handOver(sql, row, heir);
        if (heir === undefined && row.retired === null) retired++;
      }
      return retired;
    });
  }

  /** Hides a damaged revision and keeps its files. False if it is no longer visible. */
  withdraw(manifest: Manifest): Promise<boolean> {
    return this.database.transaction(async (sql) => {
      const row = await liveRow(sql, manifest);
      if (row?.retired !== null) return false;
      await retire(sql, row, WITHDRAWN);
      await noteLost(sql, manifest);
      return true;
    });
  }

  /** Retires whatever a layer has at these times, for a user, and returns the revisions that were visible. */
  remove(layer: string, times: number[], upToRevision = Infinity): Promise<Manifest[]> {
    return this.database.transaction(async (sql) => {
      const removed: Manifest[] = [];
      for (const time of times) {
        const visible = await removeRevisions(sql, layer, time, upToRevision);
        if (visible) removed.push(visible);
      }
      await forgetNewest(sql, layer);
      await releaseIfEmpty(sql, layer);
      return removed;
    });
  }

  /** Drops the rows of retired revisions whose files are gone. */
  forget(scenes: Scene[]): Promise<void> {
    return this.database.transaction(async (sql) => {
      for (const scene of scenes)
        await sql.query(`DELETE FROM scenes WHERE ${AT_KEY} AND retired < ${WITHDRAWN}`, keyOf(scene));
    });
  }

  retiredBy(time: number, limit: number): Promise<Manifest[]> {
    return this.select('WHERE retired IS NOT NULL AND retired <= $1 ORDER BY retired, revision LIMIT $2', [
      time,
      limit,
    ]);
  }

  /** A pipeline's oldest visible scenes from before a time. */
  oldest(pipeline: string, before: number, limit: number): Promise<Manifest[]> {
    const clauses = 'WHERE pipeline = $1 AND time < $2 AND retired IS NULL ORDER BY time LIMIT $3';
    return this.select(clauses, [pipeline, before, limit]);
  }

  /** The time of a pipeline's newest visible scene that is not in the future. */
  async newest(pipeline: string): Promise<number | undefined> {
    const clauses = 'WHERE pipeline = $1 AND time <= $2 AND retired IS NULL ORDER BY time DESC LIMIT 1';
    return (await selectRows(this.database, clauses, [pipeline, Date.now()]))[0]?.time;
  }

  /** Some of a pipeline's withdrawn revisions from before a time. */
  withdrawnBefore(pipeline: string, before: number, limit: number): Promise<Manifest[]> {
    const clauses = `WHERE retired IS NOT NULL AND retired = ${WITHDRAWN} AND pipeline = $1 AND time < $2 LIMIT $3`;
    return this.select(clauses, [pipeline, before, limit]);
  }

  /** The times in `[from, to)` at which a layer has a withdrawn revision. */
  async withdrawnTimes(layer: string, from: number, to: number): Promise<number[]> {
    const statement = `SELECT DISTINCT time FROM scenes
      WHERE retired IS NOT NULL AND retired = ${WITHDRAWN} AND layer = $1 AND time >= $2 AND time < $3`;
    return (await this.database.query<{ time: number }>(statement, [layer, from, to])).map(({ time }) => time);
  }

  /** Some visible revisions, or others if there are none. Stems end in random digits, so these come from all over. */
  async sample(limit: number): Promise<Manifest[]> {
    const chosen = await this.database.query<{ layer: string; time: number }>(
      'SELECT layer, time FROM shown ORDER BY substr(stem, length(stem) - 7) LIMIT $1',
      [limit],
    );
    if (chosen.length === 0) return this.select('WHERE retired IS NOT NULL ORDER BY retired DESC LIMIT $1', [limit]);
    // A damaged row says nothing about the store.
    const found = await Promise.all(chosen.map(({ layer, time }) => this.visibleAt(layer, time).catch(ifDamaged)));
    return found.filter((manifest) => manifest !== undefined);
  }

  /** Of visible scenes, for each layer and each pipeline that has fed it. */
  totals(): Promise<LayerTotal[]> {
    return readTotals(this.database);
  }

  private async select(clauses: string, values: SqlValue[]): Promise<Manifest[]> {
    return (await selectRows(this.database, clauses, values)).map(manifestOf);
  }
}

/** The row of a revision that is visible or withdrawn. */
async function liveRow(sql: Sql, { stem, scene }: Manifest): Promise<SceneRow | undefined> {
  return (await selectRows(sql, `WHERE ${AT_KEY} AND ${LIVE}`, keyOf(scene))).find((row) => hasStem(row, stem));
}

async function handOver(sql: Sql, row: SceneRow, pipeline: string): Promise<void> {
  await updateRow(sql, row, { pipeline });
  if (row.retired !== null) return;
  await addToTotals(sql, row, -1);
  await addToTotals(sql, { ...row, pipeline }, 1);
}
