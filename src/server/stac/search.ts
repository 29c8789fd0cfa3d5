import { PriorityQueue } from '@datastructures-js/priority-queue';
import type { Layer, ListedScene } from '../../api/listings.js';
import { formatTime } from '../../config/time.js';
import type { QueryEngine } from '../../query/engine.js';
import { badParameter } from '../../query/language/parameters.js';
import { itemId, readItemId } from './documents.js';
import { DEFAULT_ITEMS, MAX_ITEMS, type Search } from './parameters.js';
import { placeTest } from './place.js';

export interface Found {
  layer: Layer;
  scene: ListedScene;
  time: number;
}

/** A search that passes over this many scenes ends its page early, and its `next` link goes on from there. */
const MAX_EXAMINED = 20_000;
const MAX_BATCH = 200;

export async function listScenes(
  engine: QueryEngine,
  layer: string,
  given: Record<string, unknown>,
  signal?: AbortSignal,
): Promise<ListedScene[]> {
  return ((await engine.scenes(layer, given, { signal })) as { json: { scenes: ListedScene[] } }).json.scenes;
}

/** A layer's scenes in `[from, to)`, newest first, in batches that grow as long as more are wanted. */
async function* newestFirst(
  engine: QueryEngine,
  layer: Layer,
  from: number,
  to: number,
  signal: AbortSignal,
): AsyncGenerator<Found> {
  const start = Math.max(from, Date.parse(layer.earliest));
  const bound = (time: number): string | undefined => (Number.isFinite(time) ? formatTime(time) : undefined);
  for (let limit = 2, end = to; start < end; limit = Math.min(MAX_BATCH, 4 * limit)) {
    const given = { from: bound(from), to: bound(end), limit, footprints: true };
    const scenes = await listScenes(engine, layer.name, given, signal);
    for (const scene of scenes) {
      end = Date.parse(scene.time);
      yield { layer, scene, time: end };
    }
    if (scenes.length < limit) return;
  }
}

/** The spans of time to list: one for each layer, or one for each item that is named. */
function spansOf(layers: readonly Layer[], { collections, ids, datetime, token }: Search): [Layer, number, number][] {
  const last = token === undefined ? undefined : readItemId(token);
  if (token !== undefined && !last)
    throw badParameter('token is not one that this server gave. Follow the next link as it is.');
  const named = [...new Set(ids)].flatMap((id) => readItemId(id) ?? []);
  return layers
    .filter(({ name }) => !collections?.length || collections.includes(name))
    .flatMap((layer) => {
      const from = datetime?.from ?? -Infinity;
      // Scenes of one time come in the order of their layers' names.
      const to = Math.min(datetime?.to ?? Infinity, last ? last.time + Number(layer.name > last.layer) : Infinity);
      if (!ids?.length) return [[layer, from, to]];
      const times = named.filter((one) => one.layer === layer.name && one.time >= from && one.time < to);
      return times.map(({ time }): [Layer, number, number] => [layer, time, time + 1]);
    });
}

/** One page of the matching scenes, newest first, and the token of the next if there may be one. */
export async function searchScenes(
  engine: QueryEngine,
  search: Search,
  signal: AbortSignal,
): Promise<{ found: Found[]; token?: string }> {
  const limit = Math.min(MAX_ITEMS, search.limit ?? DEFAULT_ITEMS);
  const isInPlace = placeTest(search);
  const heads = new PriorityQueue<Found & { rest: AsyncGenerator<Found> }>(
    (a, b) => b.time - a.time || (a.layer.name < b.layer.name ? -1 : 1),
  );
  const advance = async (rest: AsyncGenerator<Found>): Promise<void> => {
    const { value } = await rest.next();
    if (value) heads.enqueue({ ...value, rest });
  };
  for (const span of spansOf(await engine.layers(), search)) await advance(newestFirst(engine, ...span, signal));

  const found: Found[] = [];
  let token: string | undefined;
  for (let examined = 0, head = heads.dequeue(); head; head = heads.dequeue(), examined++) {
    const matches = isInPlace(head.scene);
    if (examined === MAX_EXAMINED || (matches && found.length === limit)) return { found, token };
    if (matches) found.push(head);
    token = itemId(head.layer.name, head.scene.time);
    await advance(head.rest);
  }
  return { found };
}
