// Scenes that can be stored, but are seldom what the user meant.

import type { Scene, SceneIndex } from '../../catalog/scenes/scene.js';
import { formatTime } from '../../config/time.js';
import type { LostCells } from '../threads/lost-cells.js';
import type { ScenePlan } from './scene-plan.js';

/** Clocks differ, and a product may be named for the end of its hour. */
const FUTURE_SLACK_MS = 3_600_000;

/** One warning for an object with scenes in the future. A forecast from a run that is past needs none. */
export function futureWarning(plans: readonly ScenePlan[]): string | undefined {
  const plan = plans.find(({ time, field }) => (field.issued ?? time) > Date.now() + FUTURE_SLACK_MS);
  if (!plan) return undefined;
  const fault = `${plan.origin.uri} gives ${plan.layer} a scene at ${formatTime(plan.time)}, which is in the future.`;
  return `${fault} If it is no forecast, correct its time and take it out with "isoquad remove".`;
}

const named = (units: string | undefined): string => (units ? `the units "${units}"` : 'no units');

export function differInUnits(uri: string, units: string | undefined, other: Scene): string | undefined {
  if ((units ?? '') === (other.units ?? '')) return undefined;
  const fault = `${uri} has ${named(units)}, but ${other.layer} at ${formatTime(other.time)} has ${named(other.units)}.`;
  return `${fault} Values are not converted, so give it a layer of its own if they differ in meaning.`;
}

/** Compares a scene that has just been published with its neighbours in time. */
export async function unitsWarning(catalog: SceneIndex, uri: string, scene: Scene): Promise<string | undefined> {
  const { layer, time, units } = scene;
  const [before] = await catalog.scenes(layer, { to: time, order: 'desc', limit: 1 });
  const warning = before && differInUnits(uri, units, before);
  if (warning) return warning;
  const [after] = await catalog.scenes(layer, { from: time + 1, order: 'asc', limit: 1 });
  return after && differInUnits(uri, units, after);
}

export function lostCellWarnings({ layer, valid, sources: [uri] }: Scene, tiles: readonly LostCells[]): string[] {
  const [tooCold, outOfRange] = (['tooCold', 'outOfRange'] as const).map((key) =>
    tiles.reduce((sum, tile) => sum + tile[key], 0),
  );
  return [
    tooCold > 0 &&
      `${uri} has ${tooCold} cells of ${layer} whose radiance is not above zero, so they have no temperature and are nodata. ` +
        'They are its coldest. Keep them with --calibration clip.',
    valid === 0 &&
      outOfRange > 0 &&
      `${uri} has a valid range that leaves no cell of ${layer}: all ${outOfRange} lie outside it. Correct the attribute.`,
  ].filter((warning) => warning !== false);
}
