// The calendars of the CF conventions, and times in them as milliseconds since 1970.
import type { Calendar } from '../../raster/timing.js';
import type { CivilTime } from './dates.js';
import { DAY, parseTimeUnits } from './udunits.js';

const DAYS_BEFORE = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];

/** A calendar is the number of a day, from any origin. Months count from 0. */
type DayCount = (year: number, month: number, day: number) => number;

const gregorian: DayCount = (year, month, day) => new Date(0).setUTCFullYear(year, month, day) / DAY;
const julian: DayCount = (year, month, day) =>
  365 * year + Math.floor((year - (month < 2 ? 1 : 0)) / 4) + DAYS_BEFORE[month] + day - 719_530;
const mixed: DayCount = (year, month, day) =>
  (year * 10_000 + month * 100 + day >= 1582_09_15 ? gregorian : julian)(year, month, day);
const noLeap: DayCount = (year, month, day) => 365 * year + DAYS_BEFORE[month] + day;
const allLeap: DayCount = (year, month, day) => 366 * year + DAYS_BEFORE[month] + (month < 2 ? 0 : 1) + day;
const evenMonths: DayCount = (year, month, day) => 360 * year + 30 * month + day;

const CALENDARS = new Map<string, DayCount>([
  ['standard', mixed],
  ['gregorian', mixed],
  ['utc', mixed],
  ['proleptic_gregorian', gregorian],
  ['iso8601', gregorian],
  ['julian', julian],
  ['noleap', noLeap],
  ['no_leap', noLeap],
  ['365_day', noLeap],
  ['all_leap', allLeap],
  ['366_day', allLeap],
  ['360_day', evenMonths],
  ['360', evenMonths],
]);

/** When a month starts, counting months from year 0. */
function monthStart(calendar: DayCount, months: number): number {
  const year = Math.floor(months / 12);
  return calendar(year, months - 12 * year, 1) * DAY;
}

/**
 * The UTC time that is written with the same date and clock. Days that the real month lacks, such as 30 February,
 * are squeezed into its last second, so that they keep their order and stay apart.
 */
function sameDate(calendar: DayCount, time: number): number {
  if (calendar === gregorian || (calendar === mixed && time >= Date.UTC(1582, 9, 15))) return time;
  const origin = monthStart(calendar, 0);
  let months = Math.floor((4800 * (time - origin)) / (monthStart(calendar, 4800) - origin));
  if (!(months >= -12 && months < 120_012)) return Number.NaN;
  while (monthStart(calendar, months) > time) months--;
  while (monthStart(calendar, months + 1) <= time) months++;
  const start = monthStart(gregorian, months);
  const end = monthStart(gregorian, months + 1);
  const surplus = start + time - monthStart(calendar, months) - end;
  return surplus < 0 ? end + surplus : end - 1000 + Math.floor((1000 * surplus) / (2 * DAY));
}

export function isCalendar(name: string): boolean {
  return CALENDARS.has(name.toLowerCase());
}

const MODEL_CALENDARS = new Map<DayCount | undefined, Calendar>([
  [noLeap, 'noleap'],
  [allLeap, 'all_leap'],
  [evenMonths, '360_day'],
]);

/** The one name of a model's calendar. Undefined for a real one. */
export function modelCalendar(name: string = ''): Calendar | undefined {
  return MODEL_CALENDARS.get(CALENDARS.get(name.toLowerCase()));
}

/** The opposite of `toModelTime`. */
export function fromModelTime(modelTime: number, name: Calendar): number {
  return sameDate(CALENDARS.get(name) as DayCount, modelTime);
}

/** A stored time as milliseconds in the model's own calendar. A day that the model lacks counts as its month's end. */
export function toModelTime(time: number, name: Calendar): number {
  const calendar = CALENDARS.get(name) as DayCount;
  const date = new Date(time);
  const months = 12 * date.getUTCFullYear() + date.getUTCMonth();
  const [start, end] = [monthStart(gregorian, months), monthStart(gregorian, months + 1)];
  const [modelStart, modelEnd] = [monthStart(calendar, months), monthStart(calendar, months + 1)];
  if (modelEnd - modelStart <= end - start || time < end - 1000) return Math.min(modelEnd, modelStart + time - start);
  // Squeezing kept the time to three minutes, and models write theirs on the quarter hour.
  const [least, most] = [time, time + 1].map((ms) => ((ms - end + 1000) * 2 * DAY) / 1000);
  const quarter = Math.ceil(least / 900_000) * 900_000;
  return Math.min(modelEnd - 1, modelStart + end - start + (quarter < most ? quarter : least));
}

function allReal(times: number[]): number[] | undefined {
  return times.every((time) => time >= monthStart(gregorian, 0) && time < Date.UTC(10_000, 0)) ? times : undefined;
}

/** Written dates as times. Undefined unless every one is a date of the calendar. */
export function civilTimes(dates: (CivilTime | undefined)[], calendarName: string): number[] | undefined {
  const calendar = CALENDARS.get(calendarName.toLowerCase());
  const timeOf = (date: CivilTime | undefined): number => {
    if (!date || !calendar) return Number.NaN;
    const start = calendar(date.year, date.month - 1, date.day) * DAY;
    return start < monthStart(calendar, 12 * date.year + date.month)
      ? sameDate(calendar, start + date.clock)
      : Number.NaN;
  };
  return allReal(dates.map(timeOf));
}

/** CF times as milliseconds since 1970. Undefined unless the units, the calendar and every value make sense. */
export function decodeTimes(values: ArrayLike<number>, units: string, calendarName = 'standard'): number[] | undefined {
  const parsed = parseTimeUnits(units);
  const calendar = CALENDARS.get(calendarName.toLowerCase());
  if (!parsed || !calendar) return undefined;
  const { month, day, clock } = parsed.origin;
  // In the Julian calendar the year before 1 is -1.
  const year = parsed.origin.year + (parsed.origin.year < 0 && (calendar === mixed || calendar === julian) ? 1 : 0);
  const origin = calendar(year, month - 1, day) * DAY + clock;
  const first = year * 12 + month - 1;

  const elapsed = (value: number): number => {
    const count = value * parsed.size;
    if (!parsed.inMonths) return count;
    const whole = Math.floor(count);
    const [from, to] = [monthStart(calendar, first + whole), monthStart(calendar, first + whole + 1)];
    return from - monthStart(calendar, first) + (count - whole) * (to - from);
  };
  return allReal(Array.from(values, (value) => sameDate(calendar, Math.round(origin + elapsed(value)))));
}
