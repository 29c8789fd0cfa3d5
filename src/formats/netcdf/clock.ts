// Finding the variable that says when each step of another is, and reading it.
import { tooLarge } from '../common/refusals.js';
import { type Dataset, type Gridded, listedIn, resolve, shortName, type Variable } from '../datasets/dataset.js';
import { readVector } from '../datasets/packing.js';
import { civilTimes, decodeTimes, isCalendar } from '../times/calendars.js';
import { digitsOfUnits, numberDate, parseCivilTime } from '../times/dates.js';
import { hasTimeUnits, parseTimeUnits } from '../times/udunits.js';
import { coordinateOf, localName } from './axes.js';

const MAX_STEPS = 1_000_000;
const USUAL_NAMES = ['time', 'valid_time', 't', 'Times', 'Time', 'times', 'date', 'datetime', 'time_str', 'timestamp'];
const TIME_NAME = /^((valid_?)?(times?|dates?)|date_?time|time_?(str(ing)?|stamp)|years?)$/i;

export interface Clock {
  /** One for each step along `axis`, or a single one if that is -1. */
  times?: number[];
  axis: number;
  /** The variable that holds `times`. */
  variable?: Variable;
  /** A time coordinate that could not be read, and the axis that it runs along. */
  unread?: { problem: string; axis: number };
}

function isCf({ type, attributes }: Variable): boolean {
  return type !== undefined && hasTimeUnits(attributes.text('units'));
}

function claimsTime(variable: Variable): boolean {
  const { attributes } = variable;
  return (
    isCf(variable) ||
    TIME_NAME.test(localName(variable)) ||
    attributes.text('standard_name') === 'time' ||
    attributes.text('axis') === 'T' ||
    digitsOfUnits(attributes.text('units')) !== undefined
  );
}

/** Numbers without units are taken for dates only if each spells one of our own era. */
function guessDigits(name: string, units: string, values: Float64Array): number | undefined {
  const isYears = /^(years?|yr)$/i.test(units || name);
  if (!isYears && !/^(1|none|date|)$/i.test(units)) return undefined;
  const digits = `${Math.floor(values[0])}`.length;
  const isOfOurEra = (value: number): boolean =>
    value / 10 ** (digits - 4) >= 1800 && value / 10 ** (digits - 4) < 2200;
  return (isYears ? [4] : [6, 8, 10, 12, 14]).includes(digits) && values.every(isOfOurEra) ? digits : undefined;
}

/** The times, or else what is wrong with them. */
function readTimes(clock: Variable): number[] | string {
  const { name, attributes, shape } = clock;
  if (shape[0] > MAX_STEPS)
    throw tooLarge(
      `${shape[0]} times`,
      `Cut it into parts with: ncks -d ${shortName(clock.dimensions[0])},FIRST,LAST IN OUT.nc`,
    );
  const quoted = (text: string): string => JSON.stringify(text.slice(0, 80));
  const units = attributes.text('units') ?? '';
  const calendar = attributes.text('calendar') || undefined;
  if (calendar && !isCalendar(calendar)) return `the calendar ${quoted(calendar)} of ${name} is not understood`;
  if (!clock.type) {
    const texts = clock.readText?.() ?? [];
    const timesOf = (some: string[]): number[] | undefined =>
      civilTimes(some.map(parseCivilTime), calendar ?? 'iso8601');
    const times = texts.length > 0 ? timesOf(texts) : undefined;
    return times ?? `the date ${quoted(texts.find((text) => !timesOf([text])) ?? '')} in ${name} is not understood`;
  }
  const values = readVector(clock);
  const missing = `${name} has values that are missing or are no dates in its units ${quoted(units)}`;
  if (parseTimeUnits(units)) return decodeTimes(values, units, calendar) ?? missing;
  const stated = digitsOfUnits(units);
  const digits = stated ?? guessDigits(localName(clock), units, values);
  const dates = digits ? Array.from(values, (value) => numberDate(value, digits)) : [undefined];
  const unknown = units ? `the units ${quoted(units)} of ${name} are not understood` : `${name} has no units`;
  return civilTimes(dates, calendar ?? 'iso8601') ?? (stated ? missing : unknown);
}

export function clockOf(dataset: Dataset, { variable, rowAxis, colAxis }: Gridded): Clock {
  const { shape, dimensions } = variable;
  const others = shape.flatMap((_, axis) => (axis === rowAxis || axis === colAxis ? [] : [axis]));
  // Text may have one more dimension, along its characters.
  const stepsOf = (clock: Variable): readonly number[] => (clock.isCharacters ? clock.shape.slice(0, -1) : clock.shape);
  const axisOf = (clock: Variable): number =>
    others.find(
      (axis) =>
        stepsOf(clock).length === 1 && clock.dimensions[0] === dimensions[axis] && clock.shape[0] >= shape[axis],
    ) ?? -1;
  // Forecasts also carry the time when they were made, which is not the time that they show.
  const rank = (clock: Variable): number =>
    (/reference|reftime/.test(`${clock.attributes.text('standard_name')} ${clock.name}`) ? 4 : 0) +
    (shape[axisOf(clock)] > 1 ? 0 : 2) +
    (isCf(clock) ? 0 : 1);
  const candidates = [
    ...others.flatMap((axis) => coordinateOf(dataset, variable, axis) ?? []).sort((a, b) => b.shape[0] - a.shape[0]),
    ...listedIn(dataset, variable, 'coordinates'),
    ...others.flatMap((axis) => dataset.variables.get(dimensions[axis]) ?? []),
    ...USUAL_NAMES.flatMap((name) => resolve(dataset, variable, name) ?? []),
  ]
    .filter((other) => (axisOf(other) >= 0 || stepsOf(other).every((length) => length === 1)) && claimsTime(other))
    .sort((a, b) => rank(a) - rank(b));

  let unread: Clock['unread'];
  for (const clock of new Set(candidates)) {
    const [times, axis] = [readTimes(clock), axisOf(clock)];
    if (typeof times === 'string') unread ??= { problem: times, axis };
    else {
      const other = unread?.axis === axis ? undefined : unread;
      return { times: times.slice(0, shape[axis]), axis, variable: clock, unread: other };
    }
  }
  return { axis: -1, unread };
}
