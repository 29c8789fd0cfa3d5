import { IsoquadError } from '../../errors/errors.js';
import type { QueryRun } from '../evaluator/run/query-run.js';
import { badParameter, type QueryOf } from '../language/parameters.js';
import { readQuestion } from '../language/question.js';
import { planScan } from '../plan/single-scan.js';
import { type AnswerBody, provenance } from './output/answer.js';
import { hasPlace, placeOf, readPlace } from './series/place.js';

export async function point(run: QueryRun, query: QueryOf<'point'>): Promise<AnswerBody> {
  if (!hasPlace(query)) throw badParameter('No place is named. Give lon and lat, or col and row.');
  const plan = await planScan(run, readQuestion(query, run.limits), query);
  const reading = await readPlace(run, plan, placeOf(query));
  if (reading) return { json: { ...reading, ...provenance(run, plan, query) } };
  const place = query.lon === undefined ? `col ${query.col}, row ${query.row}` : `lon ${query.lon}, lat ${query.lat}`;
  const layer = plan.rasters[0].name;
  const message = `The scene of ${layer} does not cover ${place}. /v1/layers/${layer}/scenes gives its size and bbox.`;
  throw new IsoquadError('not-found', 'outside-scene', message);
}
