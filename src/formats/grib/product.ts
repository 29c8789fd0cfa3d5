// Sections 1 and 4: what a field is, who made it, and the time that it is valid for.

import { damaged, unsupported } from '../common/refusals.js';
import { levelName, numberName } from './levels.js';
import { MRMS_DISCIPLINE, MRMS_USUAL_MARKS, MRMS_VOLUMES, mrmsParameter } from './mrms.js';
import { commonParameter, type Parameter } from './parameters.js';
import { producerName } from './producers.js';
import type { GribRecord, Section } from './sections.js';

export interface Product extends Parameter {
  producer: string;
  /** What sets it apart from the plain parameter, such as `acc1h` or `member3`. */
  qualifiers: string[];
  level: string | undefined;
  issued: number;
  time: number;
  isKnown: boolean;
}

interface Template {
  /** How many octets come between the parameter and what template 4.0 has next. */
  shift?: number;
  kind?: 'member' | 'derived' | 'probability' | 'percentile' | 'area';
  /** The octet at which the end of an interval begins. */
  interval?: number;
}

const TEMPLATES: Record<number, Template | undefined> = {
  0: {},
  1: { kind: 'member' },
  2: { kind: 'derived' },
  5: { kind: 'probability' },
  6: { kind: 'percentile' },
  7: {},
  8: { interval: 35 },
  9: { kind: 'probability', interval: 48 },
  10: { kind: 'percentile', interval: 36 },
  11: { kind: 'member', interval: 38 },
  12: { kind: 'derived', interval: 37 },
  15: { kind: 'area' },
  40: { shift: 2 },
  41: { shift: 2, kind: 'member' },
  42: { shift: 2, interval: 37 },
  48: { shift: 24 },
  60: { kind: 'member' },
  61: { kind: 'member', interval: 45 },
};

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
/** Code tables 4.10 and 4.7. */
const STATISTICS = ['mean', 'acc', 'max', 'min', 'diff', 'rms', 'std'];
const DERIVED = ['ensmean', 'ensweighted', 'ensstd', 'ensnormstd', 'ensspread'];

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

function lengthName(count: number, unit: number): string {
  const seconds = count * (SECONDS[unit] ?? Number.NaN);
  if (Number.isNaN(seconds)) return MONTHS[unit] ? `${count * MONTHS[unit]}mo` : '';
  return seconds % 3600 === 0 ? `${seconds / 3600}h` : seconds % 60 === 0 ? `${seconds / 60}min` : `${seconds}s`;
}

function kindName(product: Section, { kind, shift = 0 }: Template): string[] {
  if (!kind) return [];
  const code = product.unsigned(35 + shift);
  if (kind === 'member') return [`member${product.unsigned(36 + shift)}`];
  if (kind === 'derived') return [DERIVED[code] ?? `ens${code}`];
  if (kind === 'area') return [`area${STATISTICS[code] ?? code}`];
  if (kind === 'percentile') return [`p${code}`];
  const [low, high] = [38, 43].map((octet) => numberName(product.scaled(octet) ?? 0));
  const tests = [`below${low}`, `above${high}`, `from${low}to${high}`, `above${low}`, `below${high}`];
  return [`prob_${tests[product.unsigned(37)] ?? `type${product.unsigned(37)}_${low}`}`];
}

export function productOf({ discipline, identification, product, grid }: GribRecord): Product {
  const number = product.unsigned(8, 2);
  const template = TEMPLATES[number];
  if (!template) throw unsupported(`is GRIB2 with product template 4.${number}`);
  const { shift = 0, interval, kind } = template;
  const [centre, category, code] = [identification.unsigned(6, 2), product.unsigned(10), product.unsigned(11)];
  const isMrms = discipline === MRMS_DISCIPLINE;
  const known = isMrms ? mrmsParameter(category, code) : commonParameter(centre, discipline, category, code);
  const parameter = known ?? {
    name: `var${discipline}_${category}_${code}`,
    description: `GRIB2 parameter ${discipline}.${category}.${code}`,
    marks: isMrms ? MRMS_USUAL_MARKS : undefined,
  };

  const qualifiers = [...(shift > 0 ? [`species${product.unsigned(12, 2)}`] : []), ...kindName(product, template)];
  const statistic = interval && product.unsigned(interval + 12);
  if (interval)
    qualifiers.push(
      (STATISTICS[statistic as number] ?? 'over') +
        lengthName(product.unsigned(interval + 15, 4), product.unsigned(interval + 14)),
    );
  // A rate that is accumulated is an amount.
  const units =
    kind === 'probability'
      ? '%'
      : statistic === 1
        ? parameter.units?.replace(/ s-1$/, '').replace(/^W /, 'J ')
        : parameter.units;

  const issued = timeAt(identification, 13);
  // Some producers give the time that is shown as their reference time, and say so.
  const isShownTime = identification.unsigned(12) === 2;
  const lead = isShownTime || product.isMissing(19 + shift, 4) ? 0 : product.signed(19 + shift, 4);
  return {
    ...parameter,
    units,
    producer: producerName(centre, product.unsigned(14 + shift), grid),
    qualifiers,
    level: isMrms && category !== MRMS_VOLUMES ? undefined : levelName(product, 23 + shift),
    issued,
    time: interval ? timeAt(product, interval) : after(issued, lead, product.unsigned(18 + shift)),
    isKnown: known !== undefined,
  };
}
