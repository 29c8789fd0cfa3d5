// How far before a scan its condition reaches.
import type { Criteria } from '../evaluator/selection.js';
import { durationNeeded } from '../plan/reduction.js';
import { type LayerNode, layerNodes, storedLayer } from './condition.js';

/** A stored layer that a scan at T needs, from T − `ms` on, and with `oneMore` its scene before those too. */
export interface LookBack {
  layer: string;
  ms: number;
  oneMore: boolean;
}

/** Where the scans follow one another, as in a series or a watch, no period can stand in for a duration. */
export function needDurations({ nodes }: Pick<Criteria, 'nodes'>): void {
  const open = nodes.find(({ call }) => call?.kind === 'reduction' && call.spanMs === undefined);
  if (open) throw durationNeeded(open.name);
}

function needsOf(node: LayerNode, ms: number): LookBack[] {
  const { call } = node;
  if (call?.kind === 'formula') return [];
  if (call?.kind === 'reduction') return layerNodes(call.of).flatMap((inner) => needsOf(inner, call.spanMs ?? 0));
  return [{ layer: storedLayer(node), ms: ms + (call?.backMs ?? 0), oneMore: call !== undefined && !call.backMs }];
}

/** One entry for each stored layer, the leading one first. */
export function lookBack({ nodes }: Pick<Criteria, 'nodes'>): LookBack[] {
  const layers = new Map<string, LookBack>();
  for (const { layer, ms, oneMore } of nodes.flatMap((node) => needsOf(node, 0))) {
    const known = layers.get(layer);
    layers.set(layer, { layer, ms: Math.max(ms, known?.ms ?? 0), oneMore: oneMore || Boolean(known?.oneMore) });
  }
  return [...layers.values()];
}
