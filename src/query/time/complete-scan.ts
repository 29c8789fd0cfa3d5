// The scenes that are computed and not stored. Each describes its layer as a stored scene would, and says how to make it.
import type { Scene } from '../../catalog/scenes/scene.js';
import { identityScale } from '../../raster/scale.js';
import { noteScenes } from '../answers/output/used-scenes.js';
import type { QueryRun } from '../evaluator/run/query-run.js';
import type { Expression, LayerNode } from '../language/condition.js';
import { finestScene } from '../plan/grid-match.js';
import type { Lookup, Period, StoredScenes } from '../plan/lookup.js';
import type { ComputedScene } from '../plan/raster.js';
import { reducedScene } from '../plan/reduction.js';
import { describedAs, rangeOf } from './scene-range.js';

function formulaScene(name: string, of: Expression, scenes: readonly Scene[]): ComputedScene {
  const base = finestScene(scenes);
  const range = rangeOf(of, (layer) => scenes.find((scene) => scene.layer === layer) as Scene);
  const described = describedAs(name, scenes[0].time, base.grid, range);
  return { ...described, scale: identityScale('float64'), computed: { kind: 'formula', of } };
}

/**
 * A scene for each layer of a scan, under the name that the query gives it. No stored scene may be missing, and the
 * first leads. `period` is what a reduction without a duration covers.
 */
export async function completeScan(
  run: QueryRun,
  lookup: Lookup,
  nodes: readonly LayerNode[],
  found: StoredScenes,
  period: Period | undefined,
): Promise<Scene[]> {
  const lead = found[0] as Scene;
  noteScenes(run, found.filter((scene) => scene) as Scene[]);
  const scenes: Scene[] = [];
  for (const [i, { name, call }] of nodes.entries()) {
    if (call?.kind === 'reduction') scenes.push(await reducedScene(run, lookup, name, call, lead.time, period));
    else if (call?.kind === 'formula') scenes.push(formulaScene(name, call.of, scenes));
    else scenes.push(call ? { ...(found[i] as Scene), layer: name } : (found[i] as Scene));
  }
  return scenes;
}
