import pLimit from 'p-limit';
import { improves, type Publication, publishDraft } from '../../archive/publish.js';
import { TILE_SIZE } from '../../bmmq/index-options.js';
import { type Manifest, sceneBytes, tileKey } from '../../catalog/manifest.js';
import type { Scene } from '../../catalog/scene.js';
import { type StageContext, startTiming } from './context.js';
import { objectGone } from './fetch.js';
import { joinPart, type Merge, rivalPart, totalsOf } from './mosaic.js';
import type { PartPosition } from './mosaic-plan.js';
import { type PendingScene, requestFor, type StoredTile, windowsOf } from './pending-scene.js';
import { storeTile } from './persist.js';
import { passedOver, rivalOf } from './rivals.js';

function publishPart(
  context: StageContext,
  pending: PendingScene,
  { id, parts }: PartPosition,
  manifest: Manifest,
): Promise<Publication> {
  const { archive, pool } = context;
  const { origin, stem, tiles } = pending;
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
    const key = tileKey(stem, `${index}-${merges++}`);
    merged.push(key);
    return storeTile(context, key, await pool.build({ ...requestFor(pending, windowsOf(pending)[index]), fragments }));
  };
  return publishDraft(archive, manifest, async (visible) => {
    // These were merged for a revision that another process has overtaken.
    for (const key of merged.splice(0)) await archive.store.delete(key);
    return improves(origin, rivalPart(id, visible)) ? joinPart(manifest.scene, part, parts, visible, merge) : undefined;
  });
}

function sceneOf({ layer, time, field, origin, tiles, position }: PendingScene, scale: Scene['scale']): Scene {
  return {
    layer,
    time,
    revision: 0,
    grid: position?.grid ?? field.grid,
    scale,
    units: field.units,
    description: field.description,
    classes: field.classes,
    tileSize: position?.tileSize ?? TILE_SIZE,
    tiles,
    ...totalsOf(tiles),
    sources: [origin.uri],
    complete: true,
  };
}

/** Makes the last stage, which gathers a scene's tiles and publishes the scene with the last of them. */
export function scenePublisher(context: StageContext): (tile: StoredTile) => Promise<void> {
  // Parts of mosaics are published in turn, since each would overtake the next and make it merge again.
  const inTurn = pLimit(1);
  return async ({ task, pending, index, ref, scale }) => {
    pending.tiles[index] = ref;
    if (--pending.missing > 0) return;

    const done = startTiming(context, 'publish', task);
    const { layer, time, field, stem, origin, position } = pending;
    // The tiles of a file that was written to meanwhile may be from two versions.
    if (!(await task.copy?.intact())) throw objectGone(origin.uri);
    const manifest = { stem, scene: sceneOf(pending, scale), origin };
    const { published, rival } = await (position
      ? inTurn(() => publishPart(context, pending, position, manifest))
      : publishDraft(context.archive, manifest));
    if (!published) return void task.scenes.push(passedOver(pending, rival));
    task.drafts.delete(stem);
    const [cells, bytes] = [field.grid.width * field.grid.height, sceneBytes(manifest.scene)];
    const replaced = rivalOf(pending, rival)?.uri;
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
  };
}
