// How much of its span a reduction really saw.
import type { Coverage } from '../../api/answers.js';
import { formatTime } from '../../config/time.js';
import type { QueryRun } from '../evaluator/run/query-run.js';
import type { Period } from './lookup.js';
import { warn } from './notes.js';

interface Survey {
  name: string;
  layer: string;
  span: Period;
  /** Of all the layer's scenes in the span, oldest first. */
  times: readonly number[];
  used: number;
}

/** Jitter must not make a scan seem absent at an end of the span. */
const END_SLACK_STEPS = 0.05;

/** How many more scenes the span would hold at the layer's median step. Scans that are yet to come do not count. */
function absentScans({ span, times }: Survey): number {
  const steps = times.slice(1).map((time, i) => time - times[i]);
  if (steps.length === 0) return 0;
  const usual = steps.toSorted((a, b) => a - b)[(steps.length - 1) >> 1];
  const [first, last] = [times[0], times[times.length - 1]];
  const ends = [first - (span.from ?? first), Math.min(span.to ?? last, Date.now()) - 1 - last];
  // A scan that falls exactly on an end belongs to the span.
  const atEnd = (ms: number): number => (ms % usual === 0 ? ms / usual : Math.floor(ms / usual - END_SLACK_STEPS));
  const absent = [...steps.map((step) => Math.round(step / usual) - 1), ...ends.map(atEnd)];
  return absent.reduce((sum, count) => sum + Math.max(0, count), 0);
}

/** Warns of whatever is missing. */
export function coverageOf(run: QueryRun, survey: Survey): Coverage {
  const { layer, times, used } = survey;
  const name = survey.name.slice(0, 100);
  const [skipped, absent] = [times.length - used, absentScans(survey)];
  const causes = [
    times.length === 0 && `${layer} has no scene in its span`,
    skipped > 0 && `${skipped} lacked another layer or a prev`,
    absent > 0 && `about ${absent} more would be there at the usual step of ${layer}`,
  ].filter(Boolean);
  if (causes.length > 0)
    warn(run, `${name} used ${used} scan${used === 1 ? '' : 's'}: ${causes.join(', and ')}.`, name);
  const [first, last] = [times[0], times.at(-1)].map((time) => (time === undefined ? null : formatTime(time)));
  return { used, skipped, absent, first, last };
}
