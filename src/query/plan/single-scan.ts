// Which scene of each layer a query is about.
import type { Scene, SceneIndex } from '../../catalog/scenes/scene.js';
import { formatTime } from '../../config/time.js';
import { IsoquadError } from '../../errors/errors.js';
import { suggestion } from '../../errors/suggest.js';
import type { QueryRun } from '../evaluator/run/query-run.js';
import type { Criteria } from '../evaluator/selection.js';
import { type LayerNode, layerNodes, storedLayer } from '../language/condition.js';
import { badParameter, type SelectionQuery } from '../language/parameters.js';
import { completeScan } from '../time/complete-scan.js';
import { type Lookup, lookupOf, missingNames, type StoredScenes, storedScenes } from './lookup.js';
import { warn } from './notes.js';

/** Clocks differ, so a scene that is dated this little ahead is not yet taken for one of the future. */
const CLOCK_SLACK_MS = 300_000;
/** How many scans the search for one that has all the layers goes back. */
const MAX_STEPS_BACK = 200;

const isLayerName = (name: string): boolean => /^\w+$/.test(name);

/** The newest scene of a layer; an error that suggests a name if there is no such layer. */
export async function latestScene(index: SceneIndex, layer: string): Promise<Scene> {
  const scene = isLayerName(layer) ? await index.sceneAt(layer) : undefined;
  if (scene) return scene;
  const names = (await index.layers()).map(({ name }) => name);
  const remedy =
    suggestion(layer, names) || (names.length > 0 ? ' /v1/layers lists them.' : ' Nothing has been ingested yet.');
  throw new IsoquadError('not-found', 'unknown-layer', `There is no layer "${layer.slice(0, 100)}".${remedy}`);
}

/** Throws unless every stored layer that these name exists, also inside calls. */
export async function needLayers(index: SceneIndex, nodes: readonly LayerNode[]): Promise<void> {
  const inside = nodes.flatMap((node) => (node.call && node.call.kind !== 'prev' ? layerNodes(node.call.of) : [node]));
  const names = inside.flatMap((node) => (node.call?.kind === 'reduction' ? [] : [storedLayer(node)]));
  for (const name of new Set(names)) await latestScene(index, name);
}

/** For each of the other layers, its newest scene at or before `time`. */
export function scenesAt(index: SceneIndex, layers: readonly string[], time: number): Promise<(Scene | undefined)[]> {
  return Promise.all(layers.map((layer) => index.sceneAt(layer, time)));
}

/** The layers whose scenes are absent, or older than `tolerance` allows. */
export function lacking(
  layers: readonly string[],
  found: readonly (Scene | undefined)[],
  time: number,
  tolerance: number,
): string[] {
  return layers.filter((_, i) => (found[i]?.time ?? -Infinity) < time - tolerance);
}

export function checkPeriod({ time, from, to }: Pick<SelectionQuery, 'time' | 'from' | 'to'>): void {
  if (time !== undefined && (from ?? to) !== undefined)
    throw badParameter('time is given with from or to. Give a time or a period, not both.');
  if (from !== undefined && to !== undefined && from > to) throw badParameter('from is after to. Swap them.');
}

/** The scene that `time`, or `from` and `to`, pick. With none of them it is the newest that is not in the future. */
async function leadScene(run: QueryRun, { index }: Lookup, name: string, query: SelectionQuery): Promise<Scene> {
  const { time, from = -Infinity, to = Infinity } = query;
  const isDefault = (time ?? query.from ?? query.to) === undefined;
  const at = (last: number): Promise<Scene | undefined> | undefined =>
    isLayerName(name) ? index.sceneAt(name, last) : undefined;
  const lead = isDefault ? ((await at(Date.now() + CLOCK_SLACK_MS)) ?? (await at(Infinity))) : await at(time ?? to - 1);
  if (lead && lead.time >= from) return lead;

  const newest = await latestScene(run.scenes, name);
  const [oldest = newest] = await run.scenes.scenes(name, { order: 'asc', limit: 1 });
  const ends = [
    query.from !== undefined && ` from ${formatTime(from)}`,
    query.to !== undefined && ` before ${formatTime(to)}`,
  ];
  const when = time === undefined ? ends.filter(Boolean).join(' and') : ` at or before ${formatTime(time)}`;
  const range = `Its first is at ${formatTime(oldest.time)}${time === undefined ? ` and its last at ${formatTime(newest.time)}` : ''}.`;
  const message = `${name} has no ${query.complete ? 'complete ' : ''}scene${when}. ${range}`;
  throw new IsoquadError('not-found', 'missing-scene', message, { extra: { layers: [name] } });
}

/** The newest scan before `lead` that has all of `others`. */
async function earlierScan(run: QueryRun, lookup: Lookup, lead: Scene, others: string[]): Promise<Scene | undefined> {
  const { index, tolerance } = lookup;
  let scene: Scene | undefined = lead;
  for (let step = 0; scene && step < MAX_STEPS_BACK; step++) {
    const found = await scenesAt(index, others, scene.time);
    if (lacking(others, found, scene.time, tolerance).length === 0) return scene;
    // No scan newer than the oldest of these can be whole.
    const next = Math.min(...found.map((one) => one?.time ?? -Infinity)) + tolerance;
    scene = Number.isFinite(next) ? await index.sceneAt(lead.layer, next) : undefined;
    if (run.due) await run.pause();
  }
  return undefined;
}

async function missingScene(
  run: QueryRun,
  nodes: LayerNode[],
  found: StoredScenes,
  lead: Scene,
): Promise<IsoquadError> {
  await needLayers(run.scenes, nodes);
  const missing = missingNames(nodes, found);
  const first = nodes.find(({ name }) => name === missing[0]) as LayerNode;
  const layer = storedLayer(first);
  const [known] = await run.scenes.scenes(layer, { order: first.call ? 'asc' : 'desc', limit: 1 });
  const message =
    `${missing.join(' and ')} ${missing.length > 1 ? 'have' : 'has'} no scene to go with ${lead.layer} at ${formatTime(lead.time)}; ` +
    `the ${first.call ? 'first' : 'newest'} of ${layer} is at ${formatTime(known?.time ?? lead.time)}. Give another time, or a tolerance such as 10m.`;
  return new IsoquadError('not-found', 'missing-scene', message, { extra: { layers: missing } });
}

/** A scene for each of the criteria's layers. The first layer leads, and the others must match its time. */
export async function findScenes(run: QueryRun, criteria: Criteria, query: SelectionQuery): Promise<Scene[]> {
  checkPeriod(query);
  const { nodes } = criteria;
  const lookup = lookupOf(run, query);
  let lead = await leadScene(run, lookup, nodes[0].name, query);
  let found = await storedScenes(lookup, nodes, lead);
  const others = nodes.slice(1).flatMap(({ name, call }) => (call ? [] : [name]));
  const lacksLayer = missingNames(nodes, found).some((name) => others.includes(name));
  if (lacksLayer && (query.time ?? query.from ?? query.to) === undefined) {
    lead = (await earlierScan(run, lookup, lead, others)) ?? lead;
    found = await storedScenes(lookup, nodes, lead);
  }
  if (missingNames(nodes, found).length > 0) throw await missingScene(run, nodes, found, lead);
  return withComputed(run, criteria, query, found);
}

/** Adds the computed scenes to the stored ones of a query about one scan. */
export async function withComputed(
  run: QueryRun,
  criteria: Criteria,
  query: SelectionQuery,
  found: StoredScenes,
): Promise<Scene[]> {
  const { from, to } = query;
  for (const warning of criteria.warnings) warn(run, warning);
  await needLayers(
    run.scenes,
    criteria.nodes.filter(({ call }) => call?.kind === 'reduction'),
  );
  const period = (from ?? to) === undefined ? undefined : { from, to };
  return completeScan(run, lookupOf(run, query), criteria.nodes, found, period);
}
