import { TILE_SIZE } from '../bmmq/index-options.js';
import type { Archive } from '../catalog/archive.js';
import { type Manifest, newStem, sceneBytes, tileKey } from '../catalog/manifest.js';
import type { Scene, TileRef } from '../catalog/scene.js';
import { IsoquadError } from '../errors/errors.js';
import type { StageMeter, StageName } from '../metrics/pipeline-metrics.js';
import { tileWindows, type Window } from '../raster/grid.js';
import { sampleBytes } from '../raster/samples.js';
import { readOptionsOf } from './grid-rule.js';
import type { SceneReport } from './job.js';
import { OWNER } from './owner.js';
import type { Pool } from './pool.js';
import { improves, publishDraft } from './publish.js';
import { checkDistinct, planScenes, type ScenePlan } from './scene-plan.js';
import type { LocalCopy } from './sources/source.js';
import type { Sources } from './sources/sources.js';
import type { Item, Task } from './task.js';
import type { Reading, TileResult } from './worker.js';

export interface StepContext {
  archive: Archive;
  sources: Sources;
  pool: Pool;
  signal: AbortSignal;
  meter?: StageMeter;
}

/** A scene on its way, shared by its tiles. */
interface Draft extends ScenePlan {
  reading: Reading;
  stem: string;
  /** Resolves once the catalog knows of the draft. No file may be written before. */
  recorded: Promise<void>;
  tiles: (TileRef | null)[];
  missing: number;
  valid: number;
  min: number;
  max: number;
}

interface CutTile extends Item {
  draft: Draft;
  index: number;
  window: Window;
}

export type BuiltTile = CutTile & TileResult;
type StoredTile = Omit<BuiltTile, 'bytes'> & { ref: TileRef };

let readings = 0;

export function objectGone(uri: string): IsoquadError {
  return new IsoquadError('not-found', 'object-gone', `${uri} was changed or removed while it was being read.`);
}

/** What each stage does with one item. */
export class Steps {
  private readonly context: StepContext;

  constructor(context: StepContext) {
    this.context = context;
  }

  async *fetch(task: Task): AsyncGenerator<Task> {
    const { object, access } = task.job;
    const done = this.timed('fetch', task);
    const source = await this.context.sources.of(object.uri, access);
    task.copy = await source.fetch(object, this.context.signal);
    if (!task.copy) throw objectGone(object.uri);
    done(object.size, 0);
    yield task;
  }

  /** Finds the scenes that an object holds, and cuts those that would change anything into tiles. */
  async *cut(task: Task): AsyncGenerator<CutTile> {
    const { pool, archive } = this.context;
    const { job } = task;
    const done = this.timed('open', task);
    const plans: (ScenePlan & { reading: Reading })[] = [];
    for (const rule of job.rules) {
      const options = await readOptionsOf(archive.catalog, job, rule);
      const reading = { id: ++readings, path: (task.copy as LocalCopy).path, name: job.object.uri, options };
      const { fields, warnings } = await pool.describe(reading);
      for (const warning of warnings) task.warnings.add(warning);
      for (const plan of planScenes(job, rule, fields)) plans.push({ ...plan, reading });
    }
    checkDistinct(plans);
    const wanted: ((typeof plans)[number] & { stem: string })[] = [];
    for (const plan of plans) {
      if (await this.isWanted(task, plan)) wanted.push({ ...plan, stem: newStem(plan.layer, plan.time) });
    }
    done(
      job.object.size,
      wanted.reduce((cells, { field }) => cells + field.grid.width * field.grid.height, 0),
    );
    if (wanted.length === 0) return;

    for (const { stem } of wanted) task.drafts.add(stem);
    // The first tiles are built while this is written.
    const recorded = archive.catalog.revisions.addDrafts([...task.drafts], OWNER);
    recorded.catch(() => {});
    try {
      for (const plan of wanted) {
        const windows = tileWindows(plan.field.grid, TILE_SIZE);
        const totals = { missing: windows.length, valid: 0, min: Infinity, max: -Infinity };
        const draft: Draft = { ...plan, ...totals, recorded, tiles: windows.map(() => null) };
        for (const [index, window] of windows.entries()) yield { task, draft, index, window };
      }
    } finally {
      await recorded;
    }
  }

  async *build(tile: CutTile): AsyncGenerator<BuiltTile> {
    const { task, draft, window } = tile;
    const { pool, meter, signal } = this.context;
    signal.throwIfAborted();
    const result = await pool.build({
      reading: draft.reading,
      field: draft.field.index,
      window,
      options: draft.rule.index,
    });
    const cells = window.width * window.height;
    const decodedBytes = cells * sampleBytes(draft.field.scale.sampleType);
    meter?.('decode', task.job.pipeline, { seconds: result.decodeSeconds, bytes: decodedBytes, cells });
    meter?.('build', task.job.pipeline, { seconds: result.buildSeconds, bytes: result.bytes.length, cells });
    yield { ...tile, ...result };
  }

  async *persist({ bytes, ...tile }: BuiltTile): AsyncGenerator<StoredTile> {
    const { task, draft, index, window, headBytes } = tile;
    const done = this.timed('persist', task);
    const ref = { key: tileKey(draft.stem, index), bytes: bytes.length, headBytes };
    await draft.recorded;
    await this.context.archive.store.put(ref.key, bytes);
    this.context.pool.recycle(bytes);
    done(ref.bytes, window.width * window.height);
    yield { ...tile, ref };
  }

  /** Gathers a scene's tiles, and publishes it with the last. */
  async publish({ task, draft, index, ref, valid, min, max, scale }: StoredTile): Promise<void> {
    draft.tiles[index] = ref;
    draft.valid += valid;
    if (valid > 0) [draft.min, draft.max] = [Math.min(draft.min, min), Math.max(draft.max, max)];
    if (--draft.missing > 0) return;

    const done = this.timed('publish', task);
    const { layer, time, field, stem, origin, tiles } = draft;
    // The tiles of a file that was written to meanwhile may be from two versions.
    if (!(await task.copy?.intact())) throw objectGone(origin.uri);
    const scene: Scene = {
      layer,
      time,
      revision: 0,
      grid: field.grid,
      scale,
      units: field.units,
      description: field.description,
      tileSize: TILE_SIZE,
      tiles,
      valid: draft.valid,
      min: String(draft.min),
      max: String(draft.max),
      sources: [origin.uri],
      complete: true,
    };
    const { revision, rival } = await publishDraft(this.context.archive, { stem, scene, origin });
    if (revision === undefined) return void task.scenes.push(passedOver(draft, rival));
    task.drafts.delete(stem);
    const [cells, bytes] = [field.grid.width * field.grid.height, sceneBytes(scene)];
    const other = rival?.origin.uri === origin.uri ? undefined : rival?.origin.uri;
    task.scenes.push({ layer, time, status: 'published', revision, rival: other, cells, bytes });
    done(bytes, cells);
  }

  private async isWanted(task: Task, plan: ScenePlan): Promise<boolean> {
    const { layer, time } = plan;
    if (time < Date.now() - (task.job.maxAgeMs ?? Infinity)) {
      task.scenes.push({ layer, time, status: 'expired', cells: 0, bytes: 0 });
      return false;
    }
    const { visible } = await this.context.archive.catalog.revisions.slot(layer, time);
    if (improves(plan, visible)) return true;
    task.scenes.push(passedOver(plan, visible));
    return false;
  }

  private timed(stage: StageName, { job }: Task): (bytes: number, cells: number) => void {
    const start = performance.now();
    return (bytes, cells) =>
      this.context.meter?.(stage, job.pipeline, { seconds: (performance.now() - start) / 1000, bytes, cells });
  }
}

function passedOver({ layer, time, origin }: ScenePlan, visible: Manifest | undefined): SceneReport {
  const report = { layer, time, revision: visible?.scene.revision, cells: 0, bytes: 0 };
  if (visible?.origin.work === origin.work) return { ...report, status: 'unchanged' };
  return { ...report, status: 'superseded', rival: visible?.origin.uri };
}
