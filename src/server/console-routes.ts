import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { extname } from 'node:path';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { FastifyInstance, FastifyReply } from 'fastify';

interface Asset {
  plain: Buffer;
  zipped: Buffer;
  etag: string;
}

/** The path is the same from src/ and from dist/. */
const FOLDER = new URL('../../dist/console/', import.meta.url);
const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.json': 'application/json',
  '.svg': 'image/svg+xml',
  '.txt': 'text/plain; charset=utf-8',
  '.woff2': 'font/woff2',
};
/** Nothing from another host, and nothing inline. */
const POLICY = [
  "default-src 'none'",
  ...['script', 'style', 'img', 'font', 'connect'].map((kind) => `${kind}-src 'self'`),
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
].join('; ');

async function readAsset(name: string): Promise<Asset | undefined> {
  if (!/^[\w-]{1,100}\.\w+$/.test(name) || !TYPES[extname(name)]) return undefined;
  try {
    const plain = await readFile(new URL(name, FOLDER));
    const etag = `W/"${createHash('sha1').update(plain).digest('base64url')}"`;
    return { plain, zipped: await promisify(gzip)(plain), etag };
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
}

/** The console's files hold no data, so they need no token. */
export function addConsoleRoutes(app: FastifyInstance): void {
  const assets = new Map<string, Asset>();
  const send = async (name: string, reply: FastifyReply): Promise<FastifyReply> => {
    const asset = assets.get(name) ?? (await readAsset(name));
    if (!asset) {
      reply.callNotFound();
      return reply;
    }
    assets.set(name, asset);
    const { headers } = reply.request;
    reply.headers({ etag: asset.etag, 'cache-control': 'no-cache', 'content-security-policy': POLICY });
    reply.header('vary', [reply.getHeader('vary'), 'accept-encoding'].filter(Boolean).join(', '));
    if (headers['if-none-match']?.includes(asset.etag)) return reply.code(304).send();
    reply.type(TYPES[extname(name)]);
    if (!/\bgzip\b(?!;\s*q=0(\.0*)?\s*(,|$))/.test(headers['accept-encoding'] ?? '')) return reply.send(asset.plain);
    return reply.header('content-encoding', 'gzip').send(asset.zipped);
  };
  app.get('/', (_, reply) => send('index.html', reply));
  app.get<{ Params: { name: string } }>('/console/:name', ({ params }, reply) => send(params.name, reply));
}
