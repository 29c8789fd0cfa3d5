// A URL may hold a password, and its query a signature or a key. Catalogs, jobs, logs and messages get a public form
// without either.
import { createHash } from 'node:crypto';
import type { Entry } from './entry.js';

/** Parameters that grant access and choose nothing: those of S3, CloudFront, Google and Azure, and the usual keys. */
const GRANT =
  /^(x-amz-.*|x-goog-.*|awsaccesskeyid|googleaccessid|signature|key-pair-id|sig|.*(token|secret|password)|api[-_]?key)$/i;
/** These are a grant's terms where there is one. By themselves they may choose the file. */
const TERMS = /^(expires|policy)$/i;
/** So may these, as `st` for a state or a station does, unless they are part of Azure's signature. */
const AZURE_TERMS = /^(s[etpvr]|s[pi][pr]|sk(oid|tid|[tesv]))$/i;
const QUERY_MARK = /\?query-[a-p]+$/;
const MARK_LETTERS = 12;

export function isHttpUrl(location: string): boolean {
  return /^https?:\/\//i.test(location);
}

/** A public URL's address, and the mark that stands for its query or ''. */
export function splitQueryMark(uri: string): [address: string, mark: string] {
  const mark = QUERY_MARK.exec(uri)?.[0] ?? '';
  return [uri.slice(0, uri.length - mark.length), mark];
}

/**
 * A query may choose the file, so what remains of it without the grants is told apart by a digest. The digest is in
 * letters, because a time pattern could match digits.
 */
function queryMark({ searchParams }: URL): string {
  const has = (pattern: RegExp): boolean => [...searchParams.keys()].some((name) => pattern.test(name));
  const grants = [GRANT, ...(has(GRANT) ? [TERMS] : []), ...(has(/^sig$/i) ? [AZURE_TERMS] : [])];
  const choices = [...searchParams].filter(([name]) => !grants.some((grant) => grant.test(name)));
  if (choices.length === 0) return '';
  const digest = createHash('sha256').update(JSON.stringify(choices)).digest().subarray(0, MARK_LETTERS);
  return `?query-${String.fromCharCode(...digest.map((byte) => 97 + (byte & 15)))}`;
}

export function isDecodable(text: string): boolean {
  try {
    return typeof decodeURIComponent(text) === 'string';
  } catch {
    return false;
  }
}

/** The public form of a file's URL, and the whole of it if that says more. No error repeats the URL. */
export function readHttpLocation(entry: Entry): { url: string; secretUrl?: string } {
  const text = entry.text();
  // With a bare / ? or # in it, the start of a password would be taken for a port, and its rest for the path.
  const isTorn = /^[a-z]+:\/\/[^/?#]*[:@][^/?#@]*[/?#][^@]*@/i.test(text);
  const whole = !isTorn && URL.canParse(text) ? new URL(text) : undefined;
  if (!whole || !isDecodable(whole.username + whole.password)) {
    return entry.fail('is not a valid URL. Percent-encode any / ? # % in its password, and any @ in its path.');
  }
  if (/\{[a-z]+\}/.test(text) || whole.pathname.endsWith('/')) {
    entry.fail('over HTTP must be one file, since a web server has no listing. Give each file a URL of its own.');
  }
  whole.hash = '';
  const url = whole.origin + whole.pathname.replace(/;[^/]*$/, '') + queryMark(whole);
  return url === whole.href ? { url } : { url, secretUrl: whole.href };
}
