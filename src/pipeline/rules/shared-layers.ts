import type { Pipeline } from './definition.js';
import { isTable } from './grid-rule.js';

const hasRetention = ({ maxAgeMs, maxBytes }: Pipeline): boolean => (maxAgeMs ?? maxBytes) !== undefined;

/** A rule without a name takes its layers' names from the files, so its source stands for them. */
function layersOf({ rules, url }: Pipeline): string[] {
  return rules.map(({ name, read, match }) => {
    const named = name ?? (isTable(read) ? read.grid.layer : undefined);
    return named ? `the layer ${named}` : `the layers of ${[url, ...(match ?? [])].join(' ')}`;
  });
}

/** Warns of each layer that several pipelines write, one of them with a retention. `fed` is what the catalog has seen. */
export function sharedLayerWarnings(pipelines: Pipeline[], fed: { name: string; pipeline: string }[] = []): string[] {
  const writers = new Map<string, Set<string>>();
  const add = (layer: string, pipeline: string): unknown =>
    writers.set(layer, (writers.get(layer) ?? new Set()).add(pipeline));
  for (const pipeline of pipelines) for (const layer of layersOf(pipeline)) add(layer, pipeline.pipeline);
  for (const { name, pipeline } of fed) if (pipeline) add(`the layer ${name}`, pipeline);
  // Two pipelines may share thousands of layers, and get one warning.
  const warnings = new Map<string, string>();
  for (const [layer, names] of writers) {
    if (names.size < 2 || !pipelines.some((one) => names.has(one.pipeline) && hasRetention(one))) continue;
    const all = [...names].sort().join(' and ');
    const rule = 'A scene stays until the retention of every pipeline that gave it has let it go.';
    if (!warnings.has(all)) warnings.set(all, `The pipelines ${all} write ${layer}. ${rule}`);
  }
  return [...warnings.values()];
}
