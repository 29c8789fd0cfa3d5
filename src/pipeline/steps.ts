import { TILE_SIZE } from '../bmmq/index-options.js';
import type { Archive } from '../catalog/archive.js';
import { type Manifest, newStem, sceneBytes, tileKey } from '../catalog/manifest.js';
import type { CountedTile, Origin, Scene } from '../catalog/scene.js';
import { IsoquadError } from '../errors/errors.js';
import type { StageMeter, StageName } from '../metrics/pipeline-metrics.js';
import { overlap, tileWindows, type Window } from '../raster/grid.js';
import { sampleBytes } from '../raster/samples.js';
import { readOptionsOf } from './grid-rule.js';
import type { SceneReport } from './job.js';
import { joinPart, type Merge, rivalPart, totalsOf } from './mosaic.js';
import type { Placement } from './mosaic-plan.js';
import { OWNER } from './owner.js';
import type { Pool } from './pool.js';
import { improves, type Publication, publishDraft } from './publish.js';
import { checkDistinct, planScenes, type ScenePlan } from './scene-plan.js';
import type { LocalCopy } from './sources/source.js';
import type { Sources } from './sources/sources.js';
import type { Item, Task } from './task.js';
import type { Reading, TileRequest, TileResult } from './worker.js';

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
  tiles: (CountedTile | null)[];
  missing: number;
}

interface CutTile extends Item {
  draft: Draft;
  index: number;
  window: Window;
}

export type BuiltTile = CutTile & TileResult;
type StoredTile = Omit<BuiltTile, 'bytes'> & { ref: CountedTile };

let readings = 0;

export function objectGone(uri: string): IsoquadError {
  return new IsoquadError('not-found', 'object-gone', `${uri} was changed or removed while it was being read.`);
}

/** What each stage does with one item. */
export class Steps {
  private readonly context: StepContext;
  /** Parts of mosaics are published in turn, since each would overtake the next and make it merge again. */
  private lastPart: Promise<unknown> = Promise.resolve();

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
        const { placement } = plan;
        const windows = windowsOf(plan);
        const reached = [...windows.entries()].filter(([, window]) => !placement || overlap(window, placement.window));
        const draft: Draft = { ...plan, recorded, missing: reached.length, tiles: windows.map(() => null) };
        for (const [index, window] of reached) yield { task, draft, index, window };
      }
    } finally {
      await recorded;
    }
  }

  async *build(tile: CutTile): AsyncGenerator<BuiltTile> {
    const { task, draft, window } = tile;
    const { pool, meter, signal } = this.context;
    signal.throwIfAborted();
    const result = await pool.build(requestFor(draft, window));
    const cells = window.width * window.height;
    const decodedBytes = cells * sampleBytes(draft.field.scale.sampleType);
    meter?.('decode', task.job.pipeline, { seconds: result.decodeSeconds, bytes: decodedBytes, cells });
    meter?.('build', task.job.pipeline, { seconds: result.buildSeconds, bytes: result.bytes.length, cells });
    yield { ...tile, ...result };
  }

  async *persist(built: BuiltTile): AsyncGenerator<StoredTile> {
    const { bytes: _, ...tile } = built;
    const { task, draft, index, window } = tile;
    const done = this.timed('persist', task);
    await draft.recorded;
    const ref = await this.store(tileKey(draft.stem, index), built);
    done(ref.bytes, window.width * window.height);
    yield { ...tile, ref };
  }

  /** Gathers a scene's tiles, and publishes it with the last. */
  async publish({ task, draft, index, ref, scale }: StoredTile): Promise<void> {
    draft.tiles[index] = ref;
    if (--draft.missing > 0) return;

    const done = this.timed('publish', task);
    const { layer, time, field, stem, origin, tiles, placement } = draft;
    // The tiles of a file that was written to meanwhile may be from two versions.
    if (!(await task.copy?.intact())) throw objectGone(origin.uri);
    const scene: Scene = {
      layer,
      time,
      revision: 0,
      grid: placement?.grid ?? field.grid,
      scale,
      units: field.units,
      description: field.description,
      tileSize: placement?.tileSize ?? TILE_SIZE,
      tiles,
      ...totalsOf(tiles),
      sources: [origin.uri],
      complete: true,
    };
    const manifest = { stem, scene, origin };
    const { published, rival } = await (placement
      ? this.publishPart(draft, placement, manifest)
      : publishDraft(this.context.archive, manifest));
    if (!published) return void task.scenes.push(passedOver(draft, rival));
    task.drafts.delete(stem);
    const [cells, bytes] = [field.grid.width * field.grid.height, sceneBytes(scene)];
    const replaced = rivalOf(draft, rival)?.uri;
    task.scenes.push({
      layer,
      time,
      status: 'published',
      revision: published.revision,
      rival: replaced === origin.uri ? undefined : replaced,
      cells,
      bytes,
    });
    done(bytes, cells);
  }

  private async store(key: string, { bytes, headBytes, valid, min, max }: TileResult): Promise<CountedTile> {
    const ref = { key, bytes: bytes.length, headBytes, valid, min: String(min), max: String(max) };
    await this.context.archive.store.put(key, bytes);
    this.context.pool.recycle(bytes);
    return ref;
  }

  private publishPart(draft: Draft, { id, parts }: Placement, manifest: Manifest): Promise<Publication> {
    const { archive, pool } = this.context;
    const { origin, stem, tiles } = draft;
    const part = {
      id,
      origin,
      fragments: Object.fromEntries(tiles.flatMap((tile, index) => (tile ? [[index, tile]] : []))),
    };
    const merged: string[] = [];
    let merges = 0;
    const merge: Merge = async (index, refs) => {
      const fragments = [];
      for (const { key, bytes } of refs)
        fragments.push({ key, bytes: (await archive.store.read(key, [{ offset: 0, length: bytes }]))[0] });
      merged.push(tileKey(stem, `${index}-${merges++}`));
      return this.store(
        merged[merged.length - 1],
        await pool.build({ ...requestFor(draft, windowsOf(draft)[index]), fragments }),
      );
    };
    const publication = this.lastPart.then(() =>
      publishDraft(archive, manifest, async (visible) => {
        // These were merged for a revision that another process has overtaken.
        for (const key of merged.splice(0)) await archive.store.delete(key);
        return improves(origin, rivalPart(id, visible))
          ? joinPart(manifest.scene, part, parts, visible, merge)
          : undefined;
      }),
    );
    this.lastPart = publication.catch(() => {});
    return publication;
  }

  private async isWanted(task: Task, plan: ScenePlan): Promise<boolean> {
    const { layer, time } = plan;
    if (time < Date.now() - (task.job.maxAgeMs ?? Infinity)) {
      task.scenes.push({ layer, time, status: 'expired', cells: 0, bytes: 0 });
      return false;
    }
    const { visible } = await this.context.archive.catalog.revisions.slot(layer, time);
    if (improves(plan.origin, rivalOf(plan, visible))) return true;
    task.scenes.push(passedOver(plan, visible));
    return false;
  }

  private timed(stage: StageName, { job }: Task): (bytes: number, cells: number) => void {
    const start = performance.now();
    return (bytes, cells) =>
      this.context.meter?.(stage, job.pipeline, { seconds: (performance.now() - start) / 1000, bytes, cells });
  }
}

function windowsOf({ field, placement }: ScenePlan): Window[] {
  return tileWindows(placement?.grid ?? field.grid, placement?.tileSize ?? TILE_SIZE);
}

function requestFor({ reading, field, rule, placement }: Draft, window: Window): TileRequest {
  return { reading, field: field.index, window, options: rule.index, part: placement?.window };
}

/** The origin of what a plan would replace. */
function rivalOf({ placement }: ScenePlan, visible: Manifest | undefined): Origin | undefined {
  return placement ? rivalPart(placement.id, visible) : visible?.origin;
}

function passedOver(plan: ScenePlan, visible: Manifest | undefined): SceneReport {
  const report = { layer: plan.layer, time: plan.time, revision: visible?.scene.revision, cells: 0, bytes: 0 };
  const rival = rivalOf(plan, visible);
  return rival?.work === plan.origin.work
    ? { ...report, status: 'unchanged' }
    : { ...report, status: 'superseded', rival: rival?.uri };
}
