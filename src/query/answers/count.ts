import type { Piece } from '../evaluator/pieces.js';
import type { QueryRun } from '../evaluator/run/query-run.js';
import type { Selection } from '../evaluator/selection.js';
import { placeTask, splitByPlace } from '../evaluator/split.js';
import type { QueryOf } from '../language/parameters.js';
import { type AnswerBody, provenance, select } from './output/answer.js';

const COUNT = placeTask('count', async (selection: Selection): Promise<number> => {
  let total = 0;
  const add = (_: Piece, count: number): undefined => {
    total += count;
  };
  await selection.each({ visit: add, visitWhole: add });
  return total;
});

export async function countMatches(selection: Selection): Promise<number> {
  const counts = await splitByPlace(selection, COUNT, undefined);
  return counts.reduce((sum, count) => sum + count, 0);
}

export async function count(run: QueryRun, query: QueryOf<'count'>): Promise<AnswerBody> {
  const selection = await select(run, query);
  return { json: { count: await countMatches(selection), ...provenance(run, selection.plan, query) } };
}
