// What one watch finds in one scan.
import type { Match } from '../api/activity.js';
import type { Answer } from '../api/answers.js';
import type { SceneIndex } from '../catalog/scenes/scene.js';
import { formatTime } from '../config/time.js';
import { IsoquadError, isKind } from '../errors/errors.js';
import type { WatchedScan } from '../query/answers/watched-scan.js';
import { WATCHED_SCAN } from '../query/answers/watched-scan.js';
import type { QueryEngine } from '../query/engine.js';
import type { Watch } from './definition.js';

export type Found = Pick<Match, 'scenes' | 'count' | 'total' | 'regions' | 'reductions' | 'warnings'> &
  Pick<WatchedScan, 'footprint'>;

const MAX_REGIONS = 100;

export interface SearchOptions {
  /** Those of `notify: new`. */
  footprints: string[] | undefined;
  /** Whether running out of time while cells are grouped is a failure. If not, the cells are reported ungrouped. */
  mustGroupInTime: boolean;
  signal: AbortSignal;
}

/** Undefined while the scan lacks a scene, or a part of one. */
export async function search(
  engine: QueryEngine,
  { selection, grouping, needs }: Watch,
  scanTime: number,
  { footprints, mustGroupInTime, signal }: SearchOptions,
): Promise<Found | undefined> {
  const time = formatTime(scanTime);
  async function grouped(): Promise<Found & Pick<WatchedScan, 'incomplete'>> {
    try {
      const given = { ...selection, ...grouping, time };
      return await engine.perform(WATCHED_SCAN, { given, limit: MAX_REGIONS, footprints }, signal);
    } catch (error) {
      if (!isKind(error, 'limit') || error.code === 'no-positions') throw error;
      if (error.code === 'query-too-slow' && mustGroupInTime) throw error;
      // The largest events must not be the ones that raise no alarm.
      const counted = (await engine.json('count', { ...selection, time }, signal)) as Answer<'count'>;
      const warnings = [...(counted.warnings ?? []), `The cells were not grouped into regions. ${error.message}`];
      return { ...counted, total: counted.count > 0 ? null : 0, regions: [], warnings };
    }
  }
  const answer = await grouped().catch((error) => {
    if (!(error instanceof IsoquadError && ['missing-scene', 'unknown-layer'].includes(error.code))) throw error;
  });
  if (!answer || answer.incomplete || answer.scenes[needs[0].layer] !== time) return undefined;
  const { scenes, count, total, regions, reductions, warnings, footprint } = answer;
  return { scenes, count, total, regions, reductions, warnings, footprint };
}

/** A threshold that was written for one unit means something else in another. */
export async function unitWarnings(index: SceneIndex, { needs }: Watch, time: number): Promise<string[]> {
  const warnings: string[] = [];
  for (const { layer } of needs) {
    const [now, before = now] = await index.scenes(layer, { to: time + 1, order: 'desc', limit: 2 });
    if (now?.units !== before?.units)
      warnings.push(
        `The units of ${layer} changed from ${before.units ?? 'none'} to ${now.units ?? 'none'} at this scan.`,
      );
  }
  return warnings;
}
