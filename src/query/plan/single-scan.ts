// The plan of a query about one scan.
import { formatTime } from '../../config/time.js';
import { IsoquadError } from '../../errors/errors.js';
import { isReduction, type LayerNode, storedLayer } from '../language/condition.js';
import { badParameter, type SelectionQuery } from '../language/parameters.js';
import type { Question } from '../language/question.js';
import { type BoundScan, bindScans, needLayers } from './bind.js';
import { type Plan, planOf } from './plan.js';
import type { Stored } from './rasters/raster.js';
import { isLayerName, Lookup, latestScene, type Planning } from './scenes/lookup.js';
import { type Matched, matchScenes, missingLayers, wantedTime } from './scenes/match.js';
import { durationOver } from './scenes/steps.js';

/** Clocks differ, so a scene that is dated this little ahead is not yet taken for one of the future. */
const CLOCK_SLACK_MS = 300_000;
/** How many scans the search for one that has all the layers goes back. */
const MAX_STEPS_BACK = 200;

export function checkPeriod({ time, from, to }: Pick<SelectionQuery, 'time' | 'from' | 'to'>): void {
  if (time !== undefined && (from ?? to) !== undefined)
    throw badParameter('time is given with from or to. Give a time or a period, not both.');
  if (from !== undefined && to !== undefined && from > to) throw badParameter('from is after to. Swap them.');
}

/** The scene that `time`, or `from` and `to`, pick. With none of them it is the newest that is not in the future. */
async function leadScene(lookup: Lookup, name: string, query: SelectionQuery): Promise<Stored> {
  const { time, from = -Infinity, to = Infinity } = query;
  const isDefault = (time ?? query.from ?? query.to) === undefined;
  const at = (last: number): Promise<Stored | undefined> | undefined =>
    isLayerName(name) ? lookup.sceneAt(name, last) : undefined;
  const lead = isDefault ? ((await at(Date.now() + CLOCK_SLACK_MS)) ?? (await at(Infinity))) : await at(time ?? to - 1);
  if (lead && lead.time >= from) return lead;

  const newest = await latestScene(lookup.run.scenes, name);
  const [oldest = newest.time] = await lookup.times(name, { order: 'asc', limit: 1 });
  const ends = [
    query.from !== undefined && ` from ${formatTime(from)}`,
    query.to !== undefined && ` before ${formatTime(to)}`,
  ];
  const when = time === undefined ? ends.filter(Boolean).join(' and') : ` at or before ${formatTime(time)}`;
  const range = `Its first is at ${formatTime(oldest)}${time === undefined ? ` and its last at ${formatTime(newest.time)}` : ''}.`;
  const message = `${name} has no ${query.complete ? 'complete ' : ''}scene${when}. ${range}`;
  throw new IsoquadError('not-found', 'missing-scene', message, { extra: { layers: [name] } });
}

/** The newest scan before `lead` that has all of `others`. */
async function earlierScan(lookup: Lookup, lead: Stored, others: readonly LayerNode[]): Promise<Stored | undefined> {
  let scene: Stored | undefined = lead;
  for (let step = 0; scene && step < MAX_STEPS_BACK; step++) {
    const time: number = scene.time;
    const found = await Promise.all(others.map(({ name }) => lookup.sceneAt(name, time)));
    // No scan newer than this can be whole.
    const newest: number = Math.min(...found.map((one) => one?.time ?? -Infinity)) + lookup.tolerance;
    if (newest >= time) return scene;
    scene = Number.isFinite(newest) ? await lookup.sceneAt(lead.layer, newest) : undefined;
    if (lookup.run.due) await lookup.run.pause();
  }
  return undefined;
}

/** The least tolerance with which each of these has a scene. Infinite if none would do. */
async function toleranceNeeded(lookup: Lookup, missing: readonly LayerNode[], lead: Stored): Promise<number> {
  const lags = missing.map(async (node) => {
    const { time, earliest, latest } = wantedTime(node, lead);
    const found = (await lookup.sceneAt(storedLayer(node), latest))?.time ?? -Infinity;
    // If the scene is near enough already, it is the one before it that prev lacks.
    return earliest - found > lookup.tolerance ? time - found : Infinity;
  });
  return Math.max(...(await Promise.all(lags)));
}

async function missingScene(lookup: Lookup, missing: readonly LayerNode[], lead: Stored): Promise<IsoquadError> {
  const [names, [first]] = [missing.map(({ name }) => name), missing];
  const layer = storedLayer(first);
  const [known = lead.time] = await lookup.times(layer, { order: first.call ? 'asc' : 'desc', limit: 1 });
  const needed = await toleranceNeeded(lookup, missing, lead);
  const message =
    `${names.join(' and ')} ${names.length > 1 ? 'have' : 'has'} no scene to go with ${lead.layer} at ${formatTime(lead.time)}; ` +
    `the ${first.call ? 'first' : 'newest'} of ${layer} is at ${formatTime(known)}. ` +
    (Number.isFinite(needed)
      ? `Give another time, or a tolerance such as ${durationOver(needed)}.`
      : 'Give a later time.');
  return new IsoquadError('not-found', 'missing-scene', message, { extra: { layers: names } });
}

/** The plan for given scenes, of which none is missing and the first leads. */
export async function planScenes(
  run: Planning,
  question: Question,
  query: SelectionQuery,
  matched: Matched,
): Promise<Plan> {
  const { from, to } = query;
  const [lookup, lead] = [new Lookup(run, query), matched[0] as Stored];
  for (const warning of question.warnings) run.notes.warn(warning);
  const reductions = question.layers.filter(isReduction);
  if (reductions.length > 0) await needLayers(lookup, reductions);
  const period = (from ?? to) === undefined ? undefined : { from, to };
  const [scan] = await bindScans(lookup, question.layers, [lead], [matched], period);
  return planOf(question, lead.time, (scan as BoundScan)());
}

/** The first layer leads, and the others must match its time. */
export async function planScan(run: Planning, question: Question, query: SelectionQuery): Promise<Plan> {
  checkPeriod(query);
  const { layers } = question;
  const lookup = new Lookup(run, query);
  let lead = await leadScene(lookup, layers[0].name, query);
  let [matched] = await matchScenes(lookup, layers, [lead]);
  const lacksLayer = missingLayers(layers, matched).some(({ call }) => !call);
  if (lacksLayer && (query.time ?? query.from ?? query.to) === undefined) {
    const others = layers.slice(1).filter(({ call }) => !call);
    lead = (await earlierScan(lookup, lead, others)) ?? lead;
    [matched] = await matchScenes(lookup, layers, [lead]);
  }
  if (!matched.includes(undefined)) return planScenes(run, question, query, matched);
  await needLayers(lookup, layers);
  throw await missingScene(lookup, missingLayers(layers, matched), lead);
}
