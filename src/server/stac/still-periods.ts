// For each layer, how far back from its newest scene it has lain in one place. Most layers never move, so a collection's
// extent, and whether a search can pass a layer by, are then known without reading its scenes again.
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { ActivityLog, LayerSummary, Scene, SceneIndex } from '../../catalog/scenes/scene.js';
import { describeScene } from '../../query/answers/listings.js';

/** Every scene of a layer from `oldest` to `latest` lies in the same place. Older ones may too. */
export interface StillPeriod {
  latest: Scene;
  oldest: number;
  sceneCount: number;
  /** The grid of `latest`, as JSON. */
  grid: string;
  bbox: number[] | null;
  /** A period in the same place, from before `latest` came. It joins this one once the scenes between have been read. */
  earlier?: StillPeriod;
}

/** How many of a layer's newest scenes must lie in one place for that to be its extent. */
const RECENT_SCENES = 20;
/** Beyond this many new events, it is as cheap to begin again. */
const MAX_EVENTS = 5000;
const REFRESH_MS = 10_000;
/** A request reads the extents of this many in a moment, so reading ahead would only delay a server's first queries. */
const FEW_LAYERS = 100;
/** The embedded catalog answers on the main thread, and a remote one takes several requests at once. */
export const READS_AT_ONCE = 32;

/** Grids that differ can still cover the same box. */
function liesIn(scene: Scene, { grid, bbox, latest }: StillPeriod): boolean {
  if (JSON.stringify(scene.grid) === grid) return true;
  const described = describeScene(scene);
  return String(described.bbox) === String(bbox) && described.crs === describeScene(latest).crs;
}

/** Lengthens a period by scenes that were read, newest first, from just before the time `end`. */
export function lengthen(period: StillPeriod, scenes: readonly Scene[], end: number): void {
  if (end < period.oldest) return;
  for (const scene of scenes) {
    if (scene.time >= period.oldest) continue;
    if (!liesIn(scene, period)) {
      period.earlier = undefined;
      return;
    }
    const { earlier } = period;
    const joins = earlier !== undefined && scene.time <= earlier.latest.time;
    period.oldest = joins ? Math.min(scene.time, earlier.oldest) : scene.time;
    period.sceneCount += joins ? earlier.sceneCount : 1;
    if (joins) period.earlier = undefined;
  }
}

export class StillPeriods {
  private readonly index: SceneIndex;
  private readonly activity: ActivityLog;
  private readonly byLayer = new Map<string, StillPeriod>();
  private lastEvent: number | undefined;

  constructor(index: SceneIndex, activity: ActivityLog) {
    this.index = index;
    this.activity = activity;
  }

  /** Reads the extents ahead of requests, until the signal. For thousands of layers, that takes most of a second. */
  async keepCurrent(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      // After a failure, the request that needs an extent reads it, and reports what is wrong.
      await this.layers()
        .then((layers) => (layers.length > FEW_LAYERS ? this.extents(layers, signal) : undefined))
        .catch(() => {});
      await sleep(REFRESH_MS, undefined, { signal, ref: false }).catch(() => {});
    }
  }

  /** The layers as they are now. The other methods take these. */
  async layers(): Promise<LayerSummary[]> {
    await this.forgetChanged();
    const layers = await this.index.layers();
    // Layers that have been removed are forgotten in one go, once they are many.
    if (this.byLayer.size > 2 * layers.length) this.byLayer.clear();
    return layers;
  }

  /** What is known so far, which is at least the newest scene. It reads nothing. */
  of({ name, latest }: LayerSummary): StillPeriod {
    const known = this.byLayer.get(name);
    if (known?.latest === latest) return known;
    const same = known && liesIn(latest, known) ? known : undefined;
    if (same?.latest.time === latest.time) return Object.assign(same, { latest });
    const period = {
      latest,
      oldest: latest.time,
      sceneCount: 1,
      grid: JSON.stringify(latest.grid),
      bbox: same ? same.bbox : describeScene(latest).bbox,
      earlier: same && same.latest.time < latest.time ? (same.earlier ?? same) : undefined,
    };
    this.byLayer.set(name, period);
    return period;
  }

  /** Each layer's box, or null if its recent scenes lie in different places, so that the next may lie anywhere. */
  async extents(layers: readonly LayerSummary[], signal: AbortSignal): Promise<(number[] | null)[]> {
    const extents: (number[] | null)[] = [];
    for (let at = 0, turned = performance.now(); at < layers.length; at += READS_AT_ONCE) {
      extents.push(...(await Promise.all(layers.slice(at, at + READS_AT_ONCE).map((layer) => this.extent(layer)))));
      if (performance.now() < turned + 2) continue;
      await nextTurn(undefined, { signal });
      turned = performance.now();
    }
    return extents;
  }

  private async extent(layer: LayerSummary): Promise<number[] | null> {
    const period = this.of(layer);
    // One scene is often enough: to show that the layer moves, or to join an earlier period.
    for (let limit = 1; period.sceneCount < RECENT_SCENES && period.oldest > layer.earliest; ) {
      const to = period.oldest;
      lengthen(period, await this.index.scenes(layer.name, { to, order: 'desc', limit }), to);
      if (period.oldest === to) return null;
      limit = RECENT_SCENES - period.sceneCount;
    }
    return period.bbox;
  }

  /** A scene that comes late, or replaces another, may lie elsewhere. Removing a scene cannot make a period untrue. */
  private async forgetChanged(): Promise<void> {
    const [after, last] = [this.lastEvent, await this.activity.lastEventSequence()];
    if (after === last) return;
    const isNear = after !== undefined && after < last && last - after <= MAX_EVENTS;
    const events = isNear ? await this.activity.eventsAfter(after, last - after) : [];
    if (events[0]?.sequence !== (after ?? 0) + 1) this.byLayer.clear();
    for (const { type, data } of events) {
      const known = type === 'scene' ? this.byLayer.get(String(data.layer)) : undefined;
      if (known && Date.parse(String(data.time)) <= known.latest.time) this.byLayer.delete(known.latest.layer);
    }
    this.lastEvent = last;
  }
}
