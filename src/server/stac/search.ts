// An item search merges the scenes of all layers, newest first. A layer is read only when its turn may have come.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { PriorityQueue } from '@datastructures-js/priority-queue';
import type { LayerSummary, Scene, SceneIndex } from '../../catalog/scenes/scene.js';
import { badParameter } from '../../query/language/parameters.js';
import { itemId, readItemId } from './documents.js';
import type { OutlineOf } from './outlines.js';
import { DEFAULT_ITEMS, MAX_ITEMS, type Search } from './parameters.js';
import { placeTest } from './place.js';
import { lengthen, READS_AT_ONCE, type StillPeriods } from './still-periods.js';

export interface SearchServices {
  index: SceneIndex;
  periods: StillPeriods;
  outlineOf: OutlineOf;
  /** After this long, a search ends its page even if that is empty. */
  limitMs: number;
}

/** What is left to search of one layer. */
interface Span {
  layer: LayerSummary;
  /** The times in `[from, to)` have not been read. */
  from: number;
  to: number;
  /** The scenes that have been read and wait for their turn, oldest first. */
  waiting: Scene[];
  batchSize: number;
}

/** A search that has passed over this many scenes ends its page early, and its `next` link goes on from there. */
const MAX_EXAMINED = 20_000;
const MAX_BATCH = 200;
const SLICE_MS = 5;

/** The time of a span's next scene, or the latest that it could be. */
const nextTime = ({ waiting, to }: Span): number => waiting.at(-1)?.time ?? to - 1;

/** One span for each layer, or one for each item that is named. */
function spansOf(layers: readonly LayerSummary[], { collections, ids, datetime, token }: Search): Span[] {
  const last = token === undefined ? undefined : readItemId(token);
  if (token !== undefined && !last)
    throw badParameter('token is not one that this server gave. Follow the next link as it is.');
  const wanted = new Set(collections);
  const named = new Map<string, number[]>();
  for (const { layer, time } of [...new Set(ids)].flatMap((id) => readItemId(id) ?? []))
    named.set(layer, [...(named.get(layer) ?? []), time]);
  return layers.flatMap((layer) => {
    if (wanted.size > 0 && !wanted.has(layer.name)) return [];
    const from = Math.max(datetime?.from ?? -Infinity, layer.earliest);
    // Scenes of one time come in the order of their layers' names.
    const resumed = last ? last.time + Number(layer.name > last.layer) : Infinity;
    const to = Math.min(datetime?.to ?? Infinity, resumed, layer.latest.time + 1);
    const span = (from: number, to: number): Span => ({ layer, from, to, waiting: [], batchSize: 1 });
    if (!ids?.length) return span(from, to);
    return (named.get(layer.name) ?? []).flatMap((time) => (time >= from && time < to ? span(time, time + 1) : []));
  });
}

/**
 * Reads a span's next scenes, in batches that grow as long as more are wanted. Those up to the time `floor` are left
 * for later if the span has newer times, because it is far quicker to learn that a layer has no scene than to read one.
 */
async function readBatch(span: Span, floor: number, { index, periods }: SearchServices): Promise<void> {
  const { layer, to, batchSize: limit } = span;
  const from = floor + 1 < to ? Math.max(span.from, floor + 1) : span.from;
  const period = periods.of(layer);
  const scenes =
    to > layer.latest.time ? [layer.latest] : await index.scenes(layer.name, { from, to, order: 'desc', limit });
  lengthen(period, scenes, to);
  span.to = scenes.length < limit ? from : scenes[scenes.length - 1].time;
  span.waiting = scenes.toReversed();
  if (scenes.length === limit) span.batchSize = Math.min(MAX_BATCH, 4 * limit);
}

/** One page of the matching scenes, newest first, and the token of the next if there may be one. */
export async function searchScenes(
  services: SearchServices,
  search: Search,
  signal: AbortSignal,
): Promise<{ found: Scene[]; token?: string }> {
  const { periods, outlineOf, limitMs } = services;
  const started = performance.now();
  const limit = Math.min(MAX_ITEMS, search.limit ?? DEFAULT_ITEMS);
  const isInPlace = placeTest(search, outlineOf);
  const queue = new PriorityQueue<Span>((a, b) => nextTime(b) - nextTime(a) || (a.layer.name < b.layer.name ? -1 : 1));
  const putBack = (span: Span): unknown => (span.waiting.length > 0 || span.from < span.to) && queue.enqueue(span);
  let sliceEnd = started + SLICE_MS;
  const pause = async (): Promise<void> => {
    await nextTurn(undefined, { signal });
    sliceEnd = performance.now() + SLICE_MS;
  };
  /** The times of the newest scenes that have been read, enough to fill the page, oldest first. */
  const newestRead = new PriorityQueue<number>((a, b) => a - b);
  /** Passes over the scenes that are known to lie elsewhere, or else reads some. */
  const advance = async (span: Span): Promise<void> => {
    const period = isInPlace && periods.of(span.layer);
    if (period && period.oldest < span.to && !(await isInPlace(period.latest))) span.to = period.oldest;
    else await readBatch(span, newestRead.size() > limit ? (newestRead.front() as number) : -Infinity, services);
    for (const { time } of span.waiting) newestRead.enqueue(time);
    while (newestRead.size() > limit + 1) newestRead.dequeue();
    putBack(span);
  };
  for (const span of spansOf(await periods.layers(), search)) putBack(span);

  const found: Scene[] = [];
  let last: Scene | undefined;
  for (let examined = 0, span = queue.dequeue(); span; span = queue.dequeue()) {
    if (performance.now() > sliceEnd) await pause();
    const scene = span.waiting.pop();
    if (!scene) {
      const unread = [span];
      while (unread.length < READS_AT_ONCE && queue.front()?.waiting.length === 0) unread.push(queue.dequeue() as Span);
      await Promise.all(unread.map(advance));
      continue;
    }
    const matches = !isInPlace || (await isInPlace(scene));
    // pystac-client takes an empty page for the last, so only the time limit ends one.
    const isSpent = (examined++ >= MAX_EXAMINED && found.length > 0) || performance.now() > started + limitMs;
    if (last && (isSpent || (matches && found.length === limit))) return { found, token: itemId(last) };
    if (matches) found.push(scene);
    last = scene;
    putBack(span);
  }
  return { found };
}
