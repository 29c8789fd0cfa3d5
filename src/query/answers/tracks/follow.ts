// Goes through the scans of a period, holding the regions of two at a time and of the few that threads have ready.
import { formatTime } from '../../../config/time.js';
import type { QueryRun } from '../../evaluator/run/query-run.js';
import { sideBySide } from '../../evaluator/run/tasks.js';
import type { QueryOf } from '../../language/parameters.js';
import { isWhole, type PeriodScan, type WholeScan } from '../../plan/period.js';
import type { Plan } from '../../plan/plan.js';
import { bytesOf } from '../regions/find.js';
import { REGIONS } from '../regions/page-runs.js';
import { linkRegions, type PlacedRuns } from './link.js';
import { SCAN_REGIONS, type ScanInput } from './scan-regions.js';
import type { ListedTrack, Tracker } from './tracker.js';

/** Returns `maxGap` or its default, and warns of the scans that will be passed over or not linked. */
export function checkGaps(run: QueryRun, scans: readonly PeriodScan[], maxGap: number | undefined): number {
  const wholeTimes = scans.filter(isWhole).map(({ time }) => time);
  const steps = wholeTimes.slice(1).map((time, i) => time - wholeTimes[i]);
  const sorted = steps.toSorted((a, b) => a - b);
  const longest = maxGap ?? (3 * (sorted[(steps.length - 1) >> 1] + sorted[steps.length >> 1])) / 2;
  const gaps = wholeTimes.filter((_, i) => steps[i] > longest);
  if (scans.length > wholeTimes.length)
    run.notes.warn(
      `${scans.length - wholeTimes.length} of ${scans.length} scans lacked another layer or a prev, and were passed over.`,
    );
  if (gaps.length > 0)
    run.notes.warn(
      `Tracks end at ${gaps.length} gap${gaps.length > 1 ? 's' : ''} longer than maxGap, the first after ${formatTime(gaps[0])}.`,
    );
  return longest;
}

export async function* follow(
  run: QueryRun,
  scans: readonly WholeScan[],
  query: QueryOf<'tracks'> & { maxGap: number },
  tracker: Tracker,
): AsyncGenerator<ListedTrack> {
  const { connectivity, minAreaKm2, minCells, overlap = 0.5, maxGap, outlines = false } = query;
  const sent: Plan[] = [];
  function* inputs(): Generator<ScanInput> {
    for (const scan of scans) {
      const plan = scan.plan();
      sent.push(plan);
      yield { plan, grouping: { connectivity, minAreaKm2, minCells }, withOutlines: outlines };
    }
  }
  let last: { time: number; runs: PlacedRuns; bytes: number } | undefined;
  let done = 0;
  for await (const regions of sideBySide(run, SCAN_REGIONS, inputs(), 2 * (run.peers?.available().length ?? 1))) {
    const plan = sent.shift() as Plan;
    const { time, base } = plan;
    const runs = { ...regions, base };
    run.progress(++done, scans.length);
    run.memory.take(bytesOf(regions), REGIONS);
    const links = last && time - last.time <= maxGap ? await linkRegions(run, last.runs, runs, overlap) : undefined;
    await tracker.add(plan, regions, links);
    run.memory.give(last?.bytes ?? 0);
    last = { time, runs, bytes: bytesOf(regions) };
    yield* tracker.take();
  }
  tracker.endAll();
  yield* tracker.take();
}
