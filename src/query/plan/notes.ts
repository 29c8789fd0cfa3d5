// What an answer must say of itself so that nobody is misled by it.
import type { QueryRun } from '../evaluator/run/query-run.js';

const MAX_WARNINGS = 20;

const given = new WeakMap<QueryRun, Map<string, string>>();

/** Only the first warning on each `subject` is kept, so a long series does not repeat itself. */
export function warn(run: QueryRun, text: string, subject: string = text): void {
  const warnings = given.get(run) ?? new Map<string, string>();
  given.set(run, warnings);
  if (warnings.size < MAX_WARNINGS && !warnings.has(subject)) warnings.set(subject, text);
}

export function warningsOf(run: QueryRun): string[] {
  return [...(given.get(run)?.values() ?? [])];
}
