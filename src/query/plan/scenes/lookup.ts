// The catalog as one query sees it.
import type { Scene, SceneIndex, SceneRange } from '../../../catalog/scenes/scene.js';
import type { Limits } from '../../../config/limits.js';
import { IsoquadError } from '../../../errors/errors.js';
import { suggestion } from '../../../errors/suggest.js';
import type { SelectionQuery } from '../../language/parameters.js';
import { type Stored, sceneBytes } from '../rasters/raster.js';
import type { Notes } from './notes.js';
import type { SceneCache } from './scene-cache.js';

/** What making a plan needs of the query that it is for. */
export interface Planning {
  readonly scenes: SceneIndex;
  readonly cache: { readonly scenes: SceneCache };
  readonly limits: Limits;
  readonly notes: Notes;
  readonly memory: { take(bytes: number, subject: string): void };
  readonly due: boolean;
  pause(): Promise<void>;
}

/** Times in `[from, to)`. */
export interface Period {
  from?: number;
  to?: number;
}

/** What a refusal for want of memory names. */
export const SCANS = 'the list of scans';
/** How many scenes are listed at a time. The embedded catalog answers on the main thread. */
export const SCENE_BATCH = 4096;
/** A query that holds no more than this for its scans takes nothing from the budget, and so is never refused. */
const FREE_BYTES = 2 ** 16;

export const isLayerName = (name: string): boolean => /^\w+$/.test(name);

/** An error that suggests a name. */
async function unknownLayer(index: SceneIndex, layer: string): Promise<IsoquadError> {
  const names = (await index.layers()).map(({ name }) => name);
  const remedy =
    suggestion(layer, names) || (names.length > 0 ? ' /v1/layers lists them.' : ' Nothing has been ingested yet.');
  return new IsoquadError('not-found', 'unknown-layer', `There is no layer "${layer.slice(0, 100)}".${remedy}`);
}

/** The newest scene of a layer, which must exist. */
export async function latestScene(index: SceneIndex, layer: string): Promise<Scene> {
  const scene = isLayerName(layer) ? await index.sceneAt(layer) : undefined;
  if (scene) return scene;
  throw await unknownLayer(index, layer);
}

export class Lookup {
  readonly run: Planning;
  readonly tolerance: number;
  private readonly completeOnly: boolean;
  private freeBytes: number = FREE_BYTES;

  constructor(run: Planning, { tolerance = 0, complete = false }: Pick<SelectionQuery, 'tolerance' | 'complete'>) {
    this.run = run;
    this.tolerance = tolerance;
    this.completeOnly = complete;
  }

  /** The scenes that the query may use. They count against its memory until it ends. */
  async scenes(layer: string, range: SceneRange): Promise<Stored[]> {
    const { run } = this;
    const kept: Stored[] = [];
    const pause = async (): Promise<void> => (run.due ? run.pause() : undefined);
    for (let { from, to } = range; ; await pause()) {
      const limit = Math.min(SCENE_BATCH, range.limit - kept.length);
      const batch = await run.cache.scenes.list(run.scenes, layer, { from, to, order: range.order, limit }, pause);
      this.hold(batch.reduce((sum, scene) => sum + sceneBytes(scene), 0));
      for (const scene of batch) if (scene.complete || !this.completeOnly) kept.push(scene);
      if (batch.length < limit || kept.length >= range.limit) return kept;
      if (range.order === 'asc') from = batch[batch.length - 1].time + 1;
      else to = batch[batch.length - 1].time;
    }
  }

  /** The newest scene at or before a time. */
  async sceneAt(layer: string, time: number): Promise<Stored | undefined> {
    return (await this.scenes(layer, { to: Math.floor(time) + 1, order: 'desc', limit: 1 }))[0];
  }

  /** The times alone, oldest first, which need no records. */
  async times(layer: string, range: SceneRange): Promise<number[]> {
    const versions = await this.run.scenes.versions(layer, range);
    const times = Array.from({ length: versions.length / 3 }, (_, i) => versions[3 * i]);
    return range.order === 'asc' ? times : times.reverse();
  }

  async needLayer(layer: string): Promise<void> {
    if (!isLayerName(layer) || (await this.times(layer, { order: 'desc', limit: 1 })).length === 0)
      throw await unknownLayer(this.run.scenes, layer);
  }

  /** As an array's `map`, for a list of scans, which may be too long for one slice of the thread. */
  async map<T, U>(list: readonly T[], change: (item: T, index: number) => U): Promise<U[]> {
    const changed: U[] = [];
    for (let i = 0; i < list.length; i++) {
      changed.push(change(list[i], i));
      if (i % 1024 === 1023 && this.run.due) await this.run.pause();
    }
    return changed;
  }

  /** Counts memory that the plan holds for its scans. */
  hold(bytes: number): void {
    if (bytes > this.freeBytes) this.run.memory.take(bytes - this.freeBytes, SCANS);
    this.freeBytes = Math.max(0, this.freeBytes - bytes);
  }
}
