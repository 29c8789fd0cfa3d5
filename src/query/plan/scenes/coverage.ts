// How much of its span a reduction really saw, and the warnings that follow.
import type { Coverage } from '../../../api/answers.js';
import { formatTime } from '../../../config/time.js';
import { fillsSpan } from './intervals.js';
import type { Notes } from './notes.js';
import type { Survey } from './survey.js';

/** Jitter must not make a scan seem absent at an end of the span. */
const END_SLACK_STEPS = 0.05;

/** How many more scenes the span would hold at the layer's usual step. Scans that are yet to come do not count. */
function absentScans(survey: Survey): number {
  const { span, times, step } = survey;
  if (!step) return 0;
  const { size, clock } = step;
  const end = Math.min(span.to ?? -Infinity, Date.now()) - 1;
  if (times.length === 0)
    return span.from !== undefined && end > span.from ? Math.round((clock(end) - clock(span.from)) / size) : 0;
  // A scan that falls exactly on an end belongs to the span.
  const beyond = (from: number, to: number): number => {
    const steps = to > from ? (clock(to) - clock(from)) / size : 0;
    return Number.isInteger(steps) ? steps : Math.max(0, Math.floor(steps - END_SLACK_STEPS));
  };
  let absent = beyond(span.from ?? Infinity, times[0]) + beyond(times[times.length - 1], end);
  for (let i = 1; i < times.length; i++)
    absent += Math.max(0, Math.round((clock(times[i]) - clock(times[i - 1])) / size) - 1);
  // Hourly totals that give way to three-hourly ones leave nothing out.
  return absent > 0 && fillsSpan(survey) ? 0 : absent;
}

/** Warns of whatever is missing. */
export function coverageOf(notes: Notes, survey: Survey): Coverage {
  const { layer, times, used, blank } = survey;
  const name = survey.name.slice(0, 100);
  const [skipped, absent] = [times.length - used, absentScans(survey)];
  const causes = [
    times.length === 0 && `${layer} has no scene in its span`,
    skipped > 0 && `${skipped} lacked another layer or a prev`,
    blank > 0 && `${blank} of them had no value in any cell`,
    absent > 0 && times.length > 0 && `about ${absent} more would be there at the usual step of ${layer}`,
  ].filter(Boolean);
  if (causes.length > 0)
    notes.warn(`${name} used ${used} scan${used === 1 ? '' : 's'}: ${causes.join(', and ')}.`, name);
  const [first, last] = [times[0], times.at(-1)].map((time) => (time === undefined ? null : formatTime(time)));
  const coverage = { used, skipped, absent, first, last };
  notes.coverages.push(coverage);
  return coverage;
}
