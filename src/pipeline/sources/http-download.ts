import type { IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { IsoquadError } from '../../errors/errors.js';
import { ProxyRefusal, proxyNote, proxyNoteFor } from '../../storage/proxy.js';
import { faultOf, retryAfterMs, sendRequest } from '../../storage/request.js';
import { Session } from './http-session.js';

export interface DownloadRequest {
  /** It may hold a password or a signature, so no message repeats it. */
  url: URL;
  /** What messages call it. */
  name: string;
  /** The request is given up after this long without progress. */
  stallMs: number;
  signal?: AbortSignal;
}

const MAX_REDIRECTS = 10;
/** 203 is the whole file too, from a mirror or a proxy. */
const FOUND = [200, 203];
const REDIRECTS = [301, 302, 303, 307, 308];
const ABSENT = [404, 410];
/** The errors of the client's that may pass: a proxy's refusal, a timeout and too many requests. */
const PASSING = [407, 408, 425, 429];
const HEADERS = { 'user-agent': 'isoquad', 'accept-encoding': 'identity' };

/** A server that asks for a longer wait is left alone too, but nothing waits for it. */
const MAX_WAIT_MS = 300_000;

/** By origin, the time until which a server's `Retry-After` holds. It holds for all of that server's files. */
const busyUntil = new LRUCache<string, number>({ max: 100 });

const refused = (name: string, fault: string): IsoquadError =>
  new IsoquadError('bad-input', 'http-refused', `${name}: ${fault}. Check the URL.`);

/** A password goes only to the server that it was given for, and nothing goes from https to http. */
function redirected(from: URL, header: string, name: string): URL {
  // Node gives a header's bytes as Latin-1, and servers write UTF-8 there. Escaped, the bytes go back as they came.
  const location = header.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
  const to = URL.canParse(location, from.href) ? new URL(location, from) : undefined;
  if (to?.protocol !== 'https:' && to?.protocol !== from.protocol) {
    throw refused(name, `the server redirects to an address that is not ${from.protocol}//`);
  }
  if (to.origin === from.origin && !to.username) [to.username, to.password] = [from.username, from.password];
  return to;
}

/** The server's own words are left out, since they may quote the URL. */
function statusError(name: string, status: number, url: URL, session: Session): IsoquadError {
  const answer = `${status}${proxyNoteFor(url)}`;
  if (status === 401 || status === 403)
    return new IsoquadError(
      'bad-input',
      'http-denied',
      `${name}: access was refused (${answer}). ${session.remedyAt(url)}`,
    );
  if (status < 500 && !PASSING.includes(status)) return refused(name, `the server answered ${answer}`);
  return failed(name, `${status}`);
}

function failed(name: string, fault: string): IsoquadError {
  const remedy = /CERT|SELF_SIGNED|SIGNATURE/.test(fault)
    ? 'If the server has an authority of its own, name its certificate in NODE_EXTRA_CA_CERTS.'
    : 'Try again later.';
  const message = `${name}: the request failed (${fault}). ${remedy}${proxyNote()}`;
  return new IsoquadError('unavailable', 'http-unavailable', message);
}

function proxyError(name: string, { message }: ProxyRefusal): IsoquadError {
  const remedy = 'The server was not asked. Check the proxy, or put the host in NO_PROXY.';
  return new IsoquadError('unavailable', 'http-unavailable', `${name}: ${message}. ${remedy}`);
}

/** How long a request to this server has yet to wait. */
function waitFor({ origin }: URL, name: string): number {
  const waitMs = (busyUntil.get(origin) ?? 0) - Date.now();
  if (waitMs > MAX_WAIT_MS) throw failed(name, `the server asks for a wait of ${Math.ceil(waitMs / 60_000)} minutes`);
  return waitMs;
}

/**
 * Makes a GET request, follows redirects, and gives the reply to `read`, which calls `progress` as the body comes.
 * Undefined if there is no such file.
 */
export async function download<T>(
  { url: first, name, stallMs, signal }: DownloadRequest,
  read: (reply: IncomingMessage, progress: () => void) => Promise<T>,
): Promise<T | undefined> {
  const session = await Session.begin(first);
  signal?.throwIfAborted();
  const controller = new AbortController();
  const cancel = (): void => controller.abort();
  let timer: NodeJS.Timeout | undefined;
  signal?.addEventListener('abort', cancel);
  let reply: IncomingMessage | undefined;
  try {
    for (let [url, redirects] = [first, 0]; redirects <= MAX_REDIRECTS; redirects++) {
      reply?.destroy();
      clearTimeout(timer);
      for (let ms = waitFor(url, name); ms > 0; ms = waitFor(url, name)) await sleep(ms, undefined, { signal });
      timer = setTimeout(cancel, stallMs);
      const sent = { ...HEADERS, ...session.headersFor(url) };
      reply = await sendRequest(url, { method: 'GET', headers: sent, signal: AbortSignal.any([controller.signal]) });
      timer.refresh();
      const { statusCode: status = 0, headers } = reply;
      session.cookies.keep(url, headers['set-cookie']);
      if (FOUND.includes(status)) {
        session.keep();
        const result = await read(reply, () => timer?.refresh());
        // A body of no stated length that was cut off looks like one that ended.
        controller.signal.throwIfAborted();
        return result;
      }
      if (ABSENT.includes(status)) return undefined;
      const waitMs = retryAfterMs(reply);
      if (waitMs) busyUntil.set(url.origin, Date.now() + waitMs);
      if (!REDIRECTS.includes(status) || !headers.location) throw statusError(name, status, url, session);
      url = redirected(url, headers.location, name);
    }
    throw refused(name, `the server redirects more than ${MAX_REDIRECTS} times, as it may to a login page`);
  } catch (error) {
    signal?.throwIfAborted();
    session.drop();
    if (error instanceof IsoquadError) throw error;
    if (error instanceof ProxyRefusal) throw proxyError(name, error);
    if (controller.signal.aborted) throw failed(name, `nothing came for ${stallMs / 1000} s`);
    throw failed(name, faultOf(error));
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', cancel);
    // An unread body would keep its socket.
    reply?.destroy();
  }
}
