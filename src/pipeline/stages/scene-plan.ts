import { slotKey } from '../../catalog/scenes/manifest.js';
import type { Origin, Scene } from '../../catalog/scenes/scene.js';
import { formatTime } from '../../config/time.js';
import { timeReader } from '../../config/time-template.js';
import { IsoquadError } from '../../errors/errors.js';
import type { Field } from '../../formats/common/raster-file.js';
import type { Cut } from '../../raster/grid.js';
import type { Job } from '../queue/job.js';
import { fingerprint, LAYER_NAME, type LayerRule, recipeOf } from '../rules/layer-rule.js';
import type { SourceObject } from '../sources/source.js';
import { badPart, type PartPosition, placePart } from './mosaic-plan.js';

/** The scene that one field of an object is to become. */
export interface ScenePlan {
  layer: string;
  time: number;
  field: Field;
  rule: LayerRule;
  origin: Origin;
  /** The key of the field's identity, if it has one and the layer has its default name. */
  fieldKey?: string;
  /** Set for a part of a mosaic. */
  position?: PartPosition;
  /** Set if the rule's box leaves only a window of the source's field. `field` then has that window's grid. */
  cut?: Cut;
  /** Set if the scene misses the rule's box. */
  isOutside?: boolean;
}

/** Stands for all that changes a field's scene. Ledgers hold it, so what goes into it never changes. */
export function workOfField({ uri, version }: SourceObject, rule: LayerRule, { variable, band }: Field): string {
  // However the field was picked, the work is the same.
  const read = { ...rule.read, variable, band, level: undefined };
  const extras = [rule.mosaic, rule.bbox].filter((extra) => extra !== undefined);
  return fingerprint([uri, version, read, rule.index, ...extras]);
}

/**
 * What a scene keeps of its file's interval and calendar. A time from a name or a flag may date the same span by its
 * start in place of its end. Any other time says that the file's own dates are not to be believed.
 */
export function timingOf({ time, field }: ScenePlan): Pick<Scene, 'interval' | 'calendar'> {
  const { interval, calendar } = field;
  const isOwn = time === Math.round(field.time ?? Number.NaN);
  return isOwn || (interval && time >= interval.from && time <= interval.to) ? { interval, calendar } : {};
}

/** Gives each field that a rule selected its layer and its time. `defaultLayers` replace the fields' own names. */
export function planScenes(
  { object, pipeline, seen, force }: Pick<Job, 'object' | 'pipeline' | 'seen' | 'force'>,
  rule: LayerRule,
  fields: readonly Field[],
  warnings?: Set<string>,
  defaultLayers: readonly string[] = fields.map(({ layer }) => layer),
): ScenePlan[] {
  const { uri, version, modified } = object;
  const several = fields.some(({ suffix }) => suffix !== fields[0].suffix);
  const givenTimeOf = ({ member }: Field): number | undefined => rule.time ?? timeInName(uri, rule.timePattern, member);
  const recipe = recipeOf(rule);
  const rank = !pipeline && rule.time !== undefined ? seen : modified;
  if (!rule.mosaic && fields.some((field) => (givenTimeOf(field) ?? field.time) === undefined)) {
    warnings?.add(undatedWarning(uri, fields, modified));
  }
  const plans = fields.map((field, at): ScenePlan => {
    const givenTime = givenTimeOf(field);
    const named = `${rule.name}${several ? `_${field.suffix}` : ''}${field.ending ?? ''}`;
    const layer = rule.name === undefined ? defaultLayers[at] : named;
    if (!LAYER_NAME.test(layer)) {
      const message = `${uri} would make the layer "${layer}", whose name is too long. Give it a shorter one.`;
      throw new IsoquadError('bad-input', 'bad-layer-name', message);
    }
    const time = Math.round(givenTime ?? field.time ?? modified);
    if (Number.isNaN(new Date(time).getTime())) {
      throw new IsoquadError(
        'bad-input',
        'bad-time',
        `${uri} holds a time that is no date. Give it a time of your own.`,
      );
    }
    if (rule.mosaic && (givenTime ?? field.time) === undefined) {
      throw badPart(uri, 'it has no time to share with the other parts. Give a time pattern, or a time.');
    }
    const position = rule.mosaic && placePart(uri, field, rule.mosaic);
    // A user who names the time wants this very field there, of whichever run.
    const issued = rule.time === undefined ? field.issued : undefined;
    const work = workOfField(object, rule, field);
    const origin = { uri, version, modified, forced: force || undefined, pipeline, recipe, work, rank, issued, seen };
    const fieldKey = rule.name === undefined ? field.identity?.key : undefined;
    return { layer, time, field, rule, origin, fieldKey, position };
  });
  const wanted = plans.filter((plan) => isInPeriod(plan, modified));
  if (wanted.length === 0 && plans.length > 0) warnings?.add(`${uri} holds no member between --from and --to.`);
  return ofLatestRuns(wanted);
}

/** A member goes by the time of its scene. A time that is given to them all says nothing of any one. */
function isInPeriod({ rule, field, time }: ScenePlan, modified: number): boolean {
  const { from = -Infinity, to = Infinity } = rule.period ?? {};
  const own = rule.time === undefined ? time : (field.time ?? modified);
  return field.member === undefined || (own >= from && own < to);
}

/** One object may hold several forecast runs for a time. */
function ofLatestRuns(plans: ScenePlan[]): ScenePlan[] {
  const latest = new Map<string, number>();
  for (const plan of plans) {
    const { issued } = plan.origin;
    if (issued !== undefined) latest.set(slotKey(plan), Math.max(issued, latest.get(slotKey(plan)) ?? issued));
  }
  return plans.filter((plan) => plan.origin.issued === undefined || plan.origin.issued === latest.get(slotKey(plan)));
}

function undatedWarning(uri: string, fields: readonly Field[], modified: number): string {
  const undated = [...new Set(fields.filter(({ time }) => time === undefined).map(({ suffix }) => suffix))];
  const some = fields.every(({ time }) => time === undefined) ? '' : ` for ${undated.join(', ')}`;
  const problem = fields.find(({ timeProblem }) => timeProblem)?.timeProblem;
  return (
    `${uri} states no time${some} that can be read${problem ? ` (${problem})` : ''}, so its modification time, ${formatTime(modified)}, is used. ` +
    'Give a time with --time or --time-pattern.'
  );
}

/** The name of a ZIP archive's member counts before the archive's own. */
function timeInName(uri: string, pattern: string | undefined, member?: string): number | undefined {
  if (pattern === undefined) return undefined;
  const timeIn = timeReader(pattern);
  const time = (member === undefined ? undefined : timeIn(member)) ?? timeIn(uri);
  if (time !== undefined) return time;
  const message = `${uri} has no time in its name that fits ${pattern}. Change the pattern, or leave the object out.`;
  throw new IsoquadError('bad-input', 'no-time-in-name', message);
}

/** Refuses an object two of whose fields would take each other's place. */
export function checkDistinct(plans: ScenePlan[]): void {
  const places = new Set<string>();
  for (const { layer, time, origin } of plans) {
    if (places.size < places.add(slotKey({ layer, time })).size) continue;
    const remedy = 'Select one step or variable, or give each a name of its own.';
    const message = `${origin.uri} gives the layer ${layer} more than one scene at ${formatTime(time)}. ${remedy}`;
    throw new IsoquadError('bad-input', 'clashing-scenes', message);
  }
}
