import { closest, distance } from 'fastest-levenshtein';

/** ` Did you mean "x"?` when one of the known names is near enough, else nothing. */
export function suggestion(given: string, known: readonly string[]): string {
  if (known.length === 0) return '';
  const lower = given.toLowerCase().slice(0, 200);
  const ending = known.find((name) => name.toLowerCase() === lower || name.endsWith(`_${lower}`));
  const best = ending ?? closest(lower, known);
  return ending || distance(lower, best) <= Math.max(2, lower.length / 3) ? ` Did you mean "${best}"?` : '';
}
