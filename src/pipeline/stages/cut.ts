import { OWNER } from '../../archive/owner.js';
import { storedScale } from '../../bmmq/bins.js';
import { bars } from '../../catalog/history/records.js';
import { newStem } from '../../catalog/scenes/manifest.js';
import { overlap } from '../../raster/grid.js';
import type { Task } from '../queue/task.js';
import { readOptionsOf } from '../rules/grid-rule.js';
import type { LayerRule } from '../rules/layer-rule.js';
import type { LocalCopy } from '../sources/source.js';
import type { SceneSource } from '../threads/cell-source.js';
import { keepBox, sourceOfPlan } from './box-plan.js';
import { type StageContext, startTiming } from './context.js';
import { DefaultLayers } from './default-layers.js';
import type { MosaicPublisher } from './mosaic-publisher.js';
import { type CutTile, cellsOf, type PendingScene, windowsOf } from './pending-scene.js';
import { publishTiles } from './publish.js';
import { checkDistinct, planScenes, type ScenePlan } from './scene-plan.js';
import { conclude, isWanted, type Occupancy, passOver } from './verdicts.js';
import { futureWarning } from './warnings.js';

interface OpenedRule {
  rule: LayerRule;
  sources: SceneSource[];
}

type SourcedPlan = ScenePlan & { source: SceneSource };

interface BegunScenes extends Pick<PendingScene, 'recorded'> {
  wanted: (SourcedPlan & { stem: string })[];
}

async function openObject({ pool, archive }: StageContext, task: Task): Promise<OpenedRule[]> {
  const { job } = task;
  const opened: OpenedRule[] = [];
  for (const rule of job.rules) {
    const options = await readOptionsOf(archive.catalog, rule, job.scanTime);
    const { sources, warnings } = await pool.open(task.copy as LocalCopy, job.object.uri, options);
    for (const warning of warnings) task.warnings.add(warning);
    opened.push({ rule, sources });
  }
  return opened;
}

async function planObject(
  task: Task,
  opened: OpenedRule[],
  defaults: DefaultLayers,
  mosaics: MosaicPublisher,
): Promise<SourcedPlan[]> {
  const plans: SourcedPlan[] = [];
  for (const { rule, sources } of opened) {
    const fields = sources.map(({ field }) => field);
    const layers = rule.name === undefined ? await defaults.choose(rule, fields) : undefined;
    let whole = planScenes(task.job, rule, fields, task.warnings, layers);
    if (rule.bbox) whole = await Promise.all(whole.map((plan) => mosaics.onSharedGrid(plan)));
    for (const plan of await keepBox(whole, task.warnings)) {
      plans.push({ ...plan, source: sourceOfPlan(plan, sources[plan.field.index]) });
    }
  }
  checkDistinct(plans);
  return plans;
}

async function occupancyOf({ archive }: StageContext, mosaics: MosaicPublisher, plan: ScenePlan): Promise<Occupancy> {
  const { layer, time, field, origin, position, fieldKey } = plan;
  const { history, revisions } = archive.catalog;
  const visible = await (position ? mosaics : revisions).visibleAt(layer, time);
  // A field's default name can change once its layer has been removed whole, and the removal goes with the field.
  const otherName = fieldKey && !visible && (layer === field.layer ? field.identity?.longLayer : field.layer);
  const other = otherName && otherName !== layer ? await history.removalAt(otherName, time) : undefined;
  return { visible, removal: bars(other, origin) ? other : await history.removalAt(layer, time) };
}

/** Finds the scenes that an object holds, and cuts those that would change anything into tiles. */
export async function* cutObject(context: StageContext, mosaics: MosaicPublisher, task: Task): AsyncGenerator<CutTile> {
  const done = startTiming(context, 'open', task);
  const opened = await openObject(context, task);
  let begun: BegunScenes | undefined;
  while (!begun) begun = await beginScenes(context, mosaics, task, opened);
  const { wanted, recorded } = begun;
  const cells = wanted.reduce((sum, plan) => sum + cellsOf(plan), 0);
  done(task.job.object.size, cells);
  const warning = futureWarning(wanted);
  if (warning) task.warnings.add(warning);
  try {
    for (const plan of wanted) {
      const { position } = plan;
      const windows = windowsOf(plan);
      const reached = [...windows.entries()].filter(([, window]) => !position || overlap(window, position.window));
      const pending: PendingScene = { ...plan, recorded, missing: reached.length, tiles: windows.map(() => null) };
      for (const [index, window] of reached) yield { task, pending, index, window };
      if (reached.length > 0) continue;
      // A part that lies outside the box has no tile, but its mosaic is not complete without it.
      await recorded;
      await publishTiles(context, mosaics, task, pending, storedScale(plan.field.scale, plan.rule.index));
    }
  } finally {
    await recorded;
  }
}

/** Records drafts for the scenes that are wanted. Undefined if another field took one of their layers meanwhile. */
async function beginScenes(
  context: StageContext,
  mosaics: MosaicPublisher,
  task: Task,
  opened: OpenedRule[],
): Promise<BegunScenes | undefined> {
  const { catalog, store } = context.archive;
  const defaults = new DefaultLayers(context, task.job);
  const wanted: BegunScenes['wanted'] = [];
  const passed: { plan: ScenePlan; occupancy: Occupancy; isExpired: boolean }[] = [];
  const plans = await planObject(task, opened, defaults, mosaics);
  for (const plan of plans.filter(({ isOutside }) => !isOutside)) {
    const occupancy = await occupancyOf(context, mosaics, plan);
    const isExpired = plan.time < Date.now() - (task.job.maxAgeMs ?? Infinity) && !bars(occupancy.removal, plan.origin);
    if (!isExpired && isWanted(plan, occupancy)) wanted.push({ ...plan, stem: newStem(plan.layer, plan.time) });
    else passed.push({ plan, occupancy, isExpired });
  }

  let recorded: Promise<unknown> = Promise.resolve();
  if (wanted.length > 0) {
    // A draft that was recorded for the wrong store could not be cleared away.
    await store.check();
    for (const { stem } of wanted) task.drafts.add(stem);
    const claims = new Map(wanted.flatMap(({ layer, fieldKey }) => (fieldKey ? [[layer, fieldKey]] : [])));
    recorded = catalog.revisions.addDrafts([...task.drafts], OWNER, claims);
    // Without a claim it cannot be refused, and the first tiles are built while it is written.
    recorded.catch(() => {});
    if (claims.size > 0 && !(await recorded)) {
      task.drafts.clear();
      return undefined;
    }
    for (const warning of defaults.warningsFor(claims)) task.warnings.add(warning);
  }
  for (const { plan, occupancy, isExpired } of passed) {
    if (isExpired) conclude(task, plan, { status: 'expired' });
    else passOver(task, plan, occupancy);
  }
  for (const plan of plans) if (plan.isOutside) conclude(task, plan, { status: 'outside' });
  return { wanted, recorded };
}
