// The stored scenes behind an answer, which every format names: a file in its own metadata, and the rest in a header.
import type { Scene } from '../../catalog/scene.js';
import { formatTime } from '../../config/time.js';
import type { QueryRun } from '../evaluator/query-run.js';

/** For each layer, the revision of the scene at each time. */
type Revisions = Map<string, Map<number, number>>;

/** A header lists this many scenes one by one, which keeps it within the 4 kB that proxies allow. */
const MAX_IN_HEADER = 32;

const used = new WeakMap<QueryRun, Revisions>();

/** Records stored scenes, not computed ones, as a part of the answer. */
export function noteScenes(run: QueryRun, scenes: Iterable<Pick<Scene, 'layer' | 'time' | 'revision'>>): void {
  const layers: Revisions = used.get(run) ?? new Map();
  used.set(run, layers);
  for (const { layer, time, revision } of scenes)
    layers.set(layer, (layers.get(layer) ?? new Map<number, number>()).set(time, revision));
}

function inOrder(run: QueryRun): [layer: string, scenes: [time: number, revision: number][]][] {
  return [...(used.get(run) ?? [])].map(([layer, times]) => [layer, [...times].sort(([a], [b]) => a - b)]);
}

/** JSON such as `[{"layer":"c13","time":"2019-10-27T20:00:33.600Z","revision":1}]`. */
export function scenesAsJson(run: QueryRun): string {
  return JSON.stringify(
    inOrder(run).flatMap(([layer, scenes]) =>
      scenes.map(([time, revision]) => ({ layer, time: formatTime(time), revision })),
    ),
  );
}

/** Such as `c13;time=2019-10-27T20:00:33.600Z;revision=1`. Of many scenes it gives each layer's first, last and number. */
export function scenesAsHeader(run: QueryRun): string {
  const layers = inOrder(run);
  const isShort = layers.reduce((sum, [, scenes]) => sum + scenes.length, 0) <= MAX_IN_HEADER;
  return layers
    .flatMap(([layer, scenes]) =>
      isShort || scenes.length === 1
        ? scenes.map(([time, revision]) => `${layer};time=${formatTime(time)};revision=${revision}`)
        : `${layer};first=${formatTime(scenes[0][0])};last=${formatTime(scenes[scenes.length - 1][0])};scenes=${scenes.length}`,
    )
    .join(', ');
}
