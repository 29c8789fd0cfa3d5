import type { QueryRun } from '../evaluator/query-run.js';
import type { Selection } from '../evaluator/selection.js';
import type { QueryOf } from '../language/parameters.js';
import { type AnswerBody, provenance, scenesOf, select } from './answer.js';

export async function countMatches(selection: Selection): Promise<number> {
  let total = 0;
  await selection.each({
    visit(_, count) {
      total += count;
      return false;
    },
    visitWhole(piece) {
      total += piece.count;
    },
  });
  return total;
}

export async function count(run: QueryRun, query: QueryOf<'count'>): Promise<AnswerBody> {
  const selection = await select(run, query);
  return { json: { count: await countMatches(selection), ...provenance(run, scenesOf(selection), query) } };
}
