import type { Field, ReadOptions } from '../common/raster-file.js';
import { misfit } from '../common/refusals.js';
import {
  attributesAround,
  type Dataset,
  type Gridded,
  listedIn,
  shortName,
  type Variable,
} from '../datasets/dataset.js';
import { readValues } from '../datasets/packing.js';
import { decodeTimes, modelCalendar } from '../times/calendars.js';
import { statedTime } from '../times/stated-time.js';
import { hasTimeUnits } from '../times/udunits.js';
import { clockOf } from './clock.js';
import { intervalsOf } from './intervals.js';

/** One 2-D slice of a variable. */
export interface Slice extends Pick<Field, 'time' | 'interval' | 'calendar'> {
  at: number[];
}

export interface Slices {
  slices: Slice[];
  /** A time that the file gives, but that could not be read. */
  timeProblem?: string;
  /** Set when there are no slices for want of `--select`: the dimensions that need it, and the advice. */
  unselected?: { ranges: string; advice: string };
}

/** Where a slice of a variable lies along the dimensions of its clock. */
function indexIn(clock: Variable, variable: Variable, { at }: Slice): number[] {
  return clock.dimensions.map((name, axis) => (clock.shape[axis] > 1 && at[variable.dimensions.indexOf(name)]) || 0);
}

/** Slices that a clock has dated, with its calendar and their intervals. */
function withTiming(dataset: Dataset, variable: Variable, clock: Variable, slices: Slice[]): Slice[] {
  const calendar = modelCalendar(clock.attributes.text('calendar'));
  const indexes = slices.map((slice) => indexIn(clock, variable, slice));
  const intervals = intervalsOf(dataset, variable, clock, indexes);
  return slices.map((slice, step) => ({
    ...slice,
    ...(intervals[step] && { interval: intervals[step] }),
    ...(calendar && { calendar }),
  }));
}

/** Forecasts from several runs give the time shown for each pair of run and lead time. */
function byValidTimes(dataset: Dataset, variable: Variable, slices: Slice[]): Slice[] | undefined {
  const table = listedIn(dataset, variable, 'coordinates').find(
    ({ type, shape, dimensions, attributes }) =>
      type &&
      shape.length > 1 &&
      hasTimeUnits(attributes.text('units')) &&
      dimensions.every((name, axis) => variable.shape.slice(0, -2)[variable.dimensions.indexOf(name)] === shape[axis]),
  );
  if (!table) return undefined;
  const window = { col: 0, row: 0, width: 1, height: 1 };
  const values = slices.map(
    (slice) => readValues(table, { at: indexIn(table, variable, slice), rowAxis: -1, colAxis: -1, window })[0],
  );
  const times = decodeTimes(values, table.attributes.text('units') ?? '', table.attributes.text('calendar'));
  const dated = times?.map((time, index) => ({ at: slices[index].at, time }));
  return dated && withTiming(dataset, variable, table, dated);
}

function unselected({ shape, dimensions }: Variable, axes: number[], timeProblem?: string): Slices['unselected'] {
  const ranges = axes.map((axis) => `${shortName(dimensions[axis])} (0 to ${shape[axis] - 1})`).join(' and ');
  const flags = axes.map((axis) => `--select ${shortName(dimensions[axis])}=0`).join(' ');
  const advice = timeProblem
    ? `Its steps have no times, because ${timeProblem}. Take one step and give its time, as in ${flags} ` +
      '--time 2000-01-31, or give the file CF units such as "days since 2000-01-01".'
    : `Choose an index, as in ${flags}.`;
  return { ranges, advice };
}

/** The 2-D slices to read: one for each time, at the selected index of every other dimension. */
export function chooseSlices(dataset: Dataset, gridded: Gridded, options: ReadOptions): Slices {
  const { variable, rowAxis, colAxis } = gridded;
  const { shape, dimensions } = variable;
  const select = new Map(Object.entries(options.select ?? {}));
  const { times, axis: timeAxis, variable: clock, unread } = clockOf(dataset, gridded);
  const repeats = timeAxis >= 0 && new Set(times).size !== times?.length;
  // Steps with the same time would replace each other.
  const stepping = timeAxis >= 0 && !select.has(shortName(dimensions[timeAxis])) && !repeats;

  const at = shape.map(() => 0);
  const missing: number[] = [];
  for (const axis of shape.keys()) {
    if (axis === rowAxis || axis === colAxis) continue;
    const index = select.get(shortName(dimensions[axis]));
    if (index === undefined) {
      if (shape[axis] > 1 && !(stepping && axis === timeAxis)) missing.push(axis);
    } else if (Number.isInteger(index) && index >= 0 && index < shape[axis]) at[axis] = index;
    else throw misfit(`has no index ${index} along ${dimensions[axis]}, which runs from 0 to ${shape[axis] - 1}.`);
  }
  if (missing.length > 0) {
    const problem = unread && missing.includes(unread.axis) ? unread.problem : undefined;
    return { slices: [], unselected: unselected(variable, missing, problem) };
  }
  const steps =
    stepping && times
      ? times.map((time, step) => ({ at: at.with(timeAxis, step), time }))
      : [{ at, time: times?.[at[timeAxis] ?? 0] }];
  const slices =
    byValidTimes(dataset, variable, steps) ?? (clock ? withTiming(dataset, variable, clock, steps) : steps);
  // The start of a whole file is the time of its first step only.
  if (slices[0].time !== undefined || at[unread?.axis ?? -1] > 0) return { slices, timeProblem: unread?.problem };
  const { time, problem } = statedTime(attributesAround(dataset, variable));
  return {
    slices: [{ at, time, ...(variable.interval && { interval: variable.interval }) }],
    timeProblem: unread?.problem ?? problem,
  };
}
