import type { IncomingHttpHeaders } from 'node:http';

const HOST = /^(?:[\w.-]+|\[[\da-f:.]+\])(?::\d{1,5})?$/i;
/** Only characters that mean nothing in a URL template, in JSON or in a page. */
const PREFIX = /^(?:\/[\w.~%@:+-]+)*\/?$/;

/** Each proxy of a chain adds to a header's list, and the first is the one that the client spoke to. */
function first(header: string | string[] | undefined): string {
  return String(header ?? '')
    .split(',')[0]
    .trim();
}

/** One parameter of the `Forwarded` header of RFC 7239. */
function forwarded(headers: IncomingHttpHeaders, name: 'proto' | 'host'): string | undefined {
  return new RegExp(`(?:^|;)\\s*${name}="?([^";]*)`, 'i').exec(first(headers.forwarded))?.[1];
}

/**
 * The address at which the client reached this server, with no slash at its end, such as
 * `https://maps.example.org/isoquad`. A proxy tells its protocol, host and path in headers, and those that are malformed
 * are ignored. Any client can send them, so the result may go into that client's own answer and nowhere else.
 */
export function publicAddress(headers: IncomingHttpHeaders): string {
  const proto = first(headers['x-forwarded-proto']) || forwarded(headers, 'proto');
  const scheme = proto?.toLowerCase() === 'https' ? 'https' : 'http';
  const hosts = [first(headers['x-forwarded-host']), forwarded(headers, 'host'), headers.host];
  const host = hosts.find((one) => one && HOST.test(one)) ?? 'localhost';
  const port = first(headers['x-forwarded-port']);
  const needsPort = /^\d{1,5}$/.test(port) && !/:\d+$/.test(host) && port !== '80' && port !== '443';
  const prefix = first(headers['x-forwarded-prefix']);
  return `${scheme}://${host}${needsPort ? `:${port}` : ''}${PREFIX.test(prefix) ? prefix.replace(/\/$/, '') : ''}`;
}
