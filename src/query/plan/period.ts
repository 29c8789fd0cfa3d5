// The scans of a period, for the answers that go through them one by one.

import type { Scene } from '../../catalog/scenes/scene.js';
import { IsoquadError } from '../../errors/errors.js';
import type { QueryRun } from '../evaluator/run/query-run.js';
import type { Criteria } from '../evaluator/selection.js';
import type { ThreadTask } from '../evaluator/split.js';
import { sideBySide } from '../evaluator/split.js';
import { needDurations } from '../language/look-back.js';
import type { SelectionQuery } from '../language/parameters.js';
import { completeScan } from '../time/complete-scan.js';
import { lookupOf, missingNames, scenesIn, storedScenes } from './lookup.js';
import { warn } from './notes.js';
import { checkPeriod, needLayers } from './single-scan.js';

export interface FoundScan {
  time: number;
  /** One for each of the criteria's layers, unless some are missing. */
  scenes: Scene[] | undefined;
  missing: string[];
}

/** Throws for a period or criteria that no scan could answer, so that a stream can fail before it begins. */
export async function checkScans(run: QueryRun, criteria: Criteria, query: SelectionQuery): Promise<void> {
  checkPeriod(query);
  needDurations(criteria);
  await needLayers(run.scenes, criteria.nodes);
  for (const warning of criteria.warnings) warn(run, warning);
}

/** Each scan of the leading layer in `[from, to)`, oldest first. Only those that are taken count as used. */
export async function* eachScan(run: QueryRun, criteria: Criteria, query: SelectionQuery): AsyncGenerator<FoundScan> {
  await checkScans(run, criteria, query);
  const { nodes } = criteria;
  const lookup = lookupOf(run, query);
  for await (const batch of scenesIn(lookup.index, nodes[0].name, query)) {
    for (const [i, found] of (await Promise.all(batch.map((lead) => storedScenes(lookup, nodes, lead)))).entries()) {
      const missing = missingNames(nodes, found);
      const scenes = missing.length > 0 ? undefined : await completeScan(run, lookup, nodes, found, undefined);
      yield { time: batch[i].time, scenes, missing };
      if (run.due) await run.pause();
    }
  }
}

/** The scans of a period, as they were before an answer began to go through them. */
export interface ScanSurvey {
  /** Of every scan, and of those that lack nothing. */
  times: number[];
  wholeTimes: number[];
  /** The scenes of the newest that lacks nothing. */
  newest: Scene[];
}

/** Goes through up to `most` scans in the catalog alone, so that a stream's headers can name them and warn of them. */
export async function surveyScans(
  run: QueryRun,
  criteria: Criteria,
  query: SelectionQuery,
  most: number = Infinity,
): Promise<ScanSurvey> {
  const survey: ScanSurvey = { times: [], wholeTimes: [], newest: [] };
  for await (const { time, scenes } of eachScan(run, criteria, query)) {
    if (scenes) survey.wholeTimes.push(time);
    survey.newest = scenes ?? survey.newest;
    if (survey.times.push(time) >= most) break;
  }
  return survey;
}

/** For an answer that is made of all the scans of its period. */
export async function checkPeriodScans(
  run: QueryRun,
  { nodes }: Criteria,
  { from, to }: SelectionQuery,
): Promise<void> {
  const { scans } = run.limits;
  if ((await run.scenes.countScenes(nodes[0].name, { from, to, limit: scans + 1 })) <= scans) return;
  const message = `The period has more than ${scans} scans of ${nodes[0].name} (limits.scans). Give a later from or an earlier to.`;
  throw new IsoquadError('limit', 'too-many-scans', message);
}

/**
 * Does a task for each scan of the period, on all the threads, and yields the outputs oldest first. A scan that lacks a
 * scene has none. `ahead` is as for `sideBySide`.
 */
export async function* forEachScan<Input, Output>(
  run: QueryRun,
  scans: AsyncIterable<FoundScan>,
  task: ThreadTask<Input, Output>,
  inputOf: (scenes: Scene[]) => Input | Promise<Input>,
  ahead?: number,
): AsyncGenerator<[FoundScan, Output | undefined]> {
  const waiting: FoundScan[] = [];
  async function* inputs(): AsyncGenerator<Input> {
    for await (const scan of scans) {
      waiting.push(scan);
      if (scan.scenes) yield await inputOf(scan.scenes);
    }
  }
  for await (const output of sideBySide(run, task, inputs(), ahead)) {
    while (!waiting[0].scenes) yield [waiting.shift() as FoundScan, undefined];
    yield [waiting.shift() as FoundScan, output];
  }
  for (const scan of waiting) yield [scan, undefined];
}
