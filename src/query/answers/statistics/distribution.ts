// Histograms, exact percentiles and counts by class, in fixed memory.
import type { CellClass, Histogram, Statistics } from '../../../api/answers.js';
import { isInClass } from '../../../raster/classes.js';
import { firstPrintingAtLeast, printed, type ValueType } from '../../../raster/scale.js';
import type { Summary } from './summary.js';
import { addCounts, tally, type ValueSource } from './tally.js';

const finite = (value: number): number => Math.max(-Number.MAX_VALUE, Math.min(Number.MAX_VALUE, value));

interface Bins {
  starts: Float64Array;
  low: number;
  step: number;
  includesEnd: boolean;
}

const countInBins = tally('histogram', ({ starts, low, step, includesEnd }: Bins) => {
  const bins = starts.length - 1;
  const output = new Float64Array(bins);
  function add(values: Float64Array): void {
    for (let i = 0; i < values.length; i++) {
      const value = values[i];
      if (value < starts[0] || value > starts[bins] || (value === starts[bins] && !includesEnd)) continue;
      let bin = Math.max(0, Math.min(bins - 1, (value - low) / step)) | 0;
      while (value < starts[bin]) bin--;
      while (bin < bins - 1 && value >= starts[bin + 1]) bin++;
      output[bin]++;
    }
  }
  return { add, output };
});

export async function histogram(
  source: ValueSource,
  valueType: ValueType,
  bins: number,
  [from, to]: readonly number[],
): Promise<Histogram> {
  // As in numpy, a single value gets a range of one unit.
  const [low, high] = from === to ? [finite(from - 0.5), finite(to + 0.5)] : [finite(from), finite(to)];
  const step = high / bins - low / bins;
  const edges = Array.from({ length: bins + 1 }, (_, i) =>
    i === bins ? high : i === 0 ? low : Math.min(high, low + i * step),
  );
  // A bin holds what a query between its edges would count.
  const starts = Float64Array.from(edges, (edge) => firstPrintingAtLeast(edge, valueType));
  const includesEnd = printed(starts[bins], valueType) === high;
  return { edges, counts: addCounts(await countInBins(source, { starts, low, step, includesEnd })) };
}

const countInClasses = tally('classes', ({ classes, valueType }: { classes: CellClass[]; valueType: ValueType }) => {
  const output = new Float64Array(classes.length);
  const known = new Map<number, number[]>();
  function classesOf(value: number): number[] {
    if (known.size > 2 ** 16) known.clear();
    const found = [...classes.keys()].filter((i) => isInClass(printed(value, valueType), classes[i]));
    known.set(value, found);
    return found;
  }
  function add(values: Float64Array): void {
    for (let from = 0, to = 1; from < values.length; from = to++) {
      while (to < values.length && values[to] === values[from]) to++;
      for (const i of known.get(values[from]) ?? classesOf(values[from])) output[i] += to - from;
    }
  }
  return { add, output };
});

export async function classCounts(
  source: ValueSource,
  valueType: ValueType,
  classes: CellClass[],
): Promise<Statistics['classes']> {
  const counts = addCounts(await countInClasses(source, { classes, valueType }));
  return classes.map((one, i) => ({ ...one, count: counts[i] }));
}

/** The values from `min` to `max`, of which `below` others come first. */
type Span = [min: number, max: number, below: number];

/** Sorts the values of each span into `size` equal buckets, and keeps each bucket's count and extremes. */
const fillBuckets = tally('buckets', ({ spans, size }: { spans: Span[]; size: number }) => {
  const counts = new Float64Array(size * spans.length);
  const mins = counts.slice().fill(Infinity);
  const maxs = counts.slice().fill(-Infinity);
  const [firsts, lasts] = [0, 1].map((end) => Float64Array.from(spans, (span) => span[end]));
  // Values whose difference would overflow are halved.
  const shrinks = firsts.map((min, i) => (Number.isFinite(lasts[i] - min) ? 1 : 0.5));
  const lows = firsts.map((min, i) => finite(min) * shrinks[i]);
  const widths = lasts.map((max, i) => finite(max) * shrinks[i] - lows[i] || 1);
  function add(values: Float64Array): void {
    for (let i = 0; i < values.length; i++) {
      const value = values[i];
      let span = 0;
      for (let end = spans.length - 1; span < end; ) {
        const middle = (span + end) >> 1;
        if (lasts[middle] < value) span = middle + 1;
        else end = middle;
      }
      if (value < firsts[span] || value > lasts[span]) continue;
      // The first and last buckets are for the infinities.
      const place = 1 + ((value * shrinks[span] - lows[span]) / widths[span]) * (size - 3);
      const bucket = span * size + (place < 1 ? 0 : place >= size ? size - 1 : place | 0);
      counts[bucket]++;
      if (value < mins[bucket]) mins[bucket] = value;
      if (value > maxs[bucket]) maxs[bucket] = value;
    }
  }
  return { add, output: { counts, mins, maxs } };
});

/** The values at ranks from 0. Each pass narrows every rank to one bucket; 16-bit data seldom needs a second. */
async function valuesAtRanks(source: ValueSource, summary: Summary, ranks: readonly number[]): Promise<number[]> {
  if (source instanceof Float64Array) {
    source.sort();
    return ranks.map((rank) => source[rank]);
  }
  const found = ranks.map((): Span => [summary.min, summary.max, 0]);
  for (;;) {
    const open = new Map(found.filter(([min, max]) => min < max).map((span) => [span[0], span]));
    if (open.size === 0) return found.map(([min]) => min);
    const spans = [...open.values()].sort((a, b) => a[2] - b[2]);
    const size = Math.max(1024, Math.min(summary.count, Math.floor(2 ** 17 / spans.length)));
    const parts = await fillBuckets(source, { spans, size });
    const counts = addCounts(parts.map((part) => part.counts));
    for (const [i, span] of found.entries()) {
      let [bucket, below] = [size * spans.findIndex(([min]) => min === span[0]), span[2]];
      if (bucket < 0) continue;
      while (below + counts[bucket] <= ranks[i]) below += counts[bucket++];
      const [mins, maxs] = [parts.map((part) => part.mins[bucket]), parts.map((part) => part.maxs[bucket])];
      found[i] = [Math.min(...mins), Math.max(...maxs), below];
      if (source.run.due) await source.run.pause();
    }
  }
}

/** Linear between the two nearest ranks, as numpy's default is. */
export async function percentiles(
  source: ValueSource,
  valueType: ValueType,
  summary: Summary,
  wanted: readonly number[],
): Promise<(number | null)[]> {
  if (summary.count === 0) return wanted.map(() => null);
  const places = wanted.map((percent) => (percent * (summary.count - 1)) / 100);
  const ranks = places.flatMap((place) => [Math.floor(place), Math.ceil(place)]);
  const values = await valuesAtRanks(source, summary, ranks);
  return places.map((place, i) => {
    const [a, b] = values.slice(2 * i, 2 * i + 2).map((value) => printed(value, valueType));
    return a === b ? a : a * (1 - (place % 1)) + b * (place % 1);
  });
}
