// Units of time as UDUNITS-2 writes them, such as "3 hours since 1992-10-8 15:15:42.5 -6:00".
import { type CivilTime, parseCivilTime, zoneMinutes } from './dates.js';

export const DAY = 86_400_000;

/** A product of units: `size` times milliseconds to the power `fixed`, times calendar months to the power `months`. */
interface Quantity {
  size: number;
  fixed: number;
  months: number;
}

export interface TimeUnits {
  /** The length of one unit, in milliseconds or, with `inMonths`, in months of the calendar. */
  size: number;
  inMonths: boolean;
  origin: CivilTime;
}

const seconds = (count: number): Quantity => ({ size: 1000 * count, fixed: 1, months: 0 });
const days = (count: number): Quantity => seconds(86_400 * count);
const months = (size: number): Quantity => ({ size, fixed: 0, months: 1 });

/** Names take any case, a plural and a prefix. */
const NAMES = new Map<string, Quantity>(
  Object.entries({
    second: seconds(1),
    sec: seconds(1),
    minute: seconds(60),
    min: seconds(60),
    hour: seconds(3600),
    hr: seconds(3600),
    day: days(1),
    week: days(7),
    fortnight: days(14),
    month: months(1),
    year: months(12),
    yr: months(12),
    eon: months(12e9),
    shake: seconds(1e-8),
    jiffy: seconds(0.01),
    jiffie: seconds(0.01),
    common_year: days(365),
    leap_year: days(366),
    julian_year: days(365.25),
    gregorian_year: days(365.2425),
    tropical_year: seconds(3.15569259747e7),
    sidereal_year: seconds(3.155815e7),
    work_year: seconds(2056 * 3600),
    lunar_month: days(29.530589),
    sidereal_month: days(27.321661),
    tropical_month: days(27.321582),
    work_month: seconds(2056 * 300),
    sidereal_day: seconds(86_164.09),
    sidereal_hour: seconds(3590.17),
    sidereal_minute: seconds(59.83617),
    sidereal_second: seconds(0.9972696),
  }),
);
const SYMBOLS = new Map<string, Quantity>(
  Object.entries({ s: seconds(1), h: seconds(3600), d: days(1), a: months(12) }),
);
const PREFIXES: [name: string, symbols: string[], factor: number][] = [
  ['', [''], 1],
  ['atto', ['a'], 1e-18],
  ['femto', ['f'], 1e-15],
  ['pico', ['p'], 1e-12],
  ['nano', ['n'], 1e-9],
  ['micro', ['u', 'µ', 'μ'], 1e-6],
  ['milli', ['m'], 1e-3],
  ['centi', ['c'], 1e-2],
  ['deci', ['d'], 0.1],
  ['deka', ['da'], 10],
  ['hecto', ['h'], 100],
  ['kilo', ['k'], 1e3],
  ['mega', ['M'], 1e6],
  ['giga', ['G'], 1e9],
  ['tera', ['T'], 1e12],
];

const MAX_LENGTH = 200;
const SHIFT = /^(.+?)(?:\s*@\s*|\s+(?:since|after|from|ref)\s+)(.+)$/is;
const TOKEN =
  /\s*(?:(?:\^|\*\*)[+-]?\d+|(?<=[\p{L})])[+-]?\d+|(?<![\p{L})])\.\d+|\d+\.?\d*(?:e[+-]?\d+)?|[\p{L}_]+|\S)/giu;
/** Each part of a date or clock is either set apart or packed, and all but the first may be left off. */
const DATE = /^([+-]?\d{1,4})(?:-(\d\d?)(?:-(\d\d?))?|(\d\d?)(\d\d?)?)?(?![\d/.:])/;
const CLOCK = /^(?:[t_]|\s)\s*(\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?|(\d\d?)(\d\d?(?:\.\d*)?)?)?(?![\d.:])/i;

function named(word: string): Quantity | undefined {
  const lower = word.toLowerCase();
  for (const [name, symbols, factor] of PREFIXES) {
    const rests = [
      ...(lower.startsWith(name) ? [word.slice(name.length)] : []),
      ...symbols.flatMap((symbol) => (word.startsWith(symbol) ? [word.slice(symbol.length)] : [])),
    ];
    for (const rest of rests) {
      const unit = SYMBOLS.get(rest) ?? NAMES.get(rest.toLowerCase().replace(/s$/, ''));
      if (unit) return { ...unit, size: unit.size * factor };
    }
  }
  return word === lower ? undefined : named(lower);
}

function times(a: Quantity, b: Quantity, power: number): Quantity {
  return { size: a.size * b.size ** power, fixed: a.fixed + b.fixed * power, months: a.months + b.months * power };
}

/** Takes factors from the front of `tokens`, up to a closing bracket or the end. */
function product(tokens: string[]): Quantity | undefined {
  let result: Quantity | undefined;
  while (tokens.length > 0 && tokens[0] !== ')') {
    const divides = result !== undefined && /^(\/|per)$/i.test(tokens[0]);
    if (divides || (result && /^[*.·-]$/.test(tokens[0]))) tokens.shift();
    const token = tokens.shift() ?? '';
    const isNumber = /^\.?\d/.test(token);
    const factor =
      token === '(' ? product(tokens) : isNumber ? { size: Number(token), fixed: 0, months: 0 } : named(token);
    if (!factor || (token === '(' && tokens.shift() !== ')')) return undefined;
    const power = tokens[0]?.startsWith('^') ? Number(tokens.shift()?.slice(1)) : 1;
    result = times(result ?? { size: 1, fixed: 0, months: 0 }, factor, divides ? -power : power);
  }
  return result;
}

function parseLength(text: string): Omit<TimeUnits, 'origin'> | undefined {
  const tokens = [...text.matchAll(TOKEN)].map(({ 0: token, index }) => {
    // A whole number straight after a unit is its power, as in "s-1".
    const isPower = /^[+-]?\d+$/.test(token) && /[\p{L})]/u.test(text[index - 1] ?? '');
    return isPower ? `^${token}` : token.trim().replace(/^\*\*(?=.)/, '^');
  });
  const unit = product(tokens);
  if (!unit || tokens.length > 0 || !(unit.size > 0 && unit.size < Infinity)) return undefined;
  const isTime = unit.fixed + unit.months === 1 && unit.fixed * unit.months === 0;
  return isTime ? { size: unit.size, inMonths: unit.months === 1 } : undefined;
}

function parseOrigin(text: string): CivilTime | undefined {
  const date = DATE.exec(text);
  if (!date) return undefined;
  const clock = CLOCK.exec(text.slice(date[0].length));
  const zone = zoneMinutes(text.slice(date[0].length + (clock?.[0].length ?? 0)));
  const [year, month, day] = [date[1], date[2] ?? date[4] ?? 1, date[3] ?? date[5] ?? 1].map(Number);
  const [hour, minute, second] = [clock?.[1], clock?.[2] ?? clock?.[4], clock?.[3] ?? clock?.[5]].map((part) =>
    Number(part ?? 0),
  );
  const isReal = month >= 1 && month <= 12 && day >= 1 && day <= 31 && hour <= 24 && minute < 60 && second < 61;
  if (zone === undefined || !isReal) return undefined;
  return { year, month, day, clock: ((hour * 60 + minute - zone) * 60 + second) * 1000 };
}

/** Whether units claim to count time from some origin, even if they cannot be read. */
export function hasTimeUnits(units: string = ''): boolean {
  if (units.length > MAX_LENGTH) return false;
  const length = SHIFT.exec(units)?.[1];
  return length !== undefined && (/^\w+\s+since\s/i.test(units) || parseLength(length) !== undefined);
}

/** Beyond UDUNITS, the origin may be in any form that `parseCivilTime` reads, such as Ferret's 01-JAN-1900. */
export function parseTimeUnits(units: string): TimeUnits | undefined {
  const parts = units.length > MAX_LENGTH ? null : SHIFT.exec(units.trim());
  const length = parts && parseLength(parts[1]);
  const origin = parts && (parseOrigin(parts[2]) ?? parseCivilTime(parts[2]));
  return length && origin ? { ...length, origin } : undefined;
}
