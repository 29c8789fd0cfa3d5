import { createHash, timingSafeEqual } from 'node:crypto';
import { isIP } from 'node:net';
import type { FastifyInstance } from 'fastify';
import { IsoquadError } from '../errors/errors.js';
import { sendProblem } from './problems.js';

export interface Access {
  host: string;
  token?: string;
  public: boolean;
  /** Names by which a server without a token may be called, besides `localhost`. `*` allows any. */
  allowedHosts?: string[];
}

export function checkBinding({ host, token, public: isPublic }: Access): void {
  if (token || isPublic || /^(localhost|::1|127(\.\d{1,3}){3})$/i.test(host)) return;
  const message = `Serving on ${host} would let anyone who can reach it read the data. Set ISOQUAD_TOKEN, or pass --public if that is what you want.`;
  throw new IsoquadError('usage', 'open-host', message);
}

/**
 * A web page can point its own name at 127.0.0.1 (DNS rebinding), and so read a server that trusts everyone on its
 * machine. The browser then sends that name with the server's own port. A proxy in front sends another port, or none.
 */
export function refuseForeignHosts(
  scope: FastifyInstance,
  { token, public: isPublic, allowedHosts = [] }: Access,
): void {
  if (token || isPublic || allowedHosts.includes('*')) return;
  const allowed = new Set(['localhost', ...allowedHosts.map((name) => name.toLowerCase())]);
  scope.addHook('onRequest', ({ headers, socket }, reply, done) => {
    const [, given = '', port = '80'] = /^(.*?)\.?(?::(\d+))?$/.exec(headers.host ?? 'localhost') ?? [];
    const name = given.toLowerCase();
    // No page can own an address, or a name under localhost.
    const isOwn = allowed.has(name) || name.endsWith('.localhost') || isIP(name.replace(/^\[|\]$/g, '')) > 0;
    if (isOwn || Number(port) !== socket.localPort) return done();
    const detail = `This server has no token, so it does not answer to the name "${name.slice(0, 100)}". Call it as localhost, or add the name to --allowed-hosts.`;
    sendProblem(reply, { status: 403, code: 'foreign-host', detail });
  });
}

/** Digests have one length, so comparing them tells nothing of the token's. */
const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

/** Guards every route of a scope, whatever its path. */
export function requireToken(scope: FastifyInstance, token: string): void {
  const expected = digest(token);
  scope.addHook('onRequest', (request, reply, done) => {
    const given = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1];
    if (given && timingSafeEqual(digest(given), expected)) return done();
    const detail = `${given ? 'The token is wrong' : 'This server needs a token'}. Send the header "Authorization: Bearer TOKEN".`;
    sendProblem(reply.header('www-authenticate', 'Bearer realm="isoquad"'), {
      status: 401,
      code: 'unauthorized',
      detail,
    });
  });
}
