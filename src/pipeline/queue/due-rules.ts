// Which rules still have work to do on an object, going by what came of it before.
import type { Handled } from '../../catalog/ledger.js';
import type { RecordedOutcome } from '../../catalog/outcomes.js';
import { type LayerRule, recipeOf } from '../rules/layer-rule.js';
import type { Job } from './job.js';

/** What is asked for now, beyond the job itself. */
export interface Asked {
  /** The recipes of all of the pipeline's rules. */
  recipes: ReadonlySet<string>;
  /** The objects that one command gives the same time, so that they compete for its scenes. */
  rivals?: ReadonlySet<string>;
}

/** `records` are the ledger's for this object and pipeline. A caller that has the rules' recipes saves their hashing. */
export function dueRules(job: Job, records: Handled, asked: Asked, recipeFor = recipeOf): LayerRule[] {
  const isCurrent = ({ version }: { version: string }): boolean => version === job.object.version;
  // A user who runs `ingest` again means it to try again.
  const setAside = records.failures.filter((one) => job.pipeline && one.state === 'set-aside' && isCurrent(one));
  return job.rules.filter((rule) => {
    const recipe = recipeFor(rule);
    if (setAside.some(({ recipes }) => recipes.includes(recipe))) return false;
    const outcomes = records.outcomes.filter((outcome) => outcome.recipe === recipe && isCurrent(outcome));
    const isDue = job.pipeline ? isDueForPipeline : isDueForCommand;
    return outcomes.length === 0 || outcomes.some((outcome) => isDue(outcome, job, asked));
  });
}

/** A command gets what it asks for now, whatever became of the scene since. */
function isDueForCommand(outcome: RecordedOutcome, { force, seen }: Job, { rivals }: Asked): boolean {
  if (force && outcome.seen < seen) return true;
  if (outcome.fate === 'empty') return false;
  return outcome.fate !== 'held' || (outcome.shownWork !== outcome.work && !rivals?.has(outcome.shownUri ?? ''));
}

/** A pipeline gives way to users and to other pipelines, but not to its own earlier rules and retention. */
function isDueForPipeline(outcome: RecordedOutcome, job: Job, { recipes }: Asked): boolean {
  const { maxAgeMs = Infinity, maxBytes = Infinity } = job;
  switch (outcome.fate) {
    case 'held':
      return outcome.shownWork === null || (outcome.laterRecipe !== null && !recipes.has(outcome.laterRecipe));
    case 'expired':
      return outcome.time >= Date.now() - maxAgeMs && maxBytes > (outcome.sizeLimit ?? 0);
    case 'unknown':
      // With a size limit, such an object has most likely expired, and would only be built to be dropped again.
      return job.scanTime >= Date.now() - maxAgeMs && maxBytes === Infinity;
    default:
      return outcome.fate === 'lost';
  }
}
