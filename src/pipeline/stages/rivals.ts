// A scene's rival is what already holds its layer and time, or its place in a mosaic.
import type { Manifest } from '../../catalog/scenes/manifest.js';
import type { Origin } from '../../catalog/scenes/scene.js';
import type { SceneReport } from '../queue/job.js';
import type { Task } from '../queue/task.js';
import { rivalPart } from './mosaic.js';
import type { ScenePlan } from './scene-plan.js';

/** The origin of what a plan would replace. */
export function rivalOf({ position }: ScenePlan, visible: Manifest | undefined): Origin | undefined {
  return position ? rivalPart(position.id, visible) : visible?.origin;
}

/** Notes what came of a plan, for the user and for the ledger. */
export function conclude(
  task: Task,
  plan: ScenePlan,
  report: Partial<SceneReport> & Pick<SceneReport, 'status'>,
): void {
  const { layer, time, origin, position } = plan;
  task.scenes.push({ layer, time, cells: 0, bytes: 0, ...report });
  const fate = report.status === 'expired' || report.status === 'removed' ? report.status : 'held';
  task.outcomes.push({ layer, time, recipe: origin.recipe, work: origin.work, part: position?.id ?? '', fate });
}

/** Concludes a plan that does not replace its rival. */
export function passOver(task: Task, plan: ScenePlan, visible: Manifest | undefined): void {
  const [rival, revision] = [rivalOf(plan, visible), visible?.scene.revision];
  const isSame = rival?.work === plan.origin.work;
  conclude(
    task,
    plan,
    isSame ? { status: 'unchanged', revision } : { status: 'superseded', revision, rival: rival?.uri },
  );
}
