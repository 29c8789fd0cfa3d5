// The stored scenes behind an answer, which every format names: a file in its own metadata, and the rest in a header.
import { createHash } from 'node:crypto';
import type { Scene } from '../../../catalog/scenes/scene.js';
import { formatTime } from '../../../config/time.js';
import type { QueryRun } from '../../evaluator/run/query-run.js';
import { warn, warningsOf } from '../../plan/notes.js';

/** `tile` is the key of one of the scene's files. It tells a scene from one that was removed and read again. */
type Version = { revision: number; tile?: string; units?: string };

/** For each layer, the scene at each time. */
type Revisions = Map<string, Map<number, Version>>;

/** A header lists this many scenes one by one, which keeps it within the 4 kB that proxies allow. */
const MAX_IN_HEADER = 32;

const used = new WeakMap<QueryRun, Revisions>();

/** Records stored scenes, not computed ones, as a part of the answer. */
export function noteScenes(run: QueryRun, scenes: Iterable<Scene>): void {
  const layers: Revisions = used.get(run) ?? new Map();
  used.set(run, layers);
  for (const { layer, time, revision, tiles, units, complete } of scenes) {
    const times = layers.get(layer) ?? new Map<number, Version>();
    const [[firstTime, first] = [time, { units }]] = times;
    if (first.units !== units) {
      const [before, now] = [first.units, units].map((one) => (one ? `in ${one.slice(0, 40)}` : 'without units'));
      const text = `The answer mixes units: ${layer} is ${before} at ${formatTime(firstTime)} and ${now} at ${formatTime(time)}.`;
      warn(run, text, `units of ${layer}`);
    }
    if (!complete) {
      const text = `The scene of ${layer} at ${formatTime(time)} is a mosaic that lacks some of its parts. Add complete=true to pass over such scenes.`;
      warn(run, text, `parts of ${layer}`);
    }
    layers.set(layer, times.set(time, { revision, tile: tiles.find(Boolean)?.key, units }));
  }
}

function inOrder(run: QueryRun): [layer: string, scenes: [time: number, version: Version][]][] {
  return [...(used.get(run) ?? [])].map(([layer, times]) => [layer, [...times].sort(([a], [b]) => a - b)]);
}

/** `isoquad_scenes` is JSON such as `[{"layer":"c13","time":"2019-10-27T20:00:33.600Z","revision":1}]`. */
export function fileMetadata(run: QueryRun): Record<string, string> {
  const listed = inOrder(run).flatMap(([layer, scenes]) =>
    scenes.map(([time, { revision }]) => ({ layer, time: formatTime(time), revision })),
  );
  const warnings = warningsOf(run).join(' ');
  return { isoquad_scenes: JSON.stringify(listed), ...(warnings && { isoquad_warnings: warnings }) };
}

/** For an answer whose scenes have all been noted. What `explain` adds differs from one asking to the next. */
export function etagOf<Query extends { explain?: boolean }>(
  run: QueryRun,
  route: string,
  query: Query,
): string | undefined {
  if (query.explain) return undefined;
  return `"${createHash('sha1')
    .update(JSON.stringify([route, query, inOrder(run)]))
    .digest('base64url')}"`;
}

/** Such as `c13;time=2019-10-27T20:00:33.600Z;revision=1`. Of many scenes it gives each layer's first, last and number. */
export function scenesAsHeader(run: QueryRun): string {
  const layers = inOrder(run);
  const isShort = layers.reduce((sum, [, scenes]) => sum + scenes.length, 0) <= MAX_IN_HEADER;
  return layers
    .flatMap(([layer, scenes]) =>
      isShort || scenes.length === 1
        ? scenes.map(([time, { revision }]) => `${layer};time=${formatTime(time)};revision=${revision}`)
        : `${layer};first=${formatTime(scenes[0][0])};last=${formatTime(scenes[scenes.length - 1][0])};scenes=${scenes.length}`,
    )
    .join(', ');
}
