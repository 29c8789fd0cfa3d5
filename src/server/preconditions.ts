// If-Match, If-None-Match and If-Range, as in section 13 of RFC 9110. No answer has a date, so dates are not compared.
import type { FastifyRequest } from 'fastify';
import { IsoquadError } from '../errors/errors.js';

type Request = Pick<FastifyRequest, 'method' | 'headers'>;

/** A tag may hold commas, so a list cannot be split at them. */
const ENTITY_TAG = /(?:W\/)?"[^"]*"/g;

const opaquePart = (tag: string): string => tag.replace(/^W\//, '');
const isStrongMatch = (given: string, etag: string): boolean => given === etag && !etag.startsWith('W/');
const isWeakMatch = (given: string, etag: string): boolean => opaquePart(given) === opaquePart(etag);

/** `*` stands for any answer, also one that has no ETag. */
function lists(header: string, etag: string | undefined, isMatch: typeof isStrongMatch): boolean {
  return header === '*' || (etag !== undefined && (header.match(ENTITY_TAG) ?? []).some((tag) => isMatch(tag, etag)));
}

/** Throws a 412 unless the request has no If-Match, or one that names this answer. */
export function checkIfMatch({ headers }: Request, etag: string | undefined): void {
  const header = headers['if-match'];
  if (header === undefined || lists(header, etag, isStrongMatch)) return;
  const message = header.startsWith('W/')
    ? 'If-Match has a weak ETag, which never matches. Send one that does not begin with W/, or leave the header out.'
    : 'The answer has changed since If-Match was taken. Ask again, with a time so that it stays the same.';
  throw new IsoquadError('usage', 'answer-changed', message);
}

/** Whether If-None-Match calls for a 304. Only GET and HEAD may get one, so for other methods it throws a 412. */
export function isNotModified({ method, headers }: Request, etag: string | undefined): boolean {
  const header = headers['if-none-match'];
  if (header === undefined || !lists(header, etag, isWeakMatch)) return false;
  if (method === 'GET' || method === 'HEAD') return true;
  const message = `The answer matches If-None-Match, and a ${method} cannot get a 304. Use GET, or leave the header out.`;
  throw new IsoquadError('usage', 'answer-unchanged', message);
}

/** False if If-Range names another answer, of which a part would be no use. */
export function isRangeCurrent({ headers }: Request, etag: string | undefined): boolean {
  const header = headers['if-range'];
  return header === undefined || (etag !== undefined && isStrongMatch(String(header), etag));
}
