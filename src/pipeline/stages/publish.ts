import { improves, type Publication, publishDraft } from '../../archive/publish.js';
import { TILE_SIZE } from '../../bmmq/index-options.js';
import { type Manifest, sceneBytes } from '../../catalog/scenes/manifest.js';
import { type Scene, totalsOf } from '../../catalog/scenes/scene.js';
import type { Task } from '../queue/task.js';
import { type StageContext, startTiming } from './context.js';
import { objectGone } from './fetch.js';
import type { MosaicPublisher } from './mosaic-publisher.js';
import type { PendingScene, StoredTile } from './pending-scene.js';
import { conclude, passOver, rivalOf } from './rivals.js';
import { differInUnits, lostCellWarnings, unitsWarning } from './warnings.js';

function sceneOf({ layer, time, field, origin, tiles, position }: PendingScene, scale: Scene['scale']): Scene {
  return {
    layer,
    time,
    // A time that the user gave is not the one that the file's interval and calendar go with.
    ...(time === field.time && { interval: field.interval, calendar: field.calendar }),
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

/** The last stage, which gathers a scene's tiles and publishes the scene with the last of them. */
export async function publishScene(context: StageContext, mosaics: MosaicPublisher, tile: StoredTile): Promise<void> {
  const { task, pending, index, ref, scale } = tile;
  pending.tiles[index] = ref;
  if (tile.lost) pending.lost = [...(pending.lost ?? []), tile.lost];
  if (--pending.missing > 0) return;

  const done = startTiming(context, 'publish', task);
  const { stem, origin, position } = pending;
  // The tiles of a file that was written to meanwhile may be from two versions.
  if (!(await task.copy?.intact())) throw objectGone(origin.uri);
  const draft = { stem, scene: sceneOf(pending, scale), origin };
  for (const warning of lostCellWarnings(draft.scene, pending.lost ?? [])) task.warnings.add(warning);
  const { force } = task.job;
  const finish = (publication: Publication): Promise<void> => report(context, task, pending, draft, publication, done);
  if (!position) {
    const compose = async (visible?: Manifest): Promise<Manifest | undefined> =>
      improves(origin, visible?.origin, force) ? draft : undefined;
    return finish(await publishDraft(context.archive, pending, compose));
  }
  // The stage goes on to the next part, so that parts gather and one revision takes many.
  task.hold();
  task.onParked();
  void mosaics
    .add({ pending, position, draft, force })
    .then(finish)
    .catch((error) => {
      task.failure ??= { error };
    })
    .finally(() => task.release());
}

async function report(
  { archive }: StageContext,
  task: Task,
  pending: PendingScene,
  { stem, scene, origin }: Manifest,
  { published, rival }: Publication,
  done: (bytes: number, cells: number) => void,
): Promise<void> {
  if (!published) return passOver(task, pending, rival);
  task.drafts.delete(stem);
  const { width, height } = pending.field.grid;
  const [cells, bytes] = [width * height, sceneBytes(scene)];
  const replaced = rivalOf(pending, rival)?.uri;
  const { revision, sources } = published;
  conclude(task, pending, {
    status: 'published',
    revision,
    rival: replaced === origin.uri ? undefined : replaced,
    cells,
    bytes,
  });
  done(bytes, cells);
  // A mosaic has the units of its first part. Damage to a neighbour is no fault of this scene.
  const isFirst = !published.mosaic || (!rival && sources[0] === origin.uri);
  const warning = isFirst
    ? await unitsWarning(archive.catalog, origin.uri, scene).catch(() => undefined)
    : differInUnits(origin.uri, scene.units, published);
  if (warning) task.warnings.add(warning);
}
