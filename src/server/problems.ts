import { STATUS_CODES } from 'node:http';
import type { FastifyReply } from 'fastify';
import type { Limits } from '../config/limits.js';
import { type ErrorKind, IsoquadError, messageOf, outOfFileHandles } from '../errors/errors.js';

export interface Problem {
  status: number;
  code: string;
  detail: string;
}

const STATUS: Record<ErrorKind, number> = {
  usage: 400,
  'not-found': 404,
  limit: 422,
  'bad-input': 422,
  corrupt: 500,
  unavailable: 503,
};

/** The few codes for which HTTP has a status of its own. */
const CODE_STATUS: Record<string, number | undefined> = {
  'answer-changed': 412,
  'answer-unchanged': 412,
  'bad-range': 416,
};

export function problemOf(thrown: unknown, limits: Limits): Problem {
  const error = outOfFileHandles(thrown) ?? thrown;
  if (error instanceof IsoquadError)
    return {
      status: CODE_STATUS[error.code] ?? STATUS[error.kind],
      code: error.code,
      detail: error.message,
      ...error.extra,
    };
  const { statusCode = 500 } = error as { statusCode?: number };
  if (statusCode === 413) {
    const detail = `The request body is larger than ${limits.requestBytes} bytes (limits.requestBytes). Simplify the geometry, or send it in parts.`;
    return { status: 413, code: 'request-too-large', detail };
  }
  if (statusCode < 500)
    return { status: statusCode, code: 'bad-request', detail: `${messageOf(error)}. Correct the request.` };
  // Other errors' messages may hold paths or addresses, which are for the log.
  return { status: 500, code: 'internal-error', detail: 'The server could not answer. Its log has the cause.' };
}

/** RFC 9457. */
export function sendProblem(reply: FastifyReply, problem: Problem): FastifyReply {
  if (problem.status === 503) reply.header('retry-after', '1');
  reply.removeHeader('etag');
  return reply
    .code(problem.status)
    .type('application/problem+json')
    .send(JSON.stringify({ type: 'about:blank', title: STATUS_CODES[problem.status], ...problem }));
}
