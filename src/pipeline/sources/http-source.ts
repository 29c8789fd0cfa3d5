import { open, rm } from 'node:fs/promises';
import type { IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { splitQueryMark } from '../../config/http-address.js';
import { backoff } from '../../errors/backoff.js';
import { IsoquadError, isKind } from '../../errors/errors.js';
import { proxyNoteFor } from '../../storage/proxy.js';
import { download } from './http-download.js';
import type { LocalCopy, Source, SourceObject } from './source.js';
import { newSpoolPath } from './spool.js';

export interface HttpOptions {
  spool: string;
  stallMs: number;
  /** Bounds a reply that does not state its length. */
  unpackLimit: number;
}

/** As many as the AWS SDK makes. A download that fails is tried again with its whole job. */
const FIND_ATTEMPTS = 3;
const [FIRST_WAIT_MS, MAX_WAIT_MS] = [100, 1000];

function describe(uri: string, { headers }: IncomingMessage): SourceObject {
  const size = Number(headers['content-length'] ?? 0);
  const stated = Date.parse(headers['last-modified'] ?? '');
  // Where a server gives no way to tell versions apart, each visit finds a new one.
  const modified = Number.isNaN(stated) ? Date.now() : stated;
  const etag = headers.etag?.replace(/^W\/|"/g, '').slice(0, 200);
  return { uri, version: etag || `${size}-${modified}`, size, modified };
}

/** One file on a web server, and the files beside it. Only this object knows the password and the query of its URL. */
export class HttpSource implements Source {
  readonly isLocal: boolean = false;
  private readonly options: HttpOptions;
  private readonly secretUrl: string | undefined;

  constructor(options: HttpOptions, secretUrl?: string) {
    this.options = options;
    this.secretUrl = secretUrl;
  }

  /** A web server has no listings, so this is reached only when there is no such file. */
  list(location: string): never {
    const note = proxyNoteFor(new URL(location));
    const message = note
      ? `${location} was not found (404${note}). Check the URL and the proxy, or put the host in NO_PROXY.`
      : `${location} was not found on its server. Check the URL.`;
    throw new IsoquadError('not-found', 'no-source', message);
  }

  /** It asks with GET and reads no further than the headers, since a signature is often good for that method only. */
  async find(uri: string, signal?: AbortSignal): Promise<SourceObject | undefined> {
    const request = { url: this.urlOf(uri), name: uri, stallMs: this.options.stallMs, signal };
    for (let failures = 0; ; failures++) {
      try {
        return await download(request, async (reply) => describe(uri, reply));
      } catch (error) {
        if (!isKind(error, 'unavailable') || failures + 1 === FIND_ATTEMPTS) throw error;
      }
      await sleep(backoff(failures, MAX_WAIT_MS, FIRST_WAIT_MS), undefined, { signal });
    }
  }

  /**
   * It takes whichever version is there now, in one piece. Mirrors and scripts give the same file new ETags, so a
   * check against the version that was found would never pass.
   */
  async fetch({ uri }: SourceObject, signal?: AbortSignal): Promise<LocalCopy | undefined> {
    const { spool, stallMs, unpackLimit } = this.options;
    const request = { url: this.urlOf(uri), name: uri, stallMs, signal };
    const path = await newSpoolPath(spool);
    const release = (): Promise<void> => rm(path, { force: true });
    const file = await open(path, 'wx');
    let copy: LocalCopy | undefined;
    try {
      copy = await download(request, async (reply, progress) => {
        let received = 0;
        for await (const piece of reply) {
          received += piece.length;
          if (received > unpackLimit && reply.headers['content-length'] === undefined) {
            const message = `${uri} states no length, and goes on past ${unpackLimit} bytes. If that is right, raise the setting unpackLimit (ISOQUAD_UNPACK_LIMIT).`;
            throw new IsoquadError('bad-input', 'unpacks-too-large', message);
          }
          await file.writeFile(piece);
          progress();
        }
        return { path, intact: async () => true, release };
      });
      return copy;
    } finally {
      await file.close();
      if (!copy) await release();
    }
  }

  close(): void {}

  private urlOf(uri: string): URL {
    const [address, mark] = splitQueryMark(uri);
    if (mark && !this.secretUrl) {
      const message = `${uri} had a query, which is never stored or sent to workers. Run "isoquad ingest" with the whole URL, and without --queue.`;
      throw new IsoquadError('bad-input', 'query-not-kept', message);
    }
    const url = new URL(this.secretUrl ?? address);
    // What follows a semicolon may be a session's key, and is left out of `uri` too.
    url.pathname = new URL(address).pathname + (/;[^/]*$/.exec(url.pathname)?.[0] ?? '');
    return url;
  }
}
