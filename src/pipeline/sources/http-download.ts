import type { IncomingMessage } from 'node:http';
import { IsoquadError } from '../../errors/errors.js';
import { proxyNote } from '../../storage/proxy.js';
import { sendRequest } from '../../storage/request.js';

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
const REDIRECTS = [301, 302, 303, 307, 308];
const ABSENT = [404, 410];
/** The errors of the client's that may pass: a proxy's refusal, a timeout and too many requests. */
const PASSING = [407, 408, 425, 429];
const HEADERS = { 'user-agent': 'isoquad', 'accept-encoding': 'identity' };

const refused = (name: string, fault: string): IsoquadError =>
  new IsoquadError('bad-input', 'http-refused', `${name}: ${fault}. Check the URL.`);

/** A password goes only to the server that it was given for, and nothing goes from https to http. */
function redirected(from: URL, location: string, name: string): URL {
  const to = URL.canParse(location, from.href) ? new URL(location, from) : undefined;
  if (to?.protocol !== 'https:' && to?.protocol !== from.protocol) {
    throw refused(name, `the server redirects to an address that is not ${from.protocol}//`);
  }
  if (to.origin === from.origin && !to.username) [to.username, to.password] = [from.username, from.password];
  return to;
}

/** The server's own words are left out, since they may quote the URL. */
function statusError(name: string, status: number): IsoquadError {
  if (status === 401 || status === 403) {
    const remedy = 'Check the password or the signature in the URL. Neither is stored, or sent to workers.';
    return new IsoquadError(
      'bad-input',
      'http-denied',
      `${name}: access was refused (${status}). ${remedy}${proxyNote()}`,
    );
  }
  if (status < 500 && !PASSING.includes(status)) return refused(name, `the server answered ${status}`);
  return failed(name, `${status}`);
}

function failed(name: string, fault: string): IsoquadError {
  const remedy = /CERT|SELF_SIGNED|SIGNATURE/.test(fault)
    ? 'If the server has an authority of its own, name its certificate in NODE_EXTRA_CA_CERTS.'
    : 'Try again later.';
  const message = `${name}: the request failed (${fault}). ${remedy}${proxyNote()}`;
  return new IsoquadError('unavailable', 'http-unavailable', message);
}

/**
 * Makes a GET request, follows redirects, and gives the reply to `read`, which calls `progress` as the body comes.
 * Undefined if there is no such file.
 */
export async function download<T>(
  { url: first, name, stallMs, signal }: DownloadRequest,
  read: (reply: IncomingMessage, progress: () => void) => Promise<T>,
): Promise<T | undefined> {
  signal?.throwIfAborted();
  const controller = new AbortController();
  const cancel = (): void => controller.abort();
  const timer = setTimeout(cancel, stallMs);
  signal?.addEventListener('abort', cancel);
  let reply: IncomingMessage | undefined;
  try {
    for (let [url, redirects] = [first, 0]; redirects <= MAX_REDIRECTS; redirects++) {
      reply?.destroy();
      reply = await sendRequest(url, { method: 'GET', headers: HEADERS, signal: AbortSignal.any([controller.signal]) });
      timer.refresh();
      const { statusCode: status = 0, headers } = reply;
      if (status === 200) {
        const result = await read(reply, () => timer.refresh());
        // A body of no stated length that was cut off looks like one that ended.
        controller.signal.throwIfAborted();
        return result;
      }
      if (ABSENT.includes(status)) return undefined;
      if (!REDIRECTS.includes(status) || !headers.location) throw statusError(name, status);
      url = redirected(url, headers.location, name);
    }
    throw refused(name, `the server redirects more than ${MAX_REDIRECTS} times, as it may to a login page`);
  } catch (error) {
    signal?.throwIfAborted();
    if (error instanceof IsoquadError) throw error;
    if (controller.signal.aborted) throw failed(name, `nothing came for ${stallMs / 1000} s`);
    throw failed(name, (error as NodeJS.ErrnoException).code ?? 'no valid reply');
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', cancel);
    // An unread body would keep its socket.
    reply?.destroy();
  }
}
