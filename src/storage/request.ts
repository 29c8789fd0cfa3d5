import { type IncomingMessage, request as requestPlain } from 'node:http';
import { request as requestSecure } from 'node:https';
import { agentFor, ProxyRefusal } from './proxy.js';

const MAX_RETRY_AFTER_MS = 86_400_000;

export interface OutgoingRequest {
  method: 'GET' | 'POST';
  headers: Record<string, string>;
  body?: string;
  signal: AbortSignal;
}

/** Makes one request, through the proxy if one applies. It follows no redirect. The caller reads or destroys the reply. */
export function sendRequest(url: URL, { body, ...options }: OutgoingRequest): Promise<IncomingMessage> {
  const { signal } = options;
  const request = url.protocol === 'https:' ? requestSecure : requestPlain;
  return new Promise((resolve, reject) => {
    // A proxy's agent may still be connecting, and then the request does not hear the signal.
    signal.addEventListener('abort', () => reject(signal.reason));
    request(url, { ...options, agent: agentFor(url.origin) }, resolve)
      .on('error', reject)
      .end(body);
  });
}

/** Why a request got no reply. An error's own message is left out, since it may quote the URL. */
export function faultOf(error: unknown): string {
  if (error instanceof ProxyRefusal) return error.message;
  return (error as NodeJS.ErrnoException).code ?? 'no valid reply';
}

/** The wait that a 429 or a 503 asks for, in seconds or until a date. A mistaken one costs a day at most. */
export function retryAfterMs({ statusCode, headers }: IncomingMessage): number | undefined {
  const given = headers['retry-after'];
  if (!given || (statusCode !== 429 && statusCode !== 503)) return undefined;
  // A date is by the server's clock, which may not agree with this one.
  const ms = /^\d+(\.\d+)?$/.test(given)
    ? 1000 * Number(given)
    : httpDate(given) - (httpDate(headers.date) || Date.now());
  return Number.isNaN(ms) ? undefined : Math.ceil(Math.max(0, Math.min(MAX_RETRY_AFTER_MS, ms)));
}

/** All three forms of RFC 9110 begin with the day's name and are in GMT, though one does not say so. */
function httpDate(text: string = ''): number {
  return /^[a-z]{3}.*\d:\d\d/i.test(text) ? Date.parse(/\d:\d\d \d{4}$/.test(text) ? `${text} GMT` : text) : Number.NaN;
}
