// Dates that are written out, as text or as the digits of a number.

/** A date in some calendar. Months and days count from 1. */
export interface CivilTime {
  year: number;
  month: number;
  day: number;
  /** Milliseconds from the day's start to the time in UTC, so a zone can take it outside the day. */
  clock: number;
}

const DAY = 86_400_000;
const MAX_LENGTH = 100;
const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
const MONTH = `(?<name>${MONTHS.join('|')})[a-z]*`;
/** A date such as 03/04/2020 is left out, because it is March in one country and April in another. */
const DATES = [
  /^(?<year>\d{4})(?<mark>[-/.:_])(?<month>\d\d?)\k<mark>(?<day>\d\d?)(?!\d)/,
  /^(?<year>\d{4})(?<month>\d\d)(?<day>\d\d)(?=(\d\d){0,3}(?!\d))/,
  /^(?<year>\d{4})-?(?<ordinal>\d{3})(?=(\d{4}|\d{6})?(?!\d))/,
  /^(?<year>\d{4})(-?(?<month>\d\d))?$/,
  new RegExp(`^(?:[a-z]{3,9},? )?(?<day>\\d\\d?)[- ]?${MONTH}[- ]?(?<year>\\d{4})(?!\\d)`),
  new RegExp(`^(?<year>\\d{4})[- ]${MONTH}[- ](?<day>\\d\\d?)(?!\\d)`),
  new RegExp(`^${MONTH} (?<day>\\d\\d?),? (?<year>\\d{4})(?!\\d)`),
  // NCL, which the clock in brackets gives away, puts the month first.
  /^(?<month>\d\d)\/(?<day>\d\d)\/(?<year>\d{4})(?= \(\d\d:\d\d\)$)/,
];
const CLOCK = /^[t_;, ]*\(?(\d\d|\d(?=:))(?:[:_]?(\d\d)(?:[:_]?(\d\d(?:[.,]\d+)?))?)?\)?(?![\d:])/;
const ZONE = /^\s*(?:z|utc?|gmt)?(?:(?:\s*([+-])|\s+)(\d\d?)(?::(\d\d?)|(\d\d))?)?\s*(?:z|utc|gmt)?$/i;

/** How far a zone such as `Z`, `UTC`, `-6` or `+05:30` is ahead of UTC. No zone at all is UTC. */
export function zoneMinutes(text: string): number | undefined {
  const parts = ZONE.exec(text);
  if (!parts) return undefined;
  const [hours, minutes] = [Number(parts[2] ?? 0), Number(parts[3] ?? parts[4] ?? 0)];
  return hours < 24 && minutes < 60 ? (parts[1] === '-' ? -1 : 1) * (hours * 60 + minutes) : undefined;
}

/** ISO 8601 in its long and packed forms, WRF's `2020-01-31_12:00:00`, and dates that name the month. */
export function parseCivilTime(given: string): CivilTime | undefined {
  const text = given.length > MAX_LENGTH ? '' : given.trim().toLowerCase();
  const date = DATES.map((pattern) => pattern.exec(text)).find(Boolean);
  if (!date?.groups) return undefined;
  const { year, name, month = name ? MONTHS.indexOf(name) + 1 : 1, day = 1, ordinal = 1 } = date.groups;
  const clock = CLOCK.exec(text.slice(date[0].length));
  const zone = zoneMinutes(text.slice(date[0].length + (clock?.[0].length ?? 0)));
  const [hour, minute, second] = [1, 2, 3].map((part) => Number(clock?.[part]?.replace(',', '.') ?? 0));
  const isReal = +month >= 1 && +month <= 12 && +day >= 1 && +day <= 31 && +ordinal >= 1 && +ordinal <= 366;
  if (!isReal || zone === undefined || hour > 24 || minute >= 60 || second >= 61) return undefined;
  const sinceMidnight = Math.round(((hour * 60 + minute - zone) * 60 + second) * 1000);
  return { year: +year, month: +month, day: +day, clock: (+ordinal - 1) * DAY + sinceMidnight };
}

/** A written date as milliseconds since 1970. Undefined unless it is a real one. */
export function parseDate(text: string): number | undefined {
  const civil = parseCivilTime(text);
  if (!civil) return undefined;
  const date = new Date(0);
  date.setUTCFullYear(civil.year, civil.month - 1, civil.day);
  return date.getUTCDate() === civil.day ? date.getTime() + civil.clock : undefined;
}

/** Units that spell out the digits of a date, and how many digits that makes. A fraction is of the last part. */
const LAYOUTS: [RegExp, number][] = [
  [/^(yyyy|year as %y(\.%f)?)$/, 4],
  [/^(yyyymm|month as %y%m(\.%f)?|%y%m)$/, 6],
  [/^(yyyy(ddd|jjj|doy)|%y%j)$/, 7],
  [/^(yyyymmdd(\.\w+)?|day as %y%m%d(\.%f)?|%y%m%d)$/, 8],
  [/^(yyyymmddhh|%y%m%d%h)$/, 10],
  [/^(yyyymmddhh(mm|mn|nn)|%y%m%d%h%m)$/, 12],
  [/^(yyyymmddhh(mm|mn|nn)ss|%y%m%d%h%m%s)$/, 14],
];

export function digitsOfUnits(units: string = ''): number | undefined {
  const plain = units.toLowerCase().replace(/(?<=[ymdh])[-/: _](?=[mdhs]{2})/g, '');
  return LAYOUTS.find(([pattern]) => pattern.test(plain))?.[1];
}

/** The date that a number of so many digits spells, such as 20200101.5 for noon on New Year's Day. */
export function numberDate(value: number, digits: number): CivilTime | undefined {
  const whole = Math.floor(value);
  const text = `${whole}`.padStart(digits, '0');
  const civil = whole >= 0 && text.length === digits ? parseCivilTime(text) : undefined;
  if (!civil || value === whole) return civil;
  const { year, month } = civil;
  const start = Date.UTC(year, month - 1);
  const lengths = [Date.UTC(year + 1, 0) - start, Date.UTC(year, month) - start, DAY, DAY, 3_600_000, 60_000, 1000];
  const length = lengths[[4, 6, 7, 8, 10, 12, 14].indexOf(digits)];
  // The fraction is good to less than a millisecond only, and writers mean whole seconds.
  return { ...civil, clock: civil.clock + 1000 * Math.round(((value - whole) * length) / 1000) };
}
