// Warnings for scenes that are totals or means over intervals, where those do not fit together or fit the period.
import { formatTime } from '../../../config/time.js';
import type { Interval } from '../../../raster/timing.js';
import { clockOf } from './steps.js';
import type { Survey } from './survey.js';

/** By how much an interval of this length may miss another, or a period's end, and be taken to meet it. */
function slackFor(ms: number): number {
  return Math.max(1000, Math.min(60_000, ms / 10));
}

function hours(ms: number): string {
  const count = Math.round(ms / 36_000) / 100;
  return `${count} hour${count === 1 ? '' : 's'}`;
}

/** How a reduction's intervals fit together. Lengths are by the layer's calendar. */
interface Fit {
  /** Of all the intervals, of the time that any of them covers, and from the first start to the last end. */
  total: number;
  covered: number;
  whole: number;
  /** Of the span, or `whole` if that is open at an end. */
  asked: number;
  hasOverlap: boolean;
  hasGap: boolean;
}

function intervalsOf({ withIntervals }: Survey): Interval[] {
  return withIntervals.map(({ interval }) => interval as Interval).sort((a, b) => a.from - b.from);
}

function fitOf(survey: Survey): Fit {
  const { span, withIntervals } = survey;
  const [intervals, clock] = [intervalsOf(survey), clockOf(withIntervals[0].calendar)];
  const start = clock(intervals[0].from);
  let [total, covered, end, hasOverlap, hasGap] = [0, 0, start, false, false];
  for (const interval of intervals) {
    const [from, to] = [clock(interval.from), clock(interval.to)];
    total += to - from;
    covered += Math.max(0, to - Math.max(from, end));
    hasOverlap ||= from < end - slackFor(to - from);
    hasGap ||= from > end + slackFor(to - from);
    end = Math.max(end, to);
  }
  const asked = span.from === undefined || span.to === undefined ? end - start : clock(span.to) - clock(span.from);
  return { total, covered, whole: end - start, asked, hasOverlap, hasGap };
}

/** Whether the scenes' intervals follow one another for as long as the span lasts. */
export function fillsSpan(survey: Survey): boolean {
  const { span, withIntervals } = survey;
  if (withIntervals.length === 0 || span.from === undefined || span.to === undefined) return false;
  const { covered, asked, hasOverlap, hasGap } = fitOf(survey);
  return !hasOverlap && !hasGap && covered >= asked - slackFor(covered / withIntervals.length);
}

/** For a sum of scenes with intervals: a warning if some time counts twice or not at all. */
export function totalsWarning(survey: Survey): string | undefined {
  const { name, layer, step, withIntervals } = survey;
  const { total, covered, whole, asked, hasOverlap, hasGap } = fitOf(survey);
  const subject = `${name.slice(0, 100)} adds totals`;
  if (hasOverlap)
    return `${subject} whose intervals overlap: they last ${hours(total)} together but cover ${hours(covered)}, so the sum is too large. Use totals that follow one another. For totals since the start of a run, subtract prev(${layer}).`;
  if (hasGap || (withIntervals.length === 1 && step && total < 0.8 * Math.min(step.ms, asked))) {
    const wanted = Math.max(asked, whole);
    const missing = Number.parseFloat(hours(wanted - covered));
    return `${subject} whose intervals leave gaps: ${missing} of the ${hours(wanted)} are missing, so the sum is too small.`;
  }
  // A month may be longer than the 30 days that stand for it.
  return covered > 1.25 * asked
    ? `${subject} that cover ${hours(covered)}, though it asks for ${hours(asked)}, so the sum is too large.`
    : undefined;
}

/** For any reduction of them over `from` and `to`: a warning if the scenes dated within those stand for other times. */
export function periodWarning(survey: Survey): string | undefined {
  const { name, layer, span, withIntervals } = survey;
  const intervals = intervalsOf(survey);
  const [first, last] = [intervals[0], intervals[intervals.length - 1]];
  const isDatedByEnd = withIntervals.every(({ time, interval }) => time === interval?.to);
  const { from = -Infinity, to = Infinity } = span;
  const slack = slackFor(last.to - last.from);
  // The scene that is dated `to` is left out, though its interval lies in the period.
  const dropsLast = isDatedByEnd && to - last.to > slack && to - last.to < 1.25 * (last.to - last.from);
  if (first.from >= from - slack && last.to <= to + slack && !dropsLast) return undefined;
  const cause = isDatedByEnd
    ? `The scenes of ${layer} are dated by the ends of their intervals. To take those that lie in a period, give from and to a second later.`
    : `The period cuts an interval of ${layer}. Give from and to at the ends of its intervals.`;
  return `${name.slice(0, 100)} covers ${formatTime(first.from)} to ${formatTime(last.to)}, which is not the period asked for. ${cause}`;
}
