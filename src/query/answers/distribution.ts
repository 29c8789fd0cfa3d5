// Histograms and exact percentiles, in further passes over a selection and in fixed memory.
import type { Histogram } from '../../api/answers.js';
import { firstPrintingAtLeast, printed } from '../../raster/scale.js';
import type { Selection } from '../evaluator/selection.js';
import { eachValues, type Summary } from './summary.js';

const finite = (value: number): number => Math.max(-Number.MAX_VALUE, Math.min(Number.MAX_VALUE, value));

export async function histogram(selection: Selection, bins: number, [from, to]: readonly number[]): Promise<Histogram> {
  const { valueType } = selection.view.scene.scale;
  // As in numpy, a single value gets a range of one unit.
  const [low, high] = from === to ? [finite(from - 0.5), finite(to + 0.5)] : [finite(from), finite(to)];
  const step = high / bins - low / bins;
  const edges = Array.from({ length: bins + 1 }, (_, i) =>
    i === bins ? high : i === 0 ? low : Math.min(high, low + i * step),
  );
  // A bin holds what a query between its edges would count.
  const starts = Float64Array.from(edges, (edge) => firstPrintingAtLeast(edge, valueType));
  const includesEnd = printed(starts[bins], valueType) === high;
  const counts = new Float64Array(bins);
  await eachValues(selection, (values) => {
    for (let i = 0; i < values.length; i++) {
      const value = values[i];
      if (value < starts[0] || value > starts[bins] || (value === starts[bins] && !includesEnd)) continue;
      let bin = Math.max(0, Math.min(bins - 1, (value - low) / step)) | 0;
      while (value < starts[bin]) bin--;
      while (bin < bins - 1 && value >= starts[bin + 1]) bin++;
      counts[bin]++;
    }
  });
  return { edges, counts: [...counts] };
}

/** The values from `min` to `max`, of which `below` others come first, sorted into equal buckets. */
class Buckets {
  readonly min: number;
  readonly max: number;
  readonly below: number;
  private readonly counts: Float64Array;
  private readonly mins: Float64Array;
  private readonly maxs: Float64Array;
  /** Halves values whose difference would overflow. */
  private readonly shrink: number;
  private readonly low: number;
  private readonly span: number;

  constructor(min: number, max: number, below: number, size: number) {
    [this.min, this.max, this.below] = [min, max, below];
    this.counts = new Float64Array(size);
    this.mins = new Float64Array(size).fill(Infinity);
    this.maxs = new Float64Array(size).fill(-Infinity);
    this.shrink = Number.isFinite(max - min) ? 1 : 0.5;
    this.low = finite(min) * this.shrink;
    this.span = finite(max) * this.shrink - this.low || 1;
  }

  add(value: number): void {
    const { counts, mins, maxs } = this;
    // The first and last buckets are for the infinities.
    const place = 1 + ((value * this.shrink - this.low) / this.span) * (counts.length - 3);
    const bucket = place < 1 ? 0 : place >= counts.length ? counts.length - 1 : place | 0;
    counts[bucket]++;
    if (value < mins[bucket]) mins[bucket] = value;
    if (value > maxs[bucket]) maxs[bucket] = value;
  }

  /** The extremes of the bucket that holds a rank, and how many values come before it. */
  find(rank: number): [min: number, max: number, below: number] {
    let [bucket, below] = [0, this.below];
    while (below + this.counts[bucket] <= rank) below += this.counts[bucket++];
    return [this.mins[bucket], this.maxs[bucket], below];
  }
}

/** The values at ranks from 0. Each pass narrows every rank to one bucket; 16-bit data seldom needs a second. */
async function valuesAtRanks(selection: Selection, summary: Summary, ranks: readonly number[]): Promise<number[]> {
  let found = ranks.map((): [number, number, number] => [summary.min, summary.max, 0]);
  for (;;) {
    const open = [...new Map(found.filter(([min, max]) => min < max).map((range) => [range[0], range])).values()].sort(
      (a, b) => a[2] - b[2],
    );
    if (open.length === 0) return found.map(([min]) => min);
    const size = Math.max(1024, Math.min(summary.count, Math.floor(2 ** 17 / open.length)));
    const groups = open.map(([min, max, below]) => new Buckets(min, max, below, size));
    await eachValues(selection, (values) => {
      for (let i = 0; i < values.length; i++) {
        const value = values[i];
        let [group, end] = [0, groups.length - 1];
        while (group < end) {
          const middle = (group + end) >> 1;
          if (groups[middle].max < value) group = middle + 1;
          else end = middle;
        }
        if (value >= groups[group].min && value <= groups[group].max) groups[group].add(value);
      }
    });
    const next: typeof found = [];
    for (const [i, range] of found.entries()) {
      next.push(groups.find(({ min }) => min === range[0])?.find(ranks[i]) ?? range);
      if (selection.run.due) await selection.run.pause();
    }
    found = next;
  }
}

/** Linear between the two nearest ranks, as numpy's default is. */
export async function percentiles(
  selection: Selection,
  summary: Summary,
  wanted: readonly number[],
): Promise<(number | null)[]> {
  if (summary.count === 0) return wanted.map(() => null);
  const places = wanted.map((percent) => (percent * (summary.count - 1)) / 100);
  const values = await valuesAtRanks(
    selection,
    summary,
    places.flatMap((place) => [Math.floor(place), Math.ceil(place)]),
  );
  return places.map((place, i) => {
    const [a, b] = values.slice(2 * i, 2 * i + 2).map((value) => printed(value, selection.view.scene.scale.valueType));
    return a === b ? a : a * (1 - (place % 1)) + b * (place % 1);
  });
}
