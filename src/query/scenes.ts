// Which scene of each layer a query is about.
import type { Scene, SceneIndex } from '../catalog/scene.js';
import { formatTime } from '../config/time.js';
import { IsoquadError } from '../errors/errors.js';
import { suggestion } from '../errors/suggest.js';
import type { QueryRun } from './evaluator/query-run.js';
import type { SelectionQuery } from './language/parameters.js';

/** The newest scene of a layer; an error that suggests a name if there is no such layer. */
export async function latestScene(index: SceneIndex, layer: string): Promise<Scene> {
  const scene = /^\w+$/.test(layer) ? await index.sceneAt(layer) : undefined;
  if (scene) return scene;
  const names = (await index.layers()).map(({ name }) => name);
  const remedy =
    suggestion(layer, names) || (names.length > 0 ? ' /v1/layers lists them.' : ' Nothing has been ingested yet.');
  throw new IsoquadError('not-found', 'unknown-layer', `There is no layer "${layer.slice(0, 100)}".${remedy}`);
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

async function missingScene(index: SceneIndex, missing: string[], lead: Scene): Promise<IsoquadError> {
  const newest = await Promise.all(missing.map((layer) => latestScene(index, layer)));
  const message =
    `${missing.join(' and ')} ${missing.length > 1 ? 'have' : 'has'} no scene to go with ${lead.layer} at ${formatTime(lead.time)}; ` +
    `the newest of ${missing[0]} is at ${formatTime(newest[0].time)}. Give another time, or a tolerance such as 10m.`;
  return new IsoquadError('not-found', 'missing-scene', message, { extra: { layers: missing } });
}

/** A scene for each layer. The first layer leads, and the others must match its time. */
export async function findScenes(
  run: QueryRun,
  layers: readonly string[],
  { time, tolerance = 0 }: SelectionQuery,
): Promise<Scene[]> {
  const index = run.scenes;
  const [name, ...others] = layers;
  const first =
    (time !== undefined && /^\w+$/.test(name) && (await index.sceneAt(name, time))) || (await latestScene(index, name));
  if (time !== undefined && first.time > time) {
    const [oldest = first] = await index.scenes(name, { order: 'asc', limit: 1 });
    const message = `${name} has no scene at or before ${formatTime(time)}. Its first is at ${formatTime(oldest.time)}.`;
    throw new IsoquadError('not-found', 'missing-scene', message, { extra: { layers: [name] } });
  }
  let missing: string[] | undefined;
  for (let lead: Scene | undefined = first; lead; ) {
    const found = await scenesAt(index, others, lead.time);
    const absent = lacking(others, found, lead.time, tolerance);
    if (absent.length === 0) return [lead, ...(found as Scene[])];
    missing ??= absent;
    // No scan newer than the oldest of these can be whole.
    const next = Math.min(...found.map((scene) => scene?.time ?? -Infinity)) + tolerance;
    lead = time === undefined && Number.isFinite(next) ? await index.sceneAt(name, next) : undefined;
    if (run.due) await run.pause();
  }
  throw await missingScene(index, missing as string[], first);
}
