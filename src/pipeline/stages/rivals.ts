// A scene's rival is what already holds its layer and time, or its place in a mosaic.
import type { Manifest } from '../../catalog/manifest.js';
import type { Origin } from '../../catalog/scene.js';
import type { SceneReport } from '../queue/job.js';
import { rivalPart } from './mosaic.js';
import type { ScenePlan } from './scene-plan.js';

/** The origin of what a plan would replace. */
export function rivalOf({ position }: ScenePlan, visible: Manifest | undefined): Origin | undefined {
  return position ? rivalPart(position.id, visible) : visible?.origin;
}

/** The report on a plan that does not replace its rival. */
export function passedOver(plan: ScenePlan, visible: Manifest | undefined): SceneReport {
  const report = { layer: plan.layer, time: plan.time, revision: visible?.scene.revision, cells: 0, bytes: 0 };
  const rival = rivalOf(plan, visible);
  return rival?.work === plan.origin.work
    ? { ...report, status: 'unchanged' }
    : { ...report, status: 'superseded', rival: rival?.uri };
}
