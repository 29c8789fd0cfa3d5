// The span of time that each step of a variable is a total, mean or extreme of, from CF's bounds of its times.
import type { Interval } from '../../raster/timing.js';
import { type Dataset, listedIn, shortName, type Variable } from '../datasets/dataset.js';
import { readValues } from '../datasets/packing.js';
import { decodeTimes } from '../times/calendars.js';
import { hasTimeUnits } from '../times/udunits.js';

/** What `cell_methods` says was done along time, such as `sum` or `mean over years`. */
function timeMethods(variable: Variable, clock: Variable): string[] {
  const names = ['time', ...[clock.name, ...clock.dimensions].map(shortName)];
  const text = (variable.attributes.text('cell_methods') ?? '').replace(/\([^()]*\)/g, ' ').replace(/\s*:\s*/g, ': ');
  const methods: string[] = [];
  let [isOfTime, wasName] = [false, false];
  for (const word of text.split(/\s+/).filter(Boolean)) {
    const isName = word.endsWith(':');
    // Several names may share one method, as in "area: time: mean".
    if (isName) isOfTime = (wasName && isOfTime) || names.includes(word.slice(0, -1));
    else if (isOfTime) methods.push(wasName ? word : `${methods.pop()} ${word}`);
    wasName = isName;
  }
  return methods;
}

/** The two bounds at each of some indexes of a clock, one pair after another. */
function readBounds(bounds: Variable, indexes: number[][]): number[] {
  const colAxis = bounds.shape.length - 1;
  const rows = (at: number[], rowAxis: number, height: number): Float64Array =>
    readValues(bounds, { at, rowAxis, colAxis, window: { col: 0, row: 0, width: 2, height } });
  if (colAxis !== 1) return indexes.flatMap((index) => [...rows([...index, 0], -1, 1)]);
  const all = rows([0, 0], 0, bounds.shape[0]);
  return indexes.flatMap(([step]) => [all[2 * step], all[2 * step + 1]]);
}

/**
 * The interval at each of some indexes of the clock that dates a variable. An instant has none, and nor has a
 * climatology, whose bounds take in years of which it covers only a part.
 */
export function intervalsOf(
  dataset: Dataset,
  variable: Variable,
  clock: Variable,
  indexes: number[][],
): (Interval | undefined)[] {
  const [bounds] = listedIn(dataset, clock, 'bounds');
  if (!bounds?.type || `${bounds.shape}` !== `${[...clock.shape, 2]}` || clock.attributes.get('climatology')) return [];
  const methods = timeMethods(variable, clock).map((method) => method.toLowerCase());
  const isInstant = methods.length > 0 && methods.every((method) => method.startsWith('point'));
  if (isInstant || methods.some((method) => method.includes('over years'))) return [];

  const values = readBounds(bounds, indexes);
  const units = [bounds, clock].map(({ attributes }) => attributes.text('units')).find(hasTimeUnits);
  const known = values.map((value) => (Number.isNaN(value) ? 0 : value));
  const times = decodeTimes(known, units ?? '', clock.attributes.text('calendar') || undefined);
  if (!times) return [];
  return indexes.map((_, step) => {
    const [a, b] = [times[2 * step], times[2 * step + 1]];
    const isSpan = a !== b && !Number.isNaN(values[2 * step] + values[2 * step + 1]);
    return isSpan ? { from: Math.min(a, b), to: Math.max(a, b) } : undefined;
  });
}
