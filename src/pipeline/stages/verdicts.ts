// Whether a plan is to be published, and the note of what came of it.
import { improves } from '../../archive/publish.js';
import { bars } from '../../catalog/history/records.js';
import type { Slot } from '../../catalog/revisions.js';
import { type Manifest, slotKey } from '../../catalog/scenes/manifest.js';
import type { Origin } from '../../catalog/scenes/scene.js';
import type { SceneReport } from '../queue/job.js';
import type { Task } from '../queue/task.js';
import type { ScenePlan } from './scene-plan.js';

/** What a layer has at a time, as far as it decides whether a plan is wanted there. */
export type Occupancy = Pick<Slot, 'visible' | 'removal'>;

/** The origin of what a plan would replace. A scene that is no mosaic gives way to any part. */
export function rivalOf({ position }: ScenePlan, visible: Manifest | undefined): Origin | undefined {
  return position ? visible?.scene.mosaic?.parts.find(({ id }) => id === position.id)?.origin : visible?.origin;
}

export function isWanted(plan: ScenePlan, { visible, removal }: Occupancy): boolean {
  return !bars(removal, plan.origin) && improves(plan.origin, rivalOf(plan, visible));
}

/** Notes what came of a plan, for the user and for the ledger. */
export function conclude(
  task: Task,
  plan: ScenePlan,
  report: Partial<SceneReport> & Pick<SceneReport, 'status'>,
): void {
  const { layer, time, origin, position } = plan;
  task.scenes.push({ layer, time, cells: 0, bytes: 0, ...report });
  // The ledger needs no row for it: an object of which a rule keeps nothing is recorded as empty.
  if (report.status === 'outside') return;
  const fate = report.status === 'expired' || report.status === 'removed' ? report.status : 'held';
  task.outcomes.push({ layer, time, recipe: origin.recipe, work: origin.work, part: position?.id ?? '', fate });
}

/** Concludes a plan that is not wanted. */
export function passOver(task: Task, plan: ScenePlan, { visible, removal }: Occupancy): void {
  const [rival, revision] = [rivalOf(plan, visible), visible?.scene.revision];
  const isSame = rival?.work === plan.origin.work;
  // An earlier attempt's commit may have taken effect, though it ended in an error.
  const unconfirmed = isSame && rival.seen === plan.origin.seen ? task.unconfirmed.get(slotKey(plan)) : undefined;
  if (unconfirmed) task.unconfirmed.delete(slotKey(plan));
  if (unconfirmed) conclude(task, plan, { ...unconfirmed, status: 'published', revision });
  else if (isSame) conclude(task, plan, { status: 'unchanged', revision });
  else if (bars(removal, plan.origin)) conclude(task, plan, { status: 'removed' });
  else conclude(task, plan, { status: 'superseded', revision, rival: rival?.uri });
}
