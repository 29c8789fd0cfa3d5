import { hash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { Scene, SceneIndex, SceneRange } from '../../../catalog/scenes/scene.js';
import { type Stored, sceneBytes } from '../rasters/raster.js';

/** How many records are asked of the catalog at a time. The embedded one answers on the main thread. */
const RECORD_BATCH = 128;
const MAX_SHARED = 256;

/** Each thread parses a scene's record once, and knows it by its checksum. Which are visible is asked anew every time. */
export class SceneCache {
  private readonly scenes: LRUCache<number, Stored>;
  /** One copy of each grid and scale, by its JSON. What is worked out from one is then kept for all its scenes. */
  private readonly shared = new LRUCache<string, object>({ max: MAX_SHARED });

  constructor(maxBytes: number) {
    this.scenes = new LRUCache({ maxSize: Math.ceil(maxBytes) || 1 });
  }

  get bytes(): number {
    return this.scenes.calculatedSize;
  }

  /** As the index's `scenes`. It calls `pause` between the batches of records that it lacks. */
  async list(index: SceneIndex, layer: string, range: SceneRange, pause: () => Promise<void>): Promise<Stored[]> {
    const versions = await index.versions(layer, range);
    const found: Stored[] = [];
    let records = new Map<number, Scene>();
    for (let at = 0; at < versions.length; at += 3) {
      const time = versions[at];
      const revision = versions[at + 1];
      const key = versions[at + 2] + (time % 1_000_003) * 2 ** 32;
      const known = this.scenes.get(key);
      if (known?.time === time && known.revision === revision && known.layer === layer) {
        found.push(known);
        continue;
      }
      if (!records.has(time)) {
        if (records.size > 0) await pause();
        const last = versions[Math.min(versions.length - 3, at + 3 * (RECORD_BATCH - 1))];
        const [from, to] = [Math.min(time, last), Math.max(time, last) + 1];
        const batch = await index.scenes(layer, { from, to, order: range.order, limit: RECORD_BATCH });
        records = new Map(batch.map((scene) => [scene.time, scene]));
      }
      const record = records.get(time);
      const scene = record?.revision === revision ? record : await index.revision(layer, time, revision);
      // It was removed for good a moment ago.
      if (!scene) return this.list(index, layer, range, pause);
      const { stored, bytes } = this.compact(scene);
      this.scenes.set(key, stored, { size: bytes });
      found.push(stored);
    }
    return found;
  }

  /** What a query needs of a scene, and the memory that it takes which no other scene had taken. */
  compact(scene: Scene): { stored: Stored; bytes: number } {
    const { layer, time, revision, valid } = scene;
    let bytes = 100 + (scene.description?.length ?? 0);
    const share = <T extends object>(value: T): T => {
      const text = JSON.stringify(value);
      const known = this.shared.get(text);
      if (known) return known as T;
      bytes += 2 * text.length;
      this.shared.set(text, value);
      return value;
    };
    const tiles = scene.tiles.map((tile) => tile && { key: tile.key, bytes: tile.bytes, headBytes: tile.headBytes });
    const first = scene.tiles.find(Boolean);
    const stored: Stored = {
      kind: 'stored',
      name: layer,
      grid: share(scene.grid),
      scale: share(scene.scale),
      units: scene.units,
      description: scene.description,
      classes: scene.classes && share(scene.classes),
      low: valid > 0 ? Number(scene.min) : Infinity,
      high: valid > 0 ? Number(scene.max) : -Infinity,
      layer,
      time,
      revision,
      hash: hash('sha1', `${layer} ${time} ${revision} ${first?.firstKey ?? first?.key}`, 'buffer').readUIntBE(0, 6),
      tileSize: scene.tileSize,
      tiles,
      complete: scene.complete,
      interval: scene.interval,
      calendar: scene.calendar,
    };
    return { stored, bytes: bytes + sceneBytes(stored) };
  }
}
