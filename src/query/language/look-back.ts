// How far before a scan its condition reaches.
import type { IsoquadError } from '../../errors/errors.js';
import { isReduction, type LayerNode, layerNodes, storedLayer } from './condition.js';
import { badParameter } from './parameters.js';
import type { Question } from './question.js';

/** A stored layer that a scan at T needs, from T − `ms` on, and with `oneMore` its scene before those too. */
export interface LookBack {
  layer: string;
  ms: number;
  oneMore: boolean;
}

/** Scan times jitter, so one that is this near to the end of a duration counts as on it. */
export function slackOf(durationMs: number): number {
  return Math.min(5000, durationMs / 10);
}

export function durationNeeded(name: string): IsoquadError {
  const example = `${name.slice(0, -1).slice(0, 100)}, 6h)`;
  return badParameter(
    `${name.slice(0, 100)} has no duration. Add one, as in ${example}. Only a query about one scan can give from and to instead, and only for its outermost reductions.`,
  );
}

/** Where the scans follow one another, as in a series, a watch or a reduction, no period can stand in for a duration. */
export function needDurations({ layers }: Pick<Question, 'layers'>): void {
  for (const { name, call } of layers.filter(isReduction)) {
    if (call.spanMs === undefined) throw durationNeeded(name);
    needDurations({ layers: layerNodes(call.of) });
  }
}

function needsOf(node: LayerNode, ms: number): LookBack[] {
  const { call } = node;
  if (call?.kind === 'reduction')
    return layerNodes(call.of).flatMap((inner) => needsOf(inner, ms + (call.spanMs ?? 0)));
  return [{ layer: storedLayer(node), ms: ms + (call?.backMs ?? 0), oneMore: call !== undefined && !call.backMs }];
}

/** One entry for each stored layer, the leading one first. */
export function lookBack({ layers }: Pick<Question, 'layers'>): LookBack[] {
  const needs = new Map<string, LookBack>();
  for (const { layer, ms, oneMore } of layers.flatMap((node) => needsOf(node, 0))) {
    const known = needs.get(layer);
    needs.set(layer, { layer, ms: Math.max(ms, known?.ms ?? 0), oneMore: oneMore || Boolean(known?.oneMore) });
  }
  return [...needs.values()];
}
