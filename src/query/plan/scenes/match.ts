// The stored scenes that go with each scan: those of other layers, and earlier ones that `prev` names.
import { formatTime } from '../../../config/time.js';
import { isReduction, type LayerNode, storedLayer } from '../../language/condition.js';
import { slackOf } from '../../language/look-back.js';
import type { Stored } from '../rasters/raster.js';
import type { Lookup } from './lookup.js';
import { durationOver, earlier, STEPS_WANTED, usualStep } from './steps.js';

/** One for each of some layers: undefined where a scene is missing, and null where the layer is a reduction. */
export type Matched = (Stored | undefined | null)[];

/** A layer with more scenes than this for each scan is searched scan by scan, and not listed. */
const MAX_DENSITY = 16;
/** A scene that lags by more of its layer's steps than this is likely the last of a feed that has stopped. */
const STALE_STEPS = 3;
/** About the memory of a scene's copy under another name. */
const RENAMED_BYTES = 200;

/** The time whose scene a layer or a `prev` wants at a scan, and the times either side that count as the same. */
export function wantedTime({ call }: LayerNode, lead: Stored): { time: number; earliest: number; latest: number } {
  const backMs = (call?.kind === 'prev' && call.backMs) || 0;
  // The slack is in the calendar too: a model's 29 and 30 February are stored within one second.
  const back = (slack: number): number => earlier(lead.time, backMs + slack, lead.calendar);
  return { time: back(0), earliest: back(slackOf(backMs)), latest: back(-slackOf(backMs)) };
}

/** For each of some rising times, the layer's newest scene at or before it. */
async function scenesAt(lookup: Lookup, layer: string, times: readonly number[]): Promise<(Stored | undefined)[]> {
  const first = await lookup.sceneAt(layer, times[0]);
  if (times.length === 1) return [first];
  const period = { from: Math.floor(times[0]) + 1, to: Math.floor(times[times.length - 1]) + 1 };
  const limit = MAX_DENSITY * times.length;
  const found = [first];
  if ((await lookup.run.scenes.countScenes(layer, { ...period, limit })) < limit) {
    const later = await lookup.scenes(layer, { ...period, order: 'asc', limit: Infinity });
    for (let i = 1, passed = 0; i < times.length; i++) {
      while (passed < later.length && later[passed].time <= times[i]) passed++;
      found.push(passed > 0 ? later[passed - 1] : first);
    }
    return found;
  }
  for (const time of times.slice(1)) {
    found.push(await lookup.sceneAt(layer, time));
    if (lookup.run.due) await lookup.run.pause();
  }
  return found;
}

/** `lag` is the longest by which a scene was older than wanted. */
async function warnIfStale(lookup: Lookup, name: string, scene: Stored, lag: number): Promise<void> {
  const { layer, time, calendar } = scene;
  const times = await lookup.times(layer, { to: time + 1, order: 'desc', limit: STEPS_WANTED + 1 });
  const step = usualStep(times, calendar);
  if (!step || lag <= STALE_STEPS * step.ms) return;
  const text = `The scene of ${name.slice(0, 100)} at ${formatTime(time)} is ${durationOver(lag)} older than the time that it stands for, though ${layer} usually has one every ${durationOver(step.ms)}. Check its feed, or lower tolerance.`;
  lookup.run.notes.warn(text, `lag of ${name}`);
}

async function nearScenes(lookup: Lookup, node: LayerNode, leads: readonly Stored[]): Promise<(Stored | undefined)[]> {
  const wanted = await lookup.map(leads, (lead) => wantedTime(node, lead));
  const latest = wanted.map((one) => one.latest);
  let stalest: Stored | undefined;
  let longest = 0;
  const near = (await scenesAt(lookup, storedLayer(node), latest)).map((scene, i) => {
    const { time, earliest } = wanted[i];
    if (!scene || earliest - scene.time > lookup.tolerance) return undefined;
    if (scene.time < earliest && time - scene.time > longest) [stalest, longest] = [scene, time - scene.time];
    return scene;
  });
  if (stalest) await warnIfStale(lookup, node.name, stalest, longest);
  return near;
}

/** A layer's or a `prev`'s scene at each scan, under the name that the query gives it. */
async function scenesFor(
  lookup: Lookup,
  node: LayerNode,
  leads: readonly Stored[],
): Promise<readonly (Stored | undefined)[]> {
  const { name, call } = node;
  const layer = storedLayer(node);
  const goesBack = call?.kind === 'prev' && call.backMs !== undefined;
  let scenes = layer === leads[0].layer && !goesBack ? leads : await nearScenes(lookup, node, leads);
  if (!call) return scenes;
  if (!goesBack) {
    const times = scenes.filter((scene) => scene !== undefined).map(({ time }) => time - 1);
    const before = times.length > 0 ? (await scenesAt(lookup, layer, times)).reverse() : [];
    scenes = scenes.map((scene) => scene && before.pop());
  }
  lookup.hold(RENAMED_BYTES * scenes.length);
  return lookup.map(scenes, (scene) => scene && { ...scene, name });
}

/** `leads` are scenes of one layer, oldest first. Each layer's records are fetched for all of them at once. */
export async function matchScenes(
  lookup: Lookup,
  layers: readonly LayerNode[],
  leads: readonly Stored[],
): Promise<Matched[]> {
  if (leads.length === 0) return [];
  const columns: (readonly (Stored | undefined)[] | null)[] = [];
  for (const node of layers) columns.push(isReduction(node) ? null : await scenesFor(lookup, node, leads));
  return lookup.map(leads, (_, i) => columns.map((column) => (column === null ? null : column[i])));
}

export function missingLayers(layers: readonly LayerNode[], matched: Matched): LayerNode[] {
  return layers.filter((_, i) => matched[i] === undefined);
}
