// The rhythm of a layer's scans, in the layer's own calendar.
import { fromModelTime, toModelTime } from '../../../formats/times/calendars.js';
import type { Calendar } from '../../../raster/timing.js';

/** How many steps it takes to tell a layer's usual one. */
export const STEPS_WANTED = 12;

const DAY = 86_400_000;

/** A layer's usual step, and the clock by which its steps are even. */
export interface Step {
  size: number;
  clock(time: number): number;
  /** About as long. */
  ms: number;
}

const realClock = (time: number): number => time;

/** From a stored time to milliseconds by which all of a calendar's days are equally long. */
export function clockOf(calendar: Calendar | undefined): Step['clock'] {
  return calendar ? (time) => toModelTime(time, calendar) : realClock;
}

/** The time that is `ms` earlier. In a year of 360 days, two days before 1 March is 29 February. */
export function earlier(time: number, ms: number, calendar: Calendar | undefined): number {
  if (!calendar || ms === 0) return time - ms;
  const found = fromModelTime(toModelTime(time, calendar) - ms, calendar);
  // A model's calendar has no dates before year 0, and so no scenes there either.
  return Number.isNaN(found) ? time - ms : found;
}

/** Months since year 0, with the part of the month that has gone. */
function inMonths(time: number): number {
  const date = new Date(time);
  const [year, month] = [date.getUTCFullYear(), date.getUTCMonth()];
  const [start, end] = [month, month + 1].map((one) => new Date(0).setUTCFullYear(year, one, 1));
  return 12 * year + month + (time - start) / (end - start);
}

function medianStep(times: readonly number[], clock: Step['clock']): number {
  const steps = new Float64Array(times.length - 1);
  let isEven = true;
  for (let i = 0, before = clock(times[0]); i < steps.length; i++) {
    const now = clock(times[i + 1]);
    steps[i] = now - before;
    isEven &&= steps[i] === steps[0];
    before = now;
  }
  return isEven ? steps[0] : steps.sort()[(steps.length - 1) >> 1];
}

/** The median step between times, oldest first. Undefined for fewer than two. */
export function usualStep(times: readonly number[], calendar: Calendar | undefined): Step | undefined {
  if (times.length < 2) return undefined;
  const clock = clockOf(calendar);
  const ms = medianStep(times, clock);
  const months = ms >= 27.5 * DAY ? medianStep(times, inMonths) : 0;
  // Months differ in length, so monthly and yearly scans are even only when counted in months.
  const isMonthly = months > 0.5 && Math.abs(months - Math.round(months)) < 0.04;
  return isMonthly ? { size: Math.round(months), clock: inMonths, ms } : { size: ms, clock, ms };
}

const UNITS = [
  ['d', DAY],
  ['h', 3_600_000],
  ['m', 60_000],
  ['s', 1000],
] as const;

/** A short duration, as a query would give it, that is no less than `ms` and near to it. */
export function durationOver(ms: number): string {
  const [unit, size] = UNITS.find(([, size]) => ms % size === 0 || ms >= 5 * size) ?? UNITS[3];
  return `${Math.ceil(ms / size)}${unit}`;
}
