const DAY = 86_400_000;
const UNITS: [RegExp, number][] = [
  [/^(nanosec(ond)?s?|ns)$/, 1e-6],
  [/^(microsec(ond)?s?|us)$/, 1e-3],
  [/^(millisec(ond)?s?|msecs?|ms)$/, 1],
  [/^(sec(ond)?s?|s)$/, 1000],
  [/^min(ute)?s?$/, 60_000],
  [/^(hours?|hrs?|h)$/, 3_600_000],
  [/^(days?|d)$/, DAY],
  [/^weeks?$/, 7 * DAY],
];
const SINCE =
  /^(\w+)\s+since\s+(-?\d{1,4})(?:-(\d\d?)(?:-(\d\d?))?)?(?:[t\s_]\s*(\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?)?\s*(?:z|utc|gmt)?\s*(?:([+-]?)(\d\d?)(?::?(\d\d))?)?$/;
const DAYS_BEFORE = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];

/** A calendar is the number of a day, from any origin. Months count from 0. */
type Calendar = (year: number, month: number, day: number) => number;

const gregorian: Calendar = (year, month, day) => new Date(0).setUTCFullYear(year, month, day) / DAY;
const julian: Calendar = (year, month, day) =>
  365 * year + Math.floor((year - (month < 2 ? 1 : 0)) / 4) + DAYS_BEFORE[month] + day - 719_530;
const mixed: Calendar = (year, month, day) =>
  (year * 10_000 + month * 100 + day >= 1582_09_15 ? gregorian : julian)(year, month, day);
const noLeap: Calendar = (year, month, day) => 365 * year + DAYS_BEFORE[month] + day;
const allLeap: Calendar = (year, month, day) => 366 * year + DAYS_BEFORE[month] + (month < 2 ? 0 : 1) + day;
const evenMonths: Calendar = (year, month, day) => 360 * year + 30 * month + day;

const CALENDARS = new Map<string, Calendar>([
  ['standard', mixed],
  ['gregorian', mixed],
  ['utc', mixed],
  ['proleptic_gregorian', gregorian],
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
function monthStart(calendar: Calendar, months: number): number {
  const year = Math.floor(months / 12);
  return calendar(year, months - 12 * year, 1) * DAY;
}

/**
 * The UTC time that is written with the same date and clock. Days that the real month lacks, such as 30 February,
 * are squeezed into its last second, so that they keep their order and stay apart.
 */
function sameDate(calendar: Calendar, time: number): number {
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

export function hasTimeUnits(units: string | undefined): boolean {
  return /^\w+\s+since\s/i.test(units ?? '');
}

/** CF times as milliseconds since 1970. Undefined unless the units, the calendar and every value make sense. */
export function decodeTimes(values: ArrayLike<number>, units: string, calendarName = 'standard'): number[] | undefined {
  const parts = SINCE.exec(units.trim().toLowerCase());
  const calendar = CALENDARS.get(calendarName.toLowerCase());
  if (!parts || !calendar) return undefined;
  const [, unit, year, month = 1, day = 1, hour = 0, minute = 0, second = 0, sign, zoneHour = 0, zoneMinute = 0] =
    parts;
  if (Number(month) < 1 || Number(month) > 12 || Number(day) < 1 || Number(day) > 31) return undefined;
  const zone = (sign === '-' ? -1 : 1) * (Number(zoneHour) * 60 + Number(zoneMinute));
  const clock = ((Number(hour) * 60 + Number(minute) - zone) * 60 + Number(second)) * 1000;
  const origin = calendar(Number(year), Number(month) - 1, Number(day)) * DAY + clock;
  const step = UNITS.find(([pattern]) => pattern.test(unit))?.[1];
  const monthsPerUnit = /^months?$/.test(unit) ? 1 : /^(common_)?years?$/.test(unit) ? 12 : Number.NaN;
  const first = Number(year) * 12 + Number(month) - 1;

  const elapsed = (value: number): number => {
    if (step) return value * step;
    const whole = Math.floor(value * monthsPerUnit);
    const [from, to] = [monthStart(calendar, first + whole), monthStart(calendar, first + whole + 1)];
    return from - monthStart(calendar, first) + (value * monthsPerUnit - whole) * (to - from);
  };
  const times = Array.from(values, (value) => sameDate(calendar, Math.round(origin + elapsed(value))));
  return times.every((time) => time >= monthStart(gregorian, 0) && time < Date.UTC(10_000, 0)) ? times : undefined;
}
