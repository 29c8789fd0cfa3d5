// When a field was issued, the time that it is valid for, and the interval that it is a statistic of.
import type { Interval } from '../../../raster/timing.js';
import { damaged } from '../../common/refusals.js';
import type { GribRecord } from '../sections/records.js';
import type { Section } from '../sections/section.js';
import type { Parts } from './templates.js';

export interface Times {
  issued: number;
  time: number;
  interval?: Interval;
}

/** One statistic over time. A field may nest several, the outermost first, as a month's mean of daily maxima does. */
export interface TimeRange {
  /** Code table 4.10. */
  statistic: number;
  count: number;
  unit: number;
}

/** Code table 4.4, in seconds or else in months. */
const SECONDS: Record<number, number | undefined> = {
  0: 60,
  1: 3600,
  2: 86_400,
  10: 10_800,
  11: 21_600,
  12: 43_200,
  13: 1,
};
const MONTHS: Record<number, number | undefined> = { 3: 1, 4: 12, 5: 120, 6: 360, 7: 1200 };
const MISSING_COUNT = 2 ** 32 - 1;
const CMC = 54;

function timeAt(section: Section, octet: number): number {
  const year = section.unsigned(octet, 2);
  const [month, day, hour, minute, second] = [2, 3, 4, 5, 6].map((offset) => section.unsigned(octet + offset));
  const isReal =
    new Date(Date.UTC(year, month - 1, day)).getUTCMonth() === month - 1 && hour <= 24 && minute < 60 && second <= 60;
  if (!isReal || year < 100 || year > 9999)
    throw damaged(`its date ${year}-${month}-${day} ${hour}:${minute}:${second} does not exist`);
  return Date.UTC(year, month - 1, day, hour, minute, second);
}

function after(time: number, count: number, unit: number): number {
  const [seconds, months, date] = [SECONDS[unit], MONTHS[unit], new Date(time)];
  if (count === 0) return time;
  if (!seconds && !months) throw damaged(`its forecast time is in unit ${unit}, which does not exist`);
  return seconds ? time + 1000 * seconds * count : date.setUTCMonth(date.getUTCMonth() + (months as number) * count);
}

/** Such as `6h`, `15min` or `1mo`. */
export function lengthName({ count, unit }: TimeRange): string {
  const seconds = count * (SECONDS[unit] ?? Number.NaN);
  if (Number.isNaN(seconds)) return MONTHS[unit] ? `${count * MONTHS[unit]}mo` : '';
  return seconds % 3600 === 0 ? `${seconds / 3600}h` : seconds % 60 === 0 ? `${seconds / 60}min` : `${seconds}s`;
}

/** Canada's analyses count backwards from their end, in two's complement, where -1 looks like a missing number. */
function countAt({ identification, product }: GribRecord, octet: number): number {
  const count = product.unsigned(octet, 4);
  if (count === MISSING_COUNT && identification.unsigned(6, 2) !== CMC) return count;
  return Math.min(Math.abs(product.signed(octet, 4)), 2 ** 32 - count);
}

export function timeRanges(record: GribRecord, { interval }: Parts): TimeRange[] {
  if (!interval) return [];
  const { product } = record;
  const held = Math.floor((product.bytes.length - interval - 11) / 12);
  return Array.from({ length: Math.max(1, Math.min(product.unsigned(interval + 7), held)) }, (_, index) => {
    const at = interval + 12 + 12 * index;
    return { statistic: product.unsigned(at), unit: product.unsigned(at + 2), count: countAt(record, at + 3) };
  });
}

/** The stated end and length are trusted before the forecast time, which NDFD and Canada do not set to the start. */
function intervalTo(to: number, start: number, { statistic, count, unit }: TimeRange): Interval | undefined {
  // NCEP's own statistics give a number of forecasts in place of a length.
  if (statistic >= 192 && statistic < 255) return undefined;
  const from = count === MISSING_COUNT || !(SECONDS[unit] || MONTHS[unit]) ? start : after(to, -count, unit);
  return new Date(from).getTime() <= to ? { from, to } : undefined;
}

export function timesOf(record: GribRecord, parts: Parts): Times {
  const { identification, product } = record;
  const issued = timeAt(identification, 13);
  if (!parts.forecast) return { issued, time: issued };
  // Some producers give the time that is shown as their reference time, and say so.
  const isShownTime = identification.unsigned(12) === 2;
  const lead = isShownTime || product.isMissing(parts.forecast + 4, 4) ? 0 : product.signed(parts.forecast + 4, 4);
  const unit = product.unsigned(parts.forecast + 3);
  if (!parts.interval) return { issued, time: after(issued, lead, unit) };
  const time = timeAt(product, parts.interval);
  const start = SECONDS[unit] || MONTHS[unit] ? after(issued, lead, unit) : Number.NaN;
  return { issued, time, interval: intervalTo(time, start, timeRanges(record, parts)[0]) };
}
