// Prometheus's text format, and the sums that the charts need of it.

export interface Sample {
  name: string;
  labels: Record<string, string>;
  value: number;
}

/** By name and labels. */
export type Samples = Map<string, Sample>;
export type Filter = (labels: Record<string, string>) => boolean;

export function parseSamples(text: string): Samples {
  const samples: Samples = new Map();
  for (const [, key, name, pairs = '', value] of text.matchAll(/^((isoquad_\w+)(?:\{(.*)\})?) (\S+)/gm)) {
    const labels = [...pairs.matchAll(/(\w+)="((?:[^"\\]|\\.)*)"/g)].map(([, label, quoted]) => [
      label,
      quoted.replace(/\\(.)/g, (_, char) => (char === 'n' ? '\n' : char)),
    ]);
    samples.set(key, { name: name.slice('isoquad_'.length), labels: Object.fromEntries(labels), value: Number(value) });
  }
  return samples;
}

export function named(samples: Samples, name: string): Sample[] {
  return [...samples.values()].filter((sample) => sample.name === name);
}

/** Over every label that the filter leaves free. */
export function sum(samples: Samples, name: string, filter?: Filter): number {
  return named(samples, name).reduce((total, { labels, value }) => total + (!filter || filter(labels) ? value : 0), 0);
}

/**
 * How much each counter rose, series by series, so that one node's restart does not hide the work of the others.
 * A series that is new counts from zero, unless its whole node is new and brings a past with it.
 */
export function increases(before: Samples, after: Samples): Samples {
  const nodes = new Set([...before.values()].map(({ labels }) => labels.node));
  const rises: Samples = new Map();
  for (const [key, sample] of after) {
    if (!/_(total|sum|count|bucket)$/.test(sample.name) || !nodes.has(sample.labels.node)) continue;
    const old = before.get(key)?.value ?? 0;
    const value = sample.value >= old ? sample.value - old : sample.value;
    rises.set(key, { ...sample, value });
  }
  return rises;
}

export function added(parts: Samples[]): Samples {
  const total: Samples = new Map();
  for (const part of parts) {
    for (const [key, sample] of part) total.set(key, { ...sample, value: sample.value + (total.get(key)?.value ?? 0) });
  }
  return total;
}

export function mean(rises: Samples, histogram: string, filter?: Filter): number | null {
  const count = sum(rises, `${histogram}_count`, filter);
  return count > 0 ? sum(rises, `${histogram}_sum`, filter) / count : null;
}

/** As Prometheus's histogram_quantile: linear within the bucket that holds the rank. */
export function quantile(rises: Samples, histogram: string, share: number): number | null {
  const buckets = new Map<number, number>();
  for (const { labels, value } of named(rises, `${histogram}_bucket`)) {
    const bound = labels.le === '+Inf' ? Infinity : Number(labels.le);
    buckets.set(bound, (buckets.get(bound) ?? 0) + value);
  }
  const rank = share * (buckets.get(Infinity) ?? 0);
  if (rank === 0) return null;
  let [low, below] = [0, 0];
  for (const [bound, count] of [...buckets].sort(([a], [b]) => a - b)) {
    if (count >= rank && bound < Infinity) return low + ((bound - low) * (rank - below)) / (count - below);
    if (bound < Infinity) [low, below] = [bound, count];
  }
  return low;
}
