// The plans of the scans of a period, for the answers that go through them one by one.
import { IsoquadError } from '../../errors/errors.js';
import { needDurations } from '../language/look-back.js';
import type { SelectionQuery } from '../language/parameters.js';
import type { Question } from '../language/question.js';
import { bindScans, needLayers } from './bind.js';
import { type Plan, planOf } from './plan.js';
import type { NamedGrid } from './rasters/grid-match.js';
import { Lookup, type Planning } from './scenes/lookup.js';
import { matchScenes, missingLayers } from './scenes/match.js';
import { checkPeriod } from './single-scan.js';

export interface PeriodScan {
  time: number;
  /** The layers that have no scene for it. */
  missing: string[];
  /** Undefined if some are missing. The plan is made when it is needed, on its finest grid unless one is given. */
  plan: ((on?: NamedGrid) => Plan) | undefined;
}

export type WholeScan = PeriodScan & { plan: NonNullable<PeriodScan['plan']> };

export const isWhole = (scan: PeriodScan): scan is WholeScan => scan.plan !== undefined;

/** About the memory of one scan, besides its scenes. */
const SCAN_BYTES = 300;

/**
 * Up to `limit` scans of the leading layer in `[from, to)`, oldest first. They are all bound before any is evaluated, so
 * that a stream's headers can name them and warn of them, and its body is of those very scenes.
 */
export async function planPeriod(
  run: Planning,
  question: Question,
  query: SelectionQuery,
  limit: number = Infinity,
): Promise<PeriodScan[]> {
  const { layers } = question;
  const lookup = new Lookup(run, query);
  checkPeriod(query);
  needDurations(question);
  await needLayers(lookup, layers);
  for (const warning of question.warnings) run.notes.warn(warning);
  const leads = await lookup.scenes(layers[0].name, { from: query.from, to: query.to, order: 'asc', limit });
  lookup.hold(SCAN_BYTES * leads.length);
  const matched = await matchScenes(lookup, layers, leads);
  return lookup.map(await bindScans(lookup, layers, leads, matched, undefined), (scan, i) => ({
    time: leads[i].time,
    missing: scan ? [] : missingLayers(layers, matched[i]).map(({ name }) => name),
    plan: scan && ((on) => planOf(question, leads[i].time, scan(), on)),
  }));
}

/** For an answer that is made of all the scans of its period. */
export async function planWholePeriod(run: Planning, question: Question, query: SelectionQuery): Promise<PeriodScan[]> {
  const [{ scans }, [{ name }]] = [run.limits, question.layers];
  if ((await run.scenes.countScenes(name, { from: query.from, to: query.to, limit: scans + 1 })) <= scans)
    return planPeriod(run, question, query);
  const message = `The period has more than ${scans} scans of ${name} (limits.scans). Give a later from or an earlier to.`;
  throw new IsoquadError('limit', 'too-many-scans', message);
}
