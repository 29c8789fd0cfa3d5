import { Readable } from 'node:stream';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Logger } from 'pino';
import type { Registry } from 'prom-client';
import type { Limits } from '../config/limits.js';
import { queryMetrics } from '../metrics/query-metrics.js';
import type { AnswerBody } from '../query/answers/output/answer.js';
import type { QueryRequest } from '../query/answers/routes.js';
import { dataOf, type QueryEngine } from '../query/engine.js';
import { type GivenParameters, ROUTES, type Route, readParameters } from '../query/language/parameters.js';
import type { QueryOptions } from '../query/threads/placer.js';
import { Admission } from './admission.js';
import { KeptAnswers } from './kept-answers.js';
import { problemOf } from './problems.js';
import { publicAddress } from './public-address.js';
import { payloadOf } from './send.js';

export interface QueryServices {
  engine: QueryEngine;
  registry: Registry;
  logger: Logger;
  limits: Limits;
}

type Work = (request: FastifyRequest, options: QueryOptions, range?: string) => Promise<AnswerBody>;

/** With `{name}` for each parameter in the path. */
export function pathOf(route: Route): string {
  return route === 'tiles' ? '/v1/tiles/{z}/{x}/{y}.png' : route === 'tilejson' ? '/v1/tilejson.json' : `/v1/${route}`;
}

function queryOf(route: Route, { query, body, params }: FastifyRequest, range: string | undefined): QueryRequest {
  const [given, path] = [query, params] as GivenParameters[];
  return { route, given, path, body: body instanceof Uint8Array ? body : undefined, range };
}

export function addQueryRoutes(scope: FastifyInstance, { engine, registry, logger, limits }: QueryServices): void {
  const admission = new Admission(limits);
  const kept = new KeptAnswers();
  scope.addHook('onClose', async () => kept.close());
  const record = queryMetrics(registry, { engine, admission });

  const handler =
    (route: string, work: Work) =>
    async (request: FastifyRequest, reply: FastifyReply): Promise<unknown> => {
      const started = performance.now();
      const cancel = new AbortController();
      const { signal } = cancel;
      let [status, isClosed, hasStream] = [499, false, false];
      reply.raw.once('close', () => {
        isClosed = true;
        // This also frees a stream that was never read, as after HEAD or a 304.
        if (!reply.raw.writableFinished || hasStream) cancel.abort();
      });
      const onDropped = (): void => void reply.raw.destroy();
      /** It may be called again, for another range of bytes. */
      const answer = async (range?: string): Promise<AnswerBody> => {
        const found = await admission.admit((isBrief) => work(request, { signal, isBrief, onDropped }, range), signal);
        hasStream ||= 'body' in found && !Array.isArray(found.body);
        return found;
      };
      try {
        const payload = await payloadOf(answer, reply, kept);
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
    const work: Work = async (request, options, range) => {
      const answer = await engine.respond(queryOf(route, request, range), options);
      if (route !== 'tilejson') return answer;
      const json = (await dataOf(answer)) as { tiles: string[] };
      const tiles = json.tiles.map((path) => publicAddress(request.headers) + path);
      return { json: { ...json, tiles }, headers: answer.headers };
    };
    scope.route({
      method: ['HEAD', 'GET', 'POST'],
      exposeHeadRoute: false,
      url: pathOf(route).replace(/\{(\w)\}/g, ':$1'),
      handler: handler(route, work),
    });
  }

  const layerOf = (request: FastifyRequest): string => (request.params as { name: string }).name;
  const listing =
    (list: (request: FastifyRequest) => Promise<object>): Work =>
    async (request) => {
      readParameters({}, request.query as GivenParameters);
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
    handler('scenes', (request, options) => engine.scenes(layerOf(request), request.query as GivenParameters, options)),
  );
}
