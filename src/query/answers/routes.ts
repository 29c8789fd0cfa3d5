import { IsoquadError } from '../../errors/errors.js';
import { suggestion } from '../../errors/suggest.js';
import type { QueryRun } from '../evaluator/run/query-run.js';
import { type GivenParameters, type QueryOf, ROUTES, type Route, readParameters } from '../language/parameters.js';
import { cells } from './cells.js';
import { count } from './count.js';
import { listScenes } from './listings.js';
import { tiles } from './map-tile.js';
import type { AnswerBody } from './output/answer.js';
import { withHeaders } from './output/headers.js';
import { point } from './point.js';
import { quadrants } from './quadrants.js';
import { raster } from './raster.js';
import { regions } from './regions.js';
import { withBody } from './request-body.js';
import { series } from './series.js';
import { stats } from './stats.js';
import { tilejson } from './tilejson.js';
import { tracks } from './tracks.js';

// Threads find a task only if this module has loaded it.
import './watched-scan.js';
import { findTask, threadTask } from '../evaluator/run/tasks.js';

export interface QueryRequest {
  route: string;
  given: GivenParameters;
  /** More parameters, as JSON. It is parsed by the thread that answers. */
  body?: Uint8Array;
  /** The parameters in a URL's path, which come before all others. */
  path?: GivenParameters;
  /** The request's Range header. */
  range?: string;
}

const ANSWERS: { [R in Route]: (run: QueryRun, query: QueryOf<R>, range?: string) => Promise<AnswerBody> } = {
  count,
  cells,
  quadrants,
  raster,
  stats,
  regions,
  point,
  series,
  tracks,
  tiles,
  tilejson,
};

async function answerRoute(run: QueryRun, route: string, given: GivenParameters, range?: string): Promise<AnswerBody> {
  if (!Object.hasOwn(ROUTES, route)) {
    const known = Object.keys(ROUTES);
    throw new IsoquadError(
      'usage',
      'unknown-route',
      `There is no query "${route}".${suggestion(route, known) || ` There are ${known.join(', ')}.`}`,
    );
  }
  const query = readParameters(ROUTES[route as Route].parameters, given);
  const answer = ANSWERS[route as Route] as (run: QueryRun, query: object, range?: string) => Promise<AnswerBody>;
  return withHeaders(run, await answer(run, query, range));
}

export const ANSWER = threadTask('answer', async (run, { route, given, body, path, range }: QueryRequest) =>
  answerRoute(run, route, { ...withBody(run, given, body), ...path }, range),
);

export const SCENES = threadTask(
  'scenes',
  async (run, { layer, given }: { layer: string; given: GivenParameters }): Promise<AnswerBody> => ({
    json: await listScenes(run, layer, given),
  }),
);

/** Gives another task's output as an answer. */
export const PERFORM = threadTask(
  'perform',
  async (run, { name, input }: { name: string; input: unknown }): Promise<AnswerBody> => ({
    json: (await findTask(name).work(run, input)) as object,
  }),
);
