import type { Readable } from 'node:stream';
import {
  DeleteObjectCommand,
  GetObjectCommand,
  HeadObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  S3Client,
} from '@aws-sdk/client-s3';
import type { S3Access } from '../config/s3-address.js';
import { IsoquadError, messageOf } from '../errors/errors.js';
import { awsRegion, awsTransport } from './aws-client.js';
import { proxyNote, proxyVariables } from './proxy.js';
import type { ByteRange, StoredObject } from './store.js';

export interface BucketObject extends StoredObject {
  /** Without its quotes. */
  etag: string;
}

export interface Download {
  range?: ByteRange;
  /** Only this version will do. */
  etag?: string;
  signal?: AbortSignal;
  /** Takes the body piece by piece, each with its offset in the object. */
  write(chunk: Uint8Array, offset: number): unknown;
}

interface Reply {
  name?: string;
  $metadata?: { httpStatusCode?: number };
  $response?: { headers?: Record<string, string> };
  /** The bucket's, in the refusal of a signature for another. */
  Region?: string;
}

/** The slowest upload that is still waited for. */
const BYTES_PER_MS = 100;

const WRONG_REGION = ['IllegalLocationConstraintException', 'AuthorizationHeaderMalformed', 'PermanentRedirect'];

/** One S3 bucket, with a deadline on every step: the SDK sets none, and its retries do not cover a body. */
export class Bucket {
  private readonly name: string;
  private readonly client: S3Client;
  private readonly stallMs: number;
  /** What every command says of the bucket. */
  private readonly target: { Bucket: string; RequestPayer?: 'requester' };
  /** The configured one, until S3 names another. */
  private region: Promise<string>;

  /** A request is given up after `stallMs` without progress. */
  constructor(name: string, { endpoint, region, anonymous, requesterPays }: S3Access, stallMs: number) {
    this.name = name;
    this.stallMs = stallMs;
    this.target = { Bucket: name, RequestPayer: requesterPays ? 'requester' : undefined };
    this.region = awsRegion(region);
    const { env } = process;
    const custom = endpoint ?? env.AWS_ENDPOINT_URL_S3 ?? env.AWS_ENDPOINT_URL;
    this.client = new S3Client({
      endpoint: custom,
      forcePathStyle: custom !== undefined,
      region: () => this.region,
      ...awsTransport(),
      requestChecksumCalculation: 'WHEN_REQUIRED',
      responseChecksumValidation: 'WHEN_REQUIRED',
      ...(anonymous && {
        // Dummy keys keep the provider chain from running.
        credentials: { accessKeyId: 'anonymous', secretAccessKey: 'anonymous' },
        signer: { sign: async (request) => request },
      }),
    });
  }

  /** A page at a time, in the order of the keys. */
  async *list(prefix: string, signal?: AbortSignal): AsyncGenerator<BucketObject[]> {
    let token: string | undefined;
    do {
      const command = new ListObjectsV2Command({ ...this.target, Prefix: prefix, ContinuationToken: token });
      const page = await this.request(prefix, signal, async (abortSignal) => {
        const reply = await this.client.send(command, { abortSignal });
        // The SDK reads a proxy's web page as an empty listing, which would pass for an hour without data.
        if ((reply.IsTruncated ?? reply.KeyCount ?? reply.Contents) === undefined)
          throw new Error('the reply is no listing');
        return reply;
      });
      yield (page.Contents ?? []).map(({ Key = '', Size, ETag, LastModified }) => found(Key, Size, ETag, LastModified));
      token = page.IsTruncated ? page.NextContinuationToken : undefined;
    } while (token);
  }

  head(key: string, signal?: AbortSignal): Promise<BucketObject | undefined> {
    return this.request(key, signal, async (abortSignal) => {
      const command = new HeadObjectCommand({ ...this.target, Key: key });
      const reply = await this.client.send(command, { abortSignal }).catch(async (error: Reply) => {
        const isUnclear = (error.$metadata?.httpStatusCode === 400 && !regionNamedBy(error)) || mayBeProxy404(error);
        if (!isUnclear) return absent(error);
        // The reply to a HEAD has no body to say what is wrong. That to a listing does.
        await this.client.send(new ListObjectsV2Command({ ...this.target, Prefix: key, MaxKeys: 1 }), { abortSignal });
        if (mayBeProxy404(error)) return undefined;
        throw error;
      });
      return reply && found(key, reply.ContentLength, reply.ETag, reply.LastModified);
    });
  }

  /** The number of bytes delivered, or undefined if there is no such object or version. */
  download(key: string, { range, etag, signal, write }: Download): Promise<number | undefined> {
    return this.request(key, signal, async (abortSignal, progress) => {
      const Range = range && `bytes=${range.offset}-${range.offset + range.length - 1}`;
      const command = new GetObjectCommand({ ...this.target, Key: key, Range, IfMatch: etag && `"${etag}"` });
      const reply = await this.client
        .send(command, { abortSignal })
        .catch((error: Reply) => (error.$metadata?.httpStatusCode === 416 ? 0 : absent(error)));
      if (!reply) return reply;
      const body = reply.Body as Readable;
      abortSignal.addEventListener('abort', () => body.destroy(abortSignal.reason));
      try {
        if (etag && reply.ETag && bare(reply.ETag) !== etag) return undefined;
        const start = range?.offset ?? 0;
        if (range && !reply.ContentRange?.startsWith(`bytes ${start}-`)) throw new Error('it ignored the byte range');
        let received = 0;
        for await (const chunk of body) {
          await write(chunk, start + received);
          received += chunk.length;
          progress();
        }
        if (received < (reply.ContentLength ?? 0)) throw new Error(`the body ended after ${received} bytes`);
        return received;
      } finally {
        // An unread body would keep its socket.
        body.destroy();
      }
    });
  }

  async put(key: string, bytes: Uint8Array): Promise<void> {
    const command = new PutObjectCommand({ ...this.target, Key: key, Body: bytes });
    const allowance = this.stallMs + bytes.length / BYTES_PER_MS;
    await this.request(key, undefined, (abortSignal) => this.client.send(command, { abortSignal }), allowance);
  }

  async delete(key: string): Promise<void> {
    const command = new DeleteObjectCommand({ ...this.target, Key: key });
    await this.request(key, undefined, (abortSignal) => this.client.send(command, { abortSignal }).catch(absent));
  }

  close(): void {
    this.client.destroy();
  }

  private async request<T>(
    key: string,
    signal: AbortSignal | undefined,
    send: (signal: AbortSignal, progress: () => void) => Promise<T>,
    allowance: number = this.stallMs,
  ): Promise<T> {
    signal?.throwIfAborted();
    const controller = new AbortController();
    const timer = setTimeout(() => controller.abort(new Error(`nothing came for ${allowance / 1000} s`)), allowance);
    const cancel = (): void => controller.abort(signal?.reason);
    signal?.addEventListener('abort', cancel);
    const attempt = (): Promise<T> => send(controller.signal, () => timer.refresh());
    try {
      const tried = await this.region;
      // The SDK can follow a bucket to its region too, but not for a HEAD in an opt-in region, and it asks twice each time.
      return await attempt().catch((error: Reply) => {
        const named = regionNamedBy(error);
        if (!named || named === tried) throw error;
        this.region = Promise.resolve(named);
        return attempt();
      });
    } catch (error) {
      signal?.throwIfAborted();
      throw explain(`s3://${this.name}/${key}`, controller.signal.aborted ? controller.signal.reason : error);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', cancel);
    }
  }
}

const bare = (etag: string): string => etag.replaceAll('"', '');

function found(key: string, size = 0, etag = '', modified?: Date): BucketObject {
  // A listing may give milliseconds where a header gives only seconds, and the two must agree.
  return { key, size, etag: bare(etag), modified: Math.floor((modified?.getTime() ?? 0) / 1000) * 1000 };
}

/** A 404 that bears no mark of S3 is no proof that an object is gone, where a proxy could have sent it. */
function mayBeProxy404({ name, $metadata, $response }: Reply): boolean {
  const isMarked = name?.startsWith('NoSuch') || $response?.headers?.['x-amz-request-id'] !== undefined;
  return $metadata?.httpStatusCode === 404 && !isMarked && proxyVariables().length > 0;
}

function absent(error: Reply): undefined {
  const status = error.$metadata?.httpStatusCode;
  if (status === 412 || (status === 404 && error.name !== 'NoSuchBucket' && !mayBeProxy404(error))) return undefined;
  throw error;
}

/** The bucket's own region, where a request was refused for going to another. */
function regionNamedBy({ $metadata, $response, Region }: Reply): string | undefined {
  const named = $response?.headers?.['x-amz-bucket-region'] ?? Region;
  return [301, 307, 400].includes($metadata?.httpStatusCode ?? 0) && /^[a-z\d-]+$/.test(named ?? '')
    ? named
    : undefined;
}

function explain(url: string, cause: unknown): IsoquadError {
  const { name, $metadata, code } = cause as Reply & { code?: string };
  const status = $metadata?.httpStatusCode;
  if (code === 'bad-proxy') return new IsoquadError('unavailable', code, `${url}: ${messageOf(cause)}`);
  if (name === 'InvalidObjectState') {
    return new IsoquadError('bad-input', 'archived-object', `${url} is archived. Restore it, then retry it.`);
  }
  if (status === 301 || WRONG_REGION.includes(name ?? '')) {
    const remedy = 'Give it as "region" or --region for a source, or as --store-region for the store.';
    const message = `${url}: the bucket is in another region (${status} ${name}). ${remedy}`;
    return new IsoquadError('unavailable', 's3-wrong-region', message);
  }
  if (status === 401 || status === 403 || ['CredentialsProviderError', 'ExpiredToken'].includes(name ?? '')) {
    // The server's own text may quote the key id.
    const fault = status ? `access was refused (${status} ${name})` : 'no AWS credentials were found';
    const remedy = 'Check the credentials and their policy, or ask for anonymous access to a public bucket.';
    // S3 refuses those who have not agreed to pay just as it refuses anyone else.
    const payment = 'A requester-pays bucket needs credentials, and "requesterPays: true" or --requester-pays.';
    return new IsoquadError('unavailable', 's3-denied', `${url}: ${fault}. ${remedy} ${payment}${proxyNote()}`);
  }
  if (name === 'NoSuchBucket') {
    return new IsoquadError('unavailable', 's3-no-bucket', `${url}: there is no such bucket. Check its name.`);
  }
  const fault = status && status >= 300 ? `${status} ${name}` : messageOf(cause) || code;
  return new IsoquadError(
    'unavailable',
    's3-unavailable',
    `${url}: the request failed (${fault}). Try again later.${proxyNote()}`,
  );
}
