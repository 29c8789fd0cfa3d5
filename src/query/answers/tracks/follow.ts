// Goes through the scans of a period, holding the regions of two at a time and of the few that threads have ready.
import type { Scene } from '../../../catalog/scenes/scene.js';
import { formatTime } from '../../../config/time.js';
import type { QueryRun } from '../../evaluator/run/query-run.js';
import type { Criteria } from '../../evaluator/selection.js';
import { recipeOf } from '../../evaluator/split.js';
import type { QueryOf } from '../../language/parameters.js';
import { finestScene } from '../../plan/grid-match.js';
import { warn } from '../../plan/notes.js';
import { eachScan, forEachScan, type ScanSurvey } from '../../plan/period.js';
import { reportedScene } from '../output/answer.js';
import { bytesOf } from '../regions/find.js';
import { REGIONS } from '../regions/page-runs.js';
import { linkRegions, type PlacedRuns } from './link.js';
import { SCAN_REGIONS } from './scan-regions.js';
import type { ListedTrack, Tracker } from './tracker.js';

/** Returns `maxGap` or its default, and warns of the scans that will be passed over or not linked. */
export function checkGaps(run: QueryRun, { times, wholeTimes }: ScanSurvey, maxGap: number | undefined): number {
  const steps = wholeTimes.slice(1).map((time, i) => time - wholeTimes[i]);
  const sorted = steps.toSorted((a, b) => a - b);
  const longest = maxGap ?? (3 * (sorted[(steps.length - 1) >> 1] + sorted[steps.length >> 1])) / 2;
  const gaps = wholeTimes.filter((_, i) => steps[i] > longest);
  if (times.length > wholeTimes.length)
    warn(
      run,
      `${times.length - wholeTimes.length} of ${times.length} scans lacked another layer or a prev, and were passed over.`,
    );
  if (gaps.length > 0)
    warn(
      run,
      `Tracks end at ${gaps.length} gap${gaps.length > 1 ? 's' : ''} longer than maxGap, the first after ${formatTime(gaps[0])}.`,
    );
  return longest;
}

export async function* follow(
  run: QueryRun,
  criteria: Criteria,
  query: QueryOf<'tracks'> & { maxGap: number },
  tracker: Tracker,
  scanCount: number,
): AsyncGenerator<ListedTrack> {
  const { connectivity, minAreaKm2, minCells, overlap = 0.5, maxGap, outlines = false } = query;
  const grouping = { connectivity, minAreaKm2, minCells };
  const inputOf = (scenes: Scene[]): Parameters<typeof SCAN_REGIONS.work>[1] => ({
    recipe: recipeOf({ criteria, scenes }),
    grouping,
    withOutlines: outlines,
  });
  const ahead = 2 * (run.peers?.available().length ?? 1);
  let last: { time: number; runs: PlacedRuns; bytes: number } | undefined;
  let done = 0;
  for await (const [{ time, scenes }, regions] of forEachScan(
    run,
    eachScan(run, criteria, query),
    SCAN_REGIONS,
    inputOf,
    ahead,
  )) {
    run.progress(++done, scanCount);
    if (!scenes || !regions) continue;
    const runs = { ...regions, base: finestScene(scenes) };
    run.memory.take(bytesOf(regions), REGIONS);
    const links = last && time - last.time <= maxGap ? await linkRegions(run, last.runs, runs, overlap) : undefined;
    await tracker.add({ time, regions, reported: reportedScene(criteria, scenes), base: runs.base }, links);
    run.memory.give(last?.bytes ?? 0);
    last = { time, runs, bytes: bytesOf(regions) };
    yield* tracker.take();
  }
  tracker.endAll();
  yield* tracker.take();
}
