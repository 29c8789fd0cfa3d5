// The stored scenes behind an answer, which every format names: a file in its own metadata, and the rest in a header.
import { createHash } from 'node:crypto';
import { formatTime } from '../../../config/time.js';
import { PACKAGE } from '../../../config/version.js';
import type { QueryRun } from '../../evaluator/run/query-run.js';
import type { SelectionQuery } from '../../language/parameters.js';
import type { PeriodScan } from '../../plan/period.js';
import { toJson } from './json.js';

/** A header lists this many scenes one by one, which keeps it within the 4 kB that proxies allow. */
const MAX_IN_HEADER = 32;

/** `isoquad_scenes` is JSON such as `[{"layer":"c13","time":"2019-10-27T20:00:33.600Z","revision":1}]`. */
export function fileMetadata({ notes }: QueryRun): Record<string, string> {
  const listed = notes.scenes.flat().map(({ layer, time, revision }) => ({ layer, time: formatTime(time), revision }));
  const warnings = notes.warnings.join(' ');
  return { isoquad_scenes: JSON.stringify(listed), ...(warnings && { isoquad_warnings: warnings }) };
}

/** Stands for all the scenes that a query's plans were bound to. */
export function scenesDigest({ notes }: QueryRun): string {
  const digest = createHash('sha1');
  for (const scenes of notes.scenes) digest.update(new Float64Array(scenes.map(({ hash }) => hash)));
  return digest.digest('base64url');
}

/**
 * Names all that an answer's bytes depend on, once its plans are bound and its warnings given. `scans` are those of a
 * period. What `explain` adds differs from one asking to the next.
 */
export function etagOf(
  run: QueryRun,
  route: string,
  query: SelectionQuery,
  scans: readonly PeriodScan[] = [],
): string | undefined {
  if (query.explain) return undefined;
  const { limits, notes } = run;
  // The times of the whole scans are those of their scenes.
  const blanks = scans.filter(({ plan }) => !plan);
  const facts = [PACKAGE.version, limits.pageSize, route, scenesDigest(run), notes.warnings, notes.coverages, blanks];
  return `"${createHash('sha1').update(JSON.stringify(facts)).update(toJson(query)).digest('base64url')}"`;
}

/** Such as `c13;time=2019-10-27T20:00:33.600Z;revision=1`. Of many scenes it gives each layer's first, last and number. */
export function scenesAsHeader({ notes }: QueryRun): string {
  const layers = notes.scenes;
  const isShort = layers.reduce((sum, scenes) => sum + scenes.length, 0) <= MAX_IN_HEADER;
  return layers
    .flatMap((scenes) =>
      isShort || scenes.length === 1
        ? scenes.map(({ layer, time, revision }) => `${layer};time=${formatTime(time)};revision=${revision}`)
        : `${scenes[0].layer};first=${formatTime(scenes[0].time)};last=${formatTime(scenes[scenes.length - 1].time)};scenes=${scenes.length}`,
    )
    .join(', ');
}
