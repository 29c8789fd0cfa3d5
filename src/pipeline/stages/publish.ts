import { type Publication, publishDraft } from '../../archive/publish.js';
import { TILE_SIZE } from '../../bmmq/index-options.js';
import { type Manifest, sceneBytes, slotKey } from '../../catalog/scenes/manifest.js';
import { type Scene, totalsOf } from '../../catalog/scenes/scene.js';
import type { Task } from '../queue/task.js';
import { type StageContext, startTiming } from './context.js';
import { objectGone } from './fetch.js';
import type { MosaicPublisher } from './mosaic-publisher.js';
import { cellsOf, type PendingScene, type StoredTile } from './pending-scene.js';
import { timingOf } from './scene-plan.js';
import { conclude, isWanted, passOver, rivalOf } from './verdicts.js';
import { differInUnits, lostCellWarnings, unitsWarning } from './warnings.js';

function draftOf(pending: PendingScene, scale: Scene['scale']): Manifest {
  const { stem, layer, time, field, origin, tiles, position, fieldKey } = pending;
  const scene: Scene = {
    layer,
    time,
    ...timingOf(pending),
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
  return { stem, scene, origin, fieldKey };
}

/** The last stage, which gathers a scene's tiles and publishes the scene with the last of them. */
export async function publishScene(context: StageContext, mosaics: MosaicPublisher, tile: StoredTile): Promise<void> {
  const { task, pending, index, ref, scale } = tile;
  pending.tiles[index] = ref;
  if (tile.lost) pending.lost = [...(pending.lost ?? []), tile.lost];
  if (--pending.missing === 0) await publishTiles(context, mosaics, task, pending, scale);
}

/** Publishes a scene, or a part of one, all of whose tiles are stored. */
export async function publishTiles(
  context: StageContext,
  mosaics: MosaicPublisher,
  task: Task,
  pending: PendingScene,
  scale: Scene['scale'],
): Promise<void> {
  const done = startTiming(context, 'publish', task);
  const { origin, position, cut } = pending;
  // The tiles of a file that was written to meanwhile may be from two versions.
  if (!(await task.copy?.intact())) throw objectGone(origin.uri);
  const draft = draftOf(pending, scale);
  // It is usual for one part of a mosaic, or one window of a scene, to lie wholly outside the valid range.
  const lost = (pending.lost ?? []).map((cells) => (position || cut ? { ...cells, outOfRange: 0 } : cells));
  for (const warning of lostCellWarnings(draft.scene, lost)) task.warnings.add(warning);
  const size = { cells: cellsOf(pending), bytes: sceneBytes(draft.scene) };
  task.unconfirmed.set(slotKey(pending), size);
  const finish = async ({ published, before }: Publication): Promise<void> => {
    task.unconfirmed.delete(slotKey(pending));
    if (!published) return passOver(task, pending, before);
    task.drafts.delete(draft.stem);
    const replaced = rivalOf(pending, before.visible)?.uri;
    const rival = replaced === origin.uri ? undefined : replaced;
    conclude(task, pending, { status: 'published', revision: published.revision, rival, ...size });
    done(size.bytes, size.cells);
    await checkUnits(context, task, draft, published, before.visible);
  };
  if (!position) {
    return finish(
      await publishDraft(context.archive, pending, async (slot) => (isWanted(pending, slot) ? draft : undefined)),
    );
  }
  // The stage goes on to the next part, so that parts gather and one revision takes many.
  task.hold();
  task.onParked();
  void mosaics
    .add({ pending, position, draft })
    .then(finish)
    .catch((error) => {
      task.failure ??= { error };
    })
    .finally(() => task.release());
}

async function checkUnits(
  { archive }: StageContext,
  task: Task,
  { scene, origin }: Manifest,
  published: Scene,
  replaced: Manifest | undefined,
): Promise<void> {
  // A mosaic has the units of its first part. Damage to a neighbour is no fault of this scene.
  const isFirst = !published.mosaic || (!replaced && published.sources[0] === origin.uri);
  const warning = isFirst
    ? await unitsWarning(archive.catalog, origin.uri, scene).catch(() => undefined)
    : differInUnits(origin.uri, scene.units, published);
  if (warning) task.warnings.add(warning);
}
