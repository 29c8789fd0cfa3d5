import { OWNER } from '../../archive/owner.js';
import { improves } from '../../archive/publish.js';
import { newStem } from '../../catalog/scenes/manifest.js';
import { overlap } from '../../raster/grid.js';
import type { Task } from '../queue/task.js';
import { readOptionsOf } from '../rules/grid-rule.js';
import type { LocalCopy } from '../sources/source.js';
import type { FileToRead } from '../threads/tile-thread.js';
import { type StageContext, startTiming } from './context.js';
import type { MosaicPublisher } from './mosaic-publisher.js';
import { type CutTile, type PendingScene, windowsOf } from './pending-scene.js';
import { conclude, passOver, rivalOf } from './rivals.js';
import { checkDistinct, planScenes, type ScenePlan } from './scene-plan.js';
import { futureWarning } from './warnings.js';

type FilePlan = ScenePlan & { input: FileToRead };

let lastFileId = 0;

async function planObject({ pool, archive }: StageContext, task: Task): Promise<FilePlan[]> {
  const { job } = task;
  const plans: FilePlan[] = [];
  for (const rule of job.rules) {
    const options = await readOptionsOf(archive.catalog, job, rule);
    const { path, members } = task.copy as LocalCopy;
    const input = { id: ++lastFileId, path, members, name: job.object.uri, options };
    const { fields, warnings } = await pool.describe(input);
    for (const warning of warnings) task.warnings.add(warning);
    for (const plan of planScenes(job, rule, fields, task.warnings)) plans.push({ ...plan, input });
  }
  checkDistinct(plans);
  return plans;
}

async function isWanted(
  context: StageContext,
  mosaics: MosaicPublisher,
  task: Task,
  plan: ScenePlan,
): Promise<boolean> {
  const { layer, time, origin, position } = plan;
  const { ledger, revisions } = context.archive.catalog;
  if (origin.pipeline && (await ledger.wasRemoved(layer, time, origin))) conclude(task, plan, { status: 'removed' });
  else if (time < Date.now() - (task.job.maxAgeMs ?? Infinity)) conclude(task, plan, { status: 'expired' });
  else {
    const visible = await (position ? mosaics : revisions).visibleAt(layer, time);
    if (improves(origin, rivalOf(plan, visible), task.job.force)) return true;
    passOver(task, plan, visible);
  }
  return false;
}

/** Finds the scenes that an object holds, and cuts those that would change anything into tiles. */
export async function* cutObject(context: StageContext, mosaics: MosaicPublisher, task: Task): AsyncGenerator<CutTile> {
  const done = startTiming(context, 'open', task);
  const wanted: (FilePlan & { stem: string })[] = [];
  for (const plan of await planObject(context, task)) {
    if (await isWanted(context, mosaics, task, plan)) wanted.push({ ...plan, stem: newStem(plan.layer, plan.time) });
  }
  const cells = wanted.reduce((sum, { field }) => sum + field.grid.width * field.grid.height, 0);
  done(task.job.object.size, cells);
  if (wanted.length === 0) return;
  const warning = futureWarning(wanted);
  if (warning) task.warnings.add(warning);

  // A draft that was recorded for the wrong store could not be cleared away.
  await context.archive.store.check();
  for (const { stem } of wanted) task.drafts.add(stem);
  // The first tiles are built while this is written.
  const recorded = context.archive.catalog.revisions.addDrafts([...task.drafts], OWNER);
  recorded.catch(() => {});
  try {
    for (const plan of wanted) {
      const { position } = plan;
      const windows = windowsOf(plan);
      const reached = [...windows.entries()].filter(([, window]) => !position || overlap(window, position.window));
      const pending: PendingScene = { ...plan, recorded, missing: reached.length, tiles: windows.map(() => null) };
      for (const [index, window] of reached) yield { task, pending, index, window };
    }
  } finally {
    await recorded;
  }
}
