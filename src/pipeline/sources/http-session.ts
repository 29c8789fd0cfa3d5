// Who a download is to each server along its redirects.
import { unescape as percentDecoded } from 'node:querystring';
import { LRUCache } from 'lru-cache';
import { isLoopback } from '../../storage/proxy.js';
import { CookieJar } from './http-cookies.js';
import { type NetrcEntry, netrcPath, readNetrc } from './http-netrc.js';

/** The cookies with which the last download from each server ended, so that the next need not log in. Never stored. */
const jars = new LRUCache<string, CookieJar>({ max: 100 });

export class Session {
  readonly cookies: CookieJar;
  private readonly first: URL;
  private readonly netrc: NetrcEntry[];
  private readonly key: string;

  private constructor(first: URL, netrc: NetrcEntry[]) {
    this.first = first;
    this.netrc = netrc;
    this.key = `${first.username} ${first.origin}`;
    // A copy, because two logins at once would overwrite each other's cookies.
    this.cookies = new CookieJar(jars.get(this.key));
  }

  static async begin(first: URL): Promise<Session> {
    return new Session(first, await readNetrc());
  }

  headersFor(url: URL): Record<string, string> {
    const [cookie, entry] = [this.cookies.headerFor(url), this.entryFor(url)];
    const login = entry && this.maySend(url) && Buffer.from(`${entry.login}:${entry.password}`).toString('base64');
    return { ...(cookie && { cookie }), ...(login && { authorization: `Basic ${login}` }) };
  }

  /** What to do when this server refuses access. */
  remedyAt(url: URL): string {
    const [{ hostname, password, search }, path] = [url, netrcPath()];
    if (this.entryFor(url)) {
      if (this.maySend(url)) return `Check the login for ${hostname} in ${path}, and that it may read this file.`;
      return `The login for ${hostname} in ${path} is not sent after a redirect to plain http. Use an https URL.`;
    }
    const inUrl = 'Check the password or the signature in the URL. Neither is stored, or sent to workers.';
    const inNetrc = `If ${hostname} wants a login, put "machine ${hostname} login NAME password SECRET" in ${path}.`;
    return url.origin === this.first.origin && (password || search) ? inUrl : inNetrc;
  }

  /** Hands its cookies on to later downloads. */
  keep(): void {
    jars.set(this.key, this.cookies);
  }

  /** The next download begins without cookies, in case it was these that the server disliked. */
  drop(): void {
    jars.delete(this.key);
  }

  /** A password in the URL comes first, and a name there chooses among a host's entries. */
  private entryFor({ hostname, username, password }: URL): NetrcEntry | undefined {
    if (password) return undefined;
    const host = hostname.replace(/^\[|\]$/g, '');
    return this.netrc.find(
      ({ machine, login }) => machine === host && (!username || login === percentDecoded(username)),
    );
  }

  /** A server must not be able to make a password cross the network in the clear. */
  private maySend(url: URL): boolean {
    return url.protocol === 'https:' || url.origin === this.first.origin || isLoopback(url);
  }
}
