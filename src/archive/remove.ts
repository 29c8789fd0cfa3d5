import { manifestKey, sceneBytes } from '../catalog/scenes/manifest.js';
import type { Scene } from '../catalog/scenes/scene.js';
import type { Entry } from '../config/entry.js';
import { formatTime } from '../config/time.js';
import { IsoquadError, messageOf } from '../errors/errors.js';
import type { StoredArchive } from './archive.js';
import { saveHistory } from './history.js';
import { noLayer, type Period, readPeriod } from './selection.js';

export interface RemovalRequest extends Period {
  layer: string;
}

export interface Removal {
  layer: string;
  /** False if nothing was changed, and this only tells what would go. */
  removed: boolean;
  scenes: { time: string; bytes: number }[];
}

const BATCH = 100;

export function readRemovalRequest(layer: Entry, start: Entry | undefined, end: Entry | undefined): RemovalRequest {
  return { ...readPeriod(start, end), layer: layer.text() };
}

/**
 * Hides a layer's scenes from new queries, and records that a user did, so that their objects do not make them again.
 * Their tiles stay for the grace period.
 */
export async function removeScenes(archive: StoredArchive, request: RemovalRequest, dryRun: boolean): Promise<Removal> {
  const { catalog, store } = archive;
  const { layer, to } = request;
  await (dryRun ? store.probe() : store.check());
  const withdrawn = await catalog.revisions.withdrawnTimes(layer, request.from, to);
  const names = (await catalog.revisions.totals()).map(({ name }) => name);
  if (!names.includes(layer) && withdrawn.length === 0) throw noLayer(layer, names);
  const removal: Removal = { layer, removed: !dryRun, scenes: [] };
  // A daemon may go on adding scenes, and those that come after the newest of now are not meant.
  const [last] = await catalog.scenes(layer, { from: request.from, to, order: 'desc', limit: 1 });
  for (let from = request.from; last && from <= last.time; ) {
    const page = await catalog.scenes(layer, { from, to: last.time + 1, order: 'asc', limit: BATCH });
    const times = page.map(({ time }) => time);
    for (const scene of dryRun ? page : await removeAt(archive, layer, times)) {
      removal.scenes.push({ time: formatTime(scene.time), bytes: sceneBytes(scene) });
    }
    from = (times.at(-1) ?? last.time) + 1;
  }
  // Otherwise a repair would bring these back.
  if (!dryRun && (withdrawn.length > 0 || !last)) await removeAt(archive, layer, withdrawn);
  if (!dryRun) await saveHistory(archive).catch(unsaved);
  return removal;
}

function unsaved(cause: unknown): never {
  const fault = `The scenes were removed, but the store has no record of it yet (${messageOf(cause)}).`;
  const remedy = 'Once it can be written to, run "isoquad verify --repair". A running daemon also writes the record.';
  throw new IsoquadError('unavailable', 'removal-not-saved', `${fault} ${remedy}`, { cause });
}

async function removeAt({ catalog, store }: StoredArchive, layer: string, times: number[]): Promise<Scene[]> {
  const removed = await catalog.revisions.remove(layer, times);
  // A full store takes no record, and must not stop a removal. The end of the removal tries again.
  await saveHistory({ catalog, store }).catch(() => {});
  // The manifests go now, so that no rebuilt catalog takes them up again, even if the record is lost.
  await Promise.all(
    times.map(async (time) => {
      for (const stem of await catalog.revisions.retiredStems(layer, time)) await store.delete(manifestKey(stem));
    }),
  );
  return removed.map(({ scene }) => scene);
}
