import { fileURLToPath } from 'node:url';
import staticFiles from '@fastify/static';
import type { FastifyInstance } from 'fastify';
import { checkIfMatch, isRangeCurrent } from './preconditions.js';

/** The path is the same from src/ and from dist/. */
const FOLDER = fileURLToPath(new URL('../../dist/console/', import.meta.url));
/** Nothing from another host, and nothing inline. */
const POLICY = [
  "default-src 'none'",
  ...['script', 'style', 'img', 'font', 'connect'].map((kind) => `${kind}-src 'self'`),
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
].join('; ');

/** The console's files hold no data, so they need no token. */
export async function addConsoleRoutes(app: FastifyInstance): Promise<void> {
  app.addHook('onRequest', async (request, reply) => {
    const { headers } = request;
    // The files' ETags are weak, and @fastify/static would let them pass where only a strong one may.
    checkIfMatch(request, undefined);
    if (!isRangeCurrent(request, undefined)) delete headers.range;
    // `fetch` sends no-cache with every ETag. That is meant for caches, and must not stop a 304 from the origin.
    delete headers['cache-control'];
    reply.headers({ 'cache-control': 'no-cache', 'content-security-policy': POLICY });
  });
  // Without a wildcard each file gets a route of its own, so no path from a request reaches the file system.
  await app.register(staticFiles, {
    root: FOLDER,
    prefix: '/console/',
    wildcard: false,
    globIgnore: ['*.gz'],
    index: false,
    preCompressed: true,
    cacheControl: false,
  });
  app.get('/', (_, reply) => reply.sendFile('index.html'));
}
