import type { AddressInfo } from 'node:net';
import Fastify, { type FastifyInstance } from 'fastify';
import { IsoquadError, messageOf, outOfFileHandles } from '../errors/errors.js';
import { suggestion } from '../errors/suggest.js';
import { HEADERS } from '../query/answers/output/headers.js';
import { type GivenParameters, readParameters } from '../query/language/parameters.js';
import { type Access, checkBinding, refuseForeignHosts, requireToken } from './access.js';
import { addActivityRoutes } from './activity-routes.js';
import { addConsoleRoutes } from './console-routes.js';
import { DOCS_POLICY, docsPage } from './docs-page.js';
import { ENDPOINTS, METRICS_PARAMETERS, openApiDocument } from './openapi.js';
import { problemOf, sendProblem } from './problems.js';
import { addQueryRoutes, type QueryServices } from './query-routes.js';
import { OPENAPI_TYPE } from './stac/documents.js';
import { addStacRoutes, type StacServices } from './stac-routes.js';

export interface ServerOptions extends Access, QueryServices, StacServices {
  port: number;
  /** Origins whose pages may call the API, or `*`. */
  cors: string[];
  /** May throw an `IsoquadError` that says why not. */
  ready(): Promise<boolean>;
  /** The metrics of every node that shares the catalog. Without it this node is the only one. */
  allMetrics?(): Promise<string>;
}

export interface RunningServer {
  url: string;
  /** Lets answers under way finish, for a while. */
  close(): Promise<void>;
}

const DRAIN_MS = 10_000;
/** How long a client may send or take nothing, beyond the time that its query may wait and run. */
const STALL_MS = 60_000;
/** A restart can cure these: the port's last holder ends, or the network comes up. */
const PASSING_FAULTS = ['EADDRINUSE', 'EADDRNOTAVAIL', 'EAI_AGAIN'];

function createApp({ limits, logger }: ServerOptions): FastifyInstance {
  const app = Fastify({
    bodyLimit: limits.requestBytes,
    connectionTimeout: STALL_MS + 2000 * limits.querySeconds,
    requestTimeout: STALL_MS,
    // Room for a long condition or a small polygon in a URL.
    http: { maxHeaderSize: 65_536 },
    routerOptions: { maxParamLength: 300 },
    return503OnClosing: false,
    frameworkErrors: (error, _, reply) => sendProblem(reply, problemOf(error, limits)),
  });
  // `curl -d` calls JSON a form, so the declared type is ignored.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_, body, done) => done(null, body));
  app.addHook('onRequest', (_, reply, done) => {
    reply.header('x-content-type-options', 'nosniff');
    done();
  });
  app.setErrorHandler((error, request, reply) => {
    // Work that was cancelled because its client left is no fault.
    if (reply.raw.destroyed && (error as Error).name === 'AbortError') return reply.hijack();
    const problem = problemOf(error, limits);
    if (problem.status >= 500 && !['overloaded', 'memory-busy'].includes(problem.code))
      logger.error({ err: error, route: request.routeOptions.url }, `A request failed: ${messageOf(error)}`);
    return sendProblem(reply, problem);
  });
  app.setNotFoundHandler(({ method, url }, reply) => {
    const path = url.split('?')[0].slice(0, 200);
    const known = ENDPOINTS.find((endpoint) => endpoint.path === path);
    if (!known) {
      const remedy =
        suggestion(
          path,
          ENDPOINTS.map((endpoint) => endpoint.path),
        ) || ' /docs lists the routes.';
      return sendProblem(reply, {
        status: 404,
        code: 'unknown-route',
        detail: `There is nothing at ${path}.${remedy}`,
      });
    }
    const allow = known.takesPost ? 'GET, POST' : 'GET';
    return sendProblem(reply.header('allow', allow), {
      status: 405,
      code: 'wrong-method',
      detail: `${path} does not take ${method}. Use ${allow}.`,
    });
  });
  return app;
}

export async function startServer(options: ServerOptions): Promise<RunningServer> {
  const { host, port, token, cors, registry } = options;
  checkBinding(options);
  const app = createApp(options);
  const closing = new AbortController();
  if (cors.length > 0) {
    const origin = cors.includes('*') ? '*' : cors;
    await app.register((await import('@fastify/cors')).default, {
      origin,
      exposedHeaders: [
        'etag',
        'retry-after',
        'server-timing',
        'accept-ranges',
        'content-range',
        ...Object.values(HEADERS),
      ],
      maxAge: 600,
    });
  }

  app.get('/healthz', async () => ({ status: 'ok' }));
  app.get('/readyz', async () => {
    const state: unknown = !closing.signal.aborted && (await options.ready().catch((error) => error));
    if (state === true) return { status: 'ready' };
    const usual = 'The server is stopping, or cannot reach its catalog. Try again shortly.';
    const known = outOfFileHandles(state) ?? state;
    throw new IsoquadError('unavailable', 'not-ready', known instanceof IsoquadError ? known.message : usual);
  });
  app.get('/openapi.json', async ({ headers }, reply) => {
    reply.header('vary', [reply.getHeader('vary') ?? [], 'accept'].flat().join(', '));
    // STAC's clients ask for OpenAPI's own media type. Others may know only JSON's.
    if (!headers.accept?.includes(OPENAPI_TYPE.split(';')[0])) return openApiDocument();
    return reply.type(OPENAPI_TYPE).send(Buffer.from(JSON.stringify(openApiDocument())));
  });
  app.get('/docs', async (_, reply) =>
    reply.type('text/html; charset=utf-8').header('content-security-policy', DOCS_POLICY).send(docsPage()),
  );
  await app.register(addConsoleRoutes);
  await app.register(async (data) => {
    if (token) requireToken(data, token);
    refuseForeignHosts(data, options);
    addQueryRoutes(data, options);
    addStacRoutes(data, options, closing.signal);
    addActivityRoutes(data, options.activity, closing.signal);
    data.get('/metrics', async (request, reply) => {
      const { nodes } = readParameters(METRICS_PARAMETERS, request.query as GivenParameters);
      const text = await ((nodes && options.allMetrics?.()) || registry.metrics());
      return reply.type(registry.contentType).send(text);
    });
  });

  await options.engine.start();
  try {
    await app.listen({ host, port });
  } catch (error) {
    const { code = '' } = error as NodeJS.ErrnoException;
    const message = `Cannot listen on ${host} port ${port}: ${code === 'EADDRINUSE' ? 'it is in use' : messageOf(error)}. Choose another --port or --host.`;
    throw new IsoquadError(PASSING_FAULTS.includes(code) ? 'unavailable' : 'usage', 'cannot-listen', message, {
      cause: error,
    });
  }
  const shownHost = ['0.0.0.0', '::'].includes(host) ? 'localhost' : host.includes(':') ? `[${host}]` : host;
  return {
    url: `http://${shownHost}:${(app.server.address() as AddressInfo).port}`,
    async close() {
      closing.abort();
      // Node closes only the connections that are idle at the moment of asking.
      const sweep = setInterval(() => app.server.closeIdleConnections(), 50);
      const deadline = setTimeout(() => app.server.closeAllConnections(), DRAIN_MS);
      await app.close();
      clearInterval(sweep);
      clearTimeout(deadline);
    },
  };
}
