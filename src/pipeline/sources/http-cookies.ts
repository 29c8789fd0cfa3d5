import { type Cookie, parseSetCookie } from 'set-cookie-parser';

interface KeptCookie extends Pick<Cookie, 'name' | 'value' | 'secure'> {
  host: string;
  path: string;
  expires: number;
}

/** The oldest make way beyond this. */
const MAX_COOKIES = 100;

function isUnder(pathname: string, path: string): boolean {
  return pathname === path || pathname.startsWith(path.endsWith('/') ? path : `${path}/`);
}

/** Cookies as in RFC 6265, except that each goes back only to the host and port that set it, whatever `Domain` it names. */
export class CookieJar {
  private cookies: readonly KeptCookie[];

  /** It begins with those of another jar, which it leaves as it is. */
  constructor(from?: CookieJar) {
    this.cookies = from?.cookies ?? [];
  }

  keep({ host, pathname }: URL, headers: string[] = []): void {
    for (const cookie of parseSetCookie(headers, { decodeValues: false, split: false })) {
      const { name, value, secure, maxAge = Number.NaN } = cookie;
      const path = cookie.path?.startsWith('/') ? cookie.path : pathname.slice(0, pathname.lastIndexOf('/')) || '/';
      const stated = Number.isNaN(maxAge) ? Number(cookie.expires) : Date.now() + 1000 * maxAge;
      const others = this.cookies.filter((one) => one.host !== host || one.name !== name || one.path !== path);
      const expires = Number.isNaN(stated) ? Infinity : stated;
      this.cookies = [...others, { name, value, secure, host, path, expires }].slice(-MAX_COOKIES);
    }
  }

  /** The value of the `Cookie` header, or ''. */
  headerFor({ host, pathname, protocol }: URL): string {
    return this.cookies
      .filter((one) => one.host === host && isUnder(pathname, one.path) && one.expires > Date.now())
      .filter(({ secure }) => !secure || protocol === 'https:')
      .sort((a, b) => b.path.length - a.path.length)
      .map(({ name, value }) => (name ? `${name}=${value}` : value))
      .join('; ');
  }
}
