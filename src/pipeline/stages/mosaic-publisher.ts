import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { improves, type Publication, publishDraft } from '../../archive/publish.js';
import { bars } from '../../catalog/history/records.js';
import { type Manifest, manifestKey, slotKey, tileKey } from '../../catalog/scenes/manifest.js';
import type { MosaicPart } from '../../catalog/scenes/scene.js';
import { IsoquadError, messageOf } from '../../errors/errors.js';
import { type Grid, sameGrid, uncut } from '../../raster/grid.js';
import type { ValueScale } from '../../raster/scale.js';
import type { StageContext } from './context.js';
import { Joining, type Merge } from './mosaic.js';
import type { PartPosition } from './mosaic-plan.js';
import { type PendingScene, windowsOf } from './pending-scene.js';
import { storeTile } from './persist.js';
import type { ScenePlan } from './scene-plan.js';

/** A part whose fragments are stored. */
export interface StoredPart {
  pending: PendingScene;
  position: PartPosition;
  /** The scene that it would be by itself. */
  draft: Manifest;
}

interface Waiting extends StoredPart {
  part: MosaicPart;
  resolve(publication: Publication): void;
  reject(error: unknown): void;
}

/** While more parts are on their way, a mosaic rests for this many times as long as its last revision took. */
const REST_FACTOR = 4;
const MAX_REST_MS = 2000;
const CHECK_MS = 5;

/**
 * Publishes the parts of mosaics. A revision lists every part, so one for each would make the cost grow with the square
 * of their number. Each revision therefore takes all of the parts that have gathered since the last.
 */
export class MosaicPublisher {
  private readonly context: StageContext;
  private readonly isBusy: () => boolean;
  private readonly queues = new Map<string, Waiting[]>();
  private readonly visible = new LRUCache<string, Manifest>({ max: 32 });
  /** The grid that each mosaic's parts were last given, for the time before it is visible. */
  private readonly grids = new LRUCache<string, Grid>({ max: 1024 });

  /** `isBusy` tells whether the stages have other work, which may bring more parts. */
  constructor(context: StageContext, isBusy: () => boolean) {
    this.context = context;
    this.isBusy = isBusy;
  }

  /** As the catalog's, but a manifest is parsed once and not for each part that asks. */
  async visibleAt(layer: string, time: number): Promise<Manifest | undefined> {
    const { revisions } = this.context.archive.catalog;
    const known = this.visible.get(slotKey({ layer, time }));
    if (known && known.stem === (await revisions.visibleStem(layer, time))) return known;
    const manifest = await revisions.visibleAt(layer, time);
    this.visible.set(slotKey({ layer, time }), manifest);
    return manifest;
  }

  /**
   * Gives a part the very grid of those before it, if its own is the same but for rounding. Rounding can move the edge of
   * a box into the next cell, and all parts must be cut to one window.
   */
  async onSharedGrid(plan: ScenePlan): Promise<ScenePlan> {
    const { layer, time, position } = plan;
    if (!position) return plan;
    const shown = (await this.visibleAt(layer, time))?.scene;
    const earlier = [shown?.mosaic && uncut(shown.grid), this.grids.get(slotKey(plan))];
    const grid = earlier.find((other) => other && sameGrid(other, position.grid)) ?? position.grid;
    this.grids.set(slotKey(plan), grid);
    return { ...plan, position: { ...position, grid } };
  }

  add(stored: StoredPart): Promise<Publication> {
    const { layer, time, origin, tiles, stem } = stored.pending;
    const { id, window } = stored.position;
    const fragments = Object.fromEntries(tiles.flatMap((tile, index) => (tile ? [[index, tile]] : [])));
    const key = `${layer} ${time} ${origin.recipe}`;
    return new Promise((resolve, reject) => {
      const part = { id, origin, window, fragments, ...(tiles.every((tile) => !tile) && { stem }) };
      const waiting = { ...stored, part, resolve, reject };
      if (this.queues.get(key)?.push(waiting)) return;
      this.queues.set(key, [waiting]);
      void this.drain(key);
    });
  }

  private async drain(key: string): Promise<void> {
    const queue = this.queues.get(key) as Waiting[];
    while (queue.length > 0) {
      const [batch, start] = [queue.splice(0), performance.now()];
      const missing = await this.publish(batch).catch((error) => {
        for (const waiting of batch) waiting.reject(batch.length === 1 ? error : sharedFailure(error));
        return 0;
      });
      const end = performance.now() + Math.min(MAX_REST_MS, REST_FACTOR * (performance.now() - start));
      // Watches wait for the last part, so that one is not held back.
      const isLastThere = (): boolean => missing > 0 && queue.length >= missing;
      do await sleep(CHECK_MS);
      while (performance.now() < end && this.isBusy() && !isLastThere());
    }
    this.queues.delete(key);
  }

  /** Settles every part of the batch, and tells how many the mosaic then lacks. */
  private async publish(batch: Waiting[]): Promise<number> {
    const { archive } = this.context;
    const misfits = new Map<Waiting, unknown>();
    const written: string[] = [];
    let joined: Waiting[] = [];
    const { published, before } = await publishDraft(archive, batch[0].pending, async ({ visible, removal }) => {
      // These were written for a revision that another process has overtaken.
      for (const key of written.splice(0).reverse()) await archive.store.delete(key);
      misfits.clear();
      const joining = new Joining(visible);
      for (const waiting of batch) {
        const { part, draft } = waiting;
        if (bars(removal, part.origin)) continue;
        try {
          if (improves(part.origin, joining.partAt(part.id)?.origin)) joining.add(part, draft);
        } catch (error) {
          misfits.set(waiting, error);
        }
      }
      joined = batch.filter(({ part }) => joining.partAt(part.id) === part);
      if (joined.length === 0) return undefined;
      const [{ pending, position, draft }, ...others] = joined;
      const scene = await joining.scene(position.parts, this.merger(pending, draft.scene.scale, written));
      written.push(manifestKey(draft.stem));
      return { ...draft, scene, extension: { base: joining.base?.stem, drafts: others.map((one) => one.draft.stem) } };
    });
    const shown = published ? { ...joined[0].draft, scene: published } : before.visible;
    this.visible.set(slotKey(batch[0].pending), shown);
    for (const waiting of batch) {
      if (misfits.has(waiting)) waiting.reject(misfits.get(waiting));
      else
        waiting.resolve(joined.includes(waiting) ? { published, before } : { before: { ...before, visible: shown } });
    }
    return batch[0].position.parts - (shown?.scene.sources.length ?? 0);
  }

  private merger(pending: PendingScene, scale: ValueScale, written: string[]): Merge {
    const { archive, pool } = this.context;
    const windows = windowsOf(pending);
    return async (index, refs) => {
      const tiles = [];
      for (const { key, bytes } of refs) {
        tiles.push({ key, bytes: (await archive.store.read(key, [{ offset: 0, length: bytes }]))[0] });
      }
      const key = tileKey(pending.stem, `${index}-${randomUUID().slice(0, 8)}`);
      written.push(key);
      const request = { name: pending.origin.uri, window: windows[index], options: pending.rule.index };
      return storeTile(this.context, key, await pool.build({ ...request, source: { kind: 'tiles', scale, tiles } }));
    };
  }
}

/** The fault may lie with any one part of a batch, so it must set none of them aside. */
function sharedFailure(cause: unknown): IsoquadError {
  return new IsoquadError('unavailable', 'mosaic-not-published', messageOf(cause), { cause });
}
