import { createHash, timingSafeEqual } from 'node:crypto';
import type { FastifyInstance } from 'fastify';
import { IsoquadError } from '../errors/errors.js';
import { sendProblem } from './problems.js';

export interface Access {
  host: string;
  token?: string;
  public: boolean;
}

export function checkBinding({ host, token, public: isPublic }: Access): void {
  if (token || isPublic || /^(localhost|::1|127(\.\d{1,3}){3})$/i.test(host)) return;
  const message = `Serving on ${host} would let anyone who can reach it read the data. Set ISOQUAD_TOKEN, or pass --public if that is what you want.`;
  throw new IsoquadError('usage', 'open-host', message);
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
