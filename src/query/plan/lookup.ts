// The stored scenes that go with a scan: those of other layers, and earlier ones that `prev` names.
import type { Scene, SceneIndex } from '../../catalog/scenes/scene.js';
import type { QueryRun } from '../evaluator/run/query-run.js';
import type { LayerNode } from '../language/condition.js';
import type { SelectionQuery } from '../language/parameters.js';

export interface Lookup {
  /** Shows only the scenes that the query may use. */
  index: SceneIndex;
  tolerance: number;
}

/** One for each of some layers: undefined where a stored scene is missing, and null where it is to be computed. */
export type StoredScenes = (Scene | undefined | null)[];

/** Times in `[from, to)`. */
export interface Period {
  from?: number;
  to?: number;
}

/** How many scenes are asked of the catalog at a time. The embedded one answers on the main thread. */
export const SCENE_BATCH = 128;

/** Scan times jitter, so one that is this near to the end of a duration counts as on it. */
export function slackOf(durationMs: number): number {
  return Math.min(5000, durationMs / 10);
}

function completeOnly(index: SceneIndex): SceneIndex {
  return {
    layers: () => index.layers(),
    revision: (...wanted) => index.revision(...wanted),
    countScenes: (...wanted) => index.countScenes(...wanted),
    async sceneAt(layer, time) {
      let scene = await index.sceneAt(layer, time);
      while (scene && !scene.complete) scene = await index.sceneAt(layer, scene.time - 1);
      return scene;
    },
    async scenes(layer, range) {
      const kept: Scene[] = [];
      for (let rest = range; ; ) {
        const batch = await index.scenes(layer, rest);
        kept.push(...batch.filter((scene) => scene.complete));
        if (batch.length < range.limit || kept.length >= range.limit) return kept.slice(0, range.limit);
        const { time } = batch[batch.length - 1];
        rest = range.order === 'asc' ? { ...rest, from: time + 1 } : { ...rest, to: time };
      }
    },
  };
}

export function lookupOf(run: QueryRun, { tolerance = 0, complete }: SelectionQuery): Lookup {
  return { index: complete ? completeOnly(run.scenes) : run.scenes, tolerance };
}

/** A layer's scenes in a period, oldest first, some at a time. */
export async function* scenesIn(index: SceneIndex, layer: string, { from, to }: Period): AsyncGenerator<Scene[]> {
  for (let next = from; ; ) {
    const batch = await index.scenes(layer, { from: next, to, order: 'asc', limit: SCENE_BATCH });
    if (batch.length > 0) yield batch;
    if (batch.length < SCENE_BATCH) return;
    next = batch[batch.length - 1].time + 1;
  }
}

async function sceneFor(
  { index, tolerance }: Lookup,
  { name, call }: LayerNode,
  lead: Scene,
): Promise<StoredScenes[0]> {
  if (call && call.kind !== 'prev') return null;
  const layer = call?.layer ?? name;
  const backMs = call?.backMs ?? 0;
  const [time, slack] = [lead.time - backMs, slackOf(backMs)];
  const scene = layer === lead.layer && backMs === 0 ? lead : await index.sceneAt(layer, time + slack);
  if (!scene || scene.time < time - tolerance - slack) return undefined;
  return call && backMs === 0 ? index.sceneAt(layer, scene.time - 1) : scene;
}

export function storedScenes(lookup: Lookup, nodes: readonly LayerNode[], lead: Scene): Promise<StoredScenes> {
  return Promise.all(nodes.map((node) => sceneFor(lookup, node, lead)));
}

export function missingNames(nodes: readonly LayerNode[], found: StoredScenes): string[] {
  return nodes.flatMap(({ name }, i) => (found[i] === undefined ? [name] : []));
}
