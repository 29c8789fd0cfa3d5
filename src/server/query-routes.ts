import { Readable } from 'node:stream';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Logger } from 'pino';
import type { Registry } from 'prom-client';
import type { Limits } from '../config/limits.js';
import { messageOf } from '../errors/errors.js';
import { queryMetrics } from '../metrics/query-metrics.js';
import type { AnswerBody } from '../query/answers/answer.js';
import type { QueryEngine } from '../query/engine.js';
import {
  badParameter,
  type GivenParameters,
  ROUTES,
  type Route,
  readParameters,
} from '../query/language/parameters.js';
import { Admission } from './admission.js';
import { problemOf } from './problems.js';
import { payloadOf } from './send.js';

export interface QueryServices {
  engine: QueryEngine;
  registry: Registry;
  logger: Logger;
  limits: Limits;
}

type Work = (given: GivenParameters, signal: AbortSignal, request: FastifyRequest) => Promise<AnswerBody>;

/** With `{name}` for each parameter in the path. */
export function pathOf(route: Route): string {
  return route === 'tiles' ? '/v1/tiles/{z}/{x}/{y}.png' : route === 'tilejson' ? '/v1/tilejson.json' : `/v1/${route}`;
}

function parametersOf({ query, body }: FastifyRequest): GivenParameters {
  if (typeof body !== 'string' || body.trim() === '') return query as GivenParameters;
  let parsed: unknown;
  try {
    parsed = JSON.parse(body.trim());
  } catch (error) {
    throw badParameter(`The body is not JSON (${messageOf(error)}). Send the parameters as a JSON object.`);
  }
  if (typeof parsed !== 'object' || parsed === null || Array.isArray(parsed))
    throw badParameter('The body is not an object. Send the parameters as a JSON object.');
  const twice = Object.keys(query as object).find((name) => Object.hasOwn(parsed, name));
  if (twice) throw badParameter(`${twice.slice(0, 60)} is in both the URL and the body. Give it once.`);
  return { ...(query as object), ...parsed };
}

/** The address that the client used, also behind a proxy that ends TLS. */
function originOf({ headers, host }: FastifyRequest): string {
  return `${headers['x-forwarded-proto'] === 'https' ? 'https' : 'http'}://${host}`;
}

export function addQueryRoutes(scope: FastifyInstance, { engine, registry, logger, limits }: QueryServices): void {
  const admission = new Admission(limits);
  const record = queryMetrics(registry, { cache: engine.cache, admission });

  const handler =
    (route: string, work: Work) =>
    async (request: FastifyRequest, reply: FastifyReply): Promise<unknown> => {
      const started = performance.now();
      const cancel = new AbortController();
      let [status, isClosed, isAdmitted] = [499, false, false];
      reply.raw.once('close', () => {
        isClosed = true;
        if (!reply.raw.writableFinished || request.method === 'HEAD') cancel.abort();
        if (isAdmitted) admission.leave();
      });
      try {
        await admission.enter(cancel.signal);
        if (isClosed) admission.leave();
        else isAdmitted = true;
        const payload = await payloadOf(await work(parametersOf(request), cancel.signal, request), reply);
        // Past the headers, all that can tell the client of a failure is a broken connection.
        if (payload instanceof Readable)
          payload.once('error', (error) => isClosed || logger.error({ err: error, route }, 'A streamed answer failed'));
        reply.header('server-timing', `query;dur=${(performance.now() - started).toFixed(2)}`);
        status = reply.statusCode;
        return reply.send(payload);
      } catch (error) {
        if (isClosed) return reply.hijack();
        status = problemOf(error, limits).status;
        throw error;
      } finally {
        record(route, status, (performance.now() - started) / 1000);
      }
    };

  for (const route of Object.keys(ROUTES) as Route[]) {
    const work: Work = async (given, signal, request) => {
      const answer = await engine.answer(route, { ...given, ...(request.params as object) }, signal);
      if (route !== 'tilejson') return answer;
      const { json } = answer as { json: { tiles: string[] } };
      return { json: { ...json, tiles: json.tiles.map((path) => originOf(request) + path) } };
    };
    scope.route({
      method: ['GET', 'POST'],
      url: pathOf(route).replace(/\{(\w)\}/g, ':$1'),
      handler: handler(route, work),
    });
  }

  const layerOf = (request: FastifyRequest): string => (request.params as { name: string }).name;
  const listing =
    (list: (request: FastifyRequest) => Promise<object>): Work =>
    async (given, _, request) => {
      readParameters({}, given);
      return { json: await list(request) };
    };
  scope.get(
    '/v1/layers',
    handler(
      'layers',
      listing(async () => ({ layers: await engine.layers() })),
    ),
  );
  scope.get(
    '/v1/layers/:name',
    handler(
      'layers',
      listing((request) => engine.layer(layerOf(request))),
    ),
  );
  scope.get(
    '/v1/layers/:name/scenes',
    handler('scenes', (given, signal, request) => engine.scenes(layerOf(request), given, signal)),
  );
}
