import { IsoquadError } from '../errors/errors.js';
import { suggestion } from '../errors/suggest.js';
import type { AnswerBody } from './answers/answer.js';
import { cells } from './answers/cells.js';
import { count } from './answers/count.js';
import { tiles } from './answers/map-tile.js';
import { point } from './answers/point.js';
import { quadrants } from './answers/quadrants.js';
import { raster } from './answers/raster.js';
import { regions } from './answers/regions.js';
import { series } from './answers/series.js';
import { stats } from './answers/stats.js';
import { tilejson } from './answers/tilejson.js';
import type { QueryRun } from './evaluator/query-run.js';
import { type GivenParameters, type QueryOf, ROUTES, type Route, readParameters } from './language/parameters.js';

const ANSWERS: { [R in Route]: (run: QueryRun, query: QueryOf<R>) => Promise<AnswerBody> } = {
  count,
  cells,
  quadrants,
  raster,
  stats,
  regions,
  point,
  series,
  tiles,
  tilejson,
};

/** Reads a query's parameters and answers it, on whichever thread calls. */
export function answerRoute(run: QueryRun, route: string, given: GivenParameters): Promise<AnswerBody> {
  if (!Object.hasOwn(ROUTES, route)) {
    const known = Object.keys(ROUTES);
    throw new IsoquadError(
      'usage',
      'unknown-route',
      `There is no query "${route}".${suggestion(route, known) || ` There are ${known.join(', ')}.`}`,
    );
  }
  const query = readParameters(ROUTES[route as Route].parameters, given);
  const answer = ANSWERS[route as Route] as (run: QueryRun, query: object) => Promise<AnswerBody>;
  return answer(run, query);
}
