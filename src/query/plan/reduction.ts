// Finds the scans of a reduction, and describes its result as a scene.
import { createHash } from 'node:crypto';
import type { Scene } from '../../catalog/scenes/scene.js';
import { IsoquadError } from '../../errors/errors.js';
import { identityScale } from '../../raster/scale.js';
import { noteScenes } from '../answers/output/used-scenes.js';
import type { QueryRun } from '../evaluator/run/query-run.js';
import { isCondition, layerNodes, type Reduction, storedLayer } from '../language/condition.js';
import { badParameter } from '../language/parameters.js';
import { describedAs, rangeOf } from '../time/scene-range.js';
import type { Bounds } from './bounds.js';
import { coverageOf } from './coverage.js';
import { finestScene } from './grid-match.js';
import { type Lookup, type Period, SCENE_BATCH, scenesIn, slackOf, storedScenes } from './lookup.js';
import type { ComputedScene, ScanScenes } from './raster.js';
import { ReducedBounds } from './reduced-bounds.js';

/** A cell's count has 16 bits. */
const MAX_SCANS = 65_535;

export function durationNeeded(name: string): IsoquadError {
  const example = `${name.slice(0, -1).slice(0, 100)}, 6h)`;
  return badParameter(
    `${name.slice(0, 100)} has no duration. Add one, as in ${example}. Only a query about one scan can give from and to instead.`,
  );
}

function spanOf(name: string, { spanMs }: Reduction, time: number, period: Period | undefined): Period {
  if (spanMs !== undefined) return { from: Math.floor(time - spanMs + slackOf(spanMs)) + 1, to: time + 1 };
  if (!period) throw durationNeeded(name);
  return period;
}

async function checkScanCount(run: QueryRun, name: string, layer: string, span: Period): Promise<void> {
  const most = Math.min(MAX_SCANS, run.limits.scans);
  if ((await run.scenes.countScenes(layer, { ...span, limit: most + 1 })) <= most) return;
  const remedy = 'Give a shorter duration, or a later from or an earlier to, and join the answers.';
  const message = `${name.slice(0, 100)} would go through more than ${most} scans of ${layer} (limits.scans). ${remedy}`;
  throw new IsoquadError('limit', 'too-many-scans', message);
}

/** Returns a function that keeps only what evaluation needs of a scene, and one copy of each grid and scale. */
function compactor(): (scene: Scene, name: string) => Scene {
  const known = new Map<string, unknown>();
  const shared = <T>(value: T): T => {
    const text = JSON.stringify(value);
    if (!known.has(text)) known.set(text, value);
    return known.get(text) as T;
  };
  const sources: string[] = [];
  return ({ time, revision, grid, scale, units, tileSize, tiles, valid, min, max, complete }, layer) => {
    return {
      layer,
      time,
      revision,
      grid: shared(grid),
      scale: shared(scale),
      units,
      tileSize,
      tiles,
      valid,
      min,
      max,
      sources,
      complete,
    };
  };
}

function rangeOfScans(call: Reduction, scans: readonly ScanScenes[]): Bounds {
  const bounds = new ReducedBounds(call.name, 1);
  for (const { time, scenes } of scans) {
    const sceneOf = (name: string): Scene => scenes.find(({ layer }) => layer === name) as Scene;
    const { low, high } = isCondition(call.of) ? { low: 0, high: 1 } : rangeOf(call.of, sceneOf);
    if (low <= high) bounds.add(0, low, high, time);
  }
  bounds.end();
  return { low: bounds.lows[0], high: bounds.highs[0] };
}

/** The least and the greatest of a layer are values of that layer, so they keep its type. */
function kindOfValues(
  { name, of }: Reduction,
  scans: readonly ScanScenes[],
  newest: Scene,
): Pick<Scene, 'scale' | 'units'> {
  const isOfLayer = of.kind === 'layer';
  const keepsType = isOfLayer && (name === 'min' || name === 'max');
  const isSingle =
    keepsType && [newest, ...scans.map(({ scenes }) => scenes[0])].every(({ scale }) => scale.valueType === 'float32');
  const units = name === 'first' ? 'seconds since 1970-01-01' : isOfLayer && name !== 'sum' ? newest.units : undefined;
  return { scale: identityScale(isSingle ? 'float32' : 'float64'), units };
}

export async function reducedScene(
  run: QueryRun,
  lookup: Lookup,
  name: string,
  call: Reduction,
  time: number,
  period: Period | undefined,
): Promise<ComputedScene> {
  const nodes = layerNodes(call.of);
  const layer = storedLayer(nodes[0]);
  const span = spanOf(name, call, time, period);
  const compact = compactor();
  const hash = createHash('sha1').update(name);
  const scans: ScanScenes[] = [];
  const times: number[] = [];
  for await (const batch of scenesIn(lookup.index, layer, span)) {
    if (times.length === 0 && batch.length >= Math.min(SCENE_BATCH, run.limits.scans))
      await checkScanCount(run, name, layer, span);
    for (const [i, found] of (await Promise.all(batch.map((lead) => storedScenes(lookup, nodes, lead)))).entries()) {
      times.push(batch[i].time);
      if (found.includes(undefined)) continue;
      const stored = found as Scene[];
      noteScenes(run, stored);
      // A tile's key tells a scene from one that was removed and read again.
      hash.update(
        JSON.stringify([batch[i].time, stored.map((one) => [one.time, one.revision, one.tiles.find(Boolean)?.key])]),
      );
      scans.push({ time: batch[i].time, scenes: stored.map((scene, n) => compact(scene, nodes[n].name)) });
    }
    if (run.due) await run.pause();
  }

  const newest = scans.at(-1)?.scenes ?? [
    ((await run.scenes.sceneAt(layer, time)) ?? (await run.scenes.sceneAt(layer))) as Scene,
  ];
  const digest = hash.digest();
  return {
    ...describedAs(name, time, finestScene(newest).grid, rangeOfScans(call, scans)),
    ...kindOfValues(call, scans, newest[0]),
    revision: digest.readUIntBE(0, 6),
    computed: {
      kind: 'reduction',
      call,
      scans,
      digest: digest.toString('base64url'),
      coverage: coverageOf(run, { name, layer, span, times, used: scans.length }),
    },
  };
}
