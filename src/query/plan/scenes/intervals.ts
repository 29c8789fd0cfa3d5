// Warnings for scenes that are totals or means over intervals, where those do not fit together or fit the period.
import { formatTime } from '../../../config/time.js';
import type { Interval } from '../../../raster/timing.js';
import type { Stored } from '../rasters/raster.js';
import type { Survey } from './coverage.js';
import type { Period } from './lookup.js';

/** Intervals that miss each other by no more than this are taken to meet. */
const SLACK_MS = 60_000;

function hours(ms: number): string {
  const count = Math.round(ms / 36_000) / 100;
  return `${count} hour${count === 1 ? '' : 's'}`;
}

function intervalsOf(scenes: readonly Stored[]): Interval[] {
  return scenes.flatMap(({ interval }) => interval ?? []).sort((a, b) => a.from - b.from);
}

/** For a sum of scenes: a warning if some time counts twice or not at all. */
export function totalsWarning({ name, layer, span, step }: Survey, scenes: readonly Stored[]): string | undefined {
  const intervals = intervalsOf(scenes);
  if (intervals.length === 0) return undefined;
  let [total, covered, end, hasGap] = [0, 0, intervals[0].from, false];
  for (const { from, to } of intervals) {
    total += to - from;
    covered += Math.max(0, to - Math.max(from, end));
    hasGap ||= from > end + SLACK_MS;
    end = Math.max(end, to);
  }
  const subject = `${name.slice(0, 100)} adds totals`;
  if (total > covered + SLACK_MS * intervals.length)
    return `${subject} whose intervals overlap: they last ${hours(total)} together but cover ${hours(covered)}, so the sum is too large. Use totals that follow one another. For totals since the start of a run, subtract prev(${layer}).`;
  const asked = span.from !== undefined && span.to !== undefined ? span.to - span.from : end - intervals[0].from;
  if (hasGap || (intervals.length === 1 && step && total < 0.8 * Math.min(step.ms, asked))) {
    const whole = Math.max(asked, end - intervals[0].from);
    const missing = Number.parseFloat(hours(whole - covered));
    return `${subject} whose intervals leave gaps: ${missing} of the ${hours(whole)} are missing, so the sum is too small.`;
  }
  // A month may be longer than the 30 days that stand for it.
  return covered > 1.25 * asked
    ? `${subject} that cover ${hours(covered)}, though it asks for ${hours(asked)}, so the sum is too large.`
    : undefined;
}

/** For any reduction over `from` and `to`: a warning if the scenes that are dated within them stand for other times. */
export function periodWarning({ name, layer }: Survey, period: Period, scenes: readonly Stored[]): string | undefined {
  const intervals = intervalsOf(scenes);
  if (intervals.length === 0) return undefined;
  const [first, last] = [intervals[0], intervals[intervals.length - 1]];
  const isDatedByEnd = scenes.every(({ time, interval }) => time === interval?.to);
  const { from = -Infinity, to = Infinity } = period;
  // The scene that is dated `to` is left out, though its interval lies in the period.
  const dropsLast = isDatedByEnd && to - last.to > SLACK_MS && to - last.to < 1.25 * (last.to - last.from);
  if (first.from >= from - SLACK_MS && last.to <= to + SLACK_MS && !dropsLast) return undefined;
  const cause = isDatedByEnd
    ? `The scenes of ${layer} are dated by the ends of their intervals. To take those that lie in a period, give from and to a second later.`
    : `The period cuts an interval of ${layer}. Give from and to at the ends of its intervals.`;
  return `${name.slice(0, 100)} covers ${formatTime(first.from)} to ${formatTime(last.to)}, which is not the period asked for. ${cause}`;
}
