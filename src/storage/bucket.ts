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
}

/** The slowest upload that is still waited for. */
const BYTES_PER_MS = 100;

// The SDK's notice about future Node versions would break the one JSON object a line of the log.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';

/** One S3 bucket, with a deadline on every step: the SDK sets none, and its retries do not cover a body. */
export class Bucket {
  private readonly name: string;
  private readonly client: S3Client;
  private readonly stallMs: number;

  /** A request is given up after `stallMs` without progress. */
  constructor(name: string, { endpoint, region, anonymous }: S3Access, stallMs: number) {
    this.name = name;
    this.stallMs = stallMs;
    const { env } = process;
    const custom = endpoint ?? env.AWS_ENDPOINT_URL_S3 ?? env.AWS_ENDPOINT_URL;
    this.client = new S3Client({
      endpoint: custom,
      forcePathStyle: custom !== undefined,
      region: region ?? env.AWS_REGION ?? env.AWS_DEFAULT_REGION ?? 'us-east-1',
      followRegionRedirects: true,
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
      const command = new ListObjectsV2Command({ Bucket: this.name, Prefix: prefix, ContinuationToken: token });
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
      const command = new HeadObjectCommand({ Bucket: this.name, Key: key });
      const reply = await this.client.send(command, { abortSignal }).catch(absent);
      return reply && found(key, reply.ContentLength, reply.ETag, reply.LastModified);
    });
  }

  /** The number of bytes delivered, or undefined if there is no such object or version. */
  download(key: string, { range, etag, signal, write }: Download): Promise<number | undefined> {
    return this.request(key, signal, async (abortSignal, progress) => {
      const Range = range && `bytes=${range.offset}-${range.offset + range.length - 1}`;
      const command = new GetObjectCommand({ Bucket: this.name, Key: key, Range, IfMatch: etag && `"${etag}"` });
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
    const command = new PutObjectCommand({ Bucket: this.name, Key: key, Body: bytes });
    const allowance = this.stallMs + bytes.length / BYTES_PER_MS;
    await this.request(key, undefined, (abortSignal) => this.client.send(command, { abortSignal }), allowance);
  }

  async delete(key: string): Promise<void> {
    const command = new DeleteObjectCommand({ Bucket: this.name, Key: key });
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
    try {
      return await send(controller.signal, () => timer.refresh());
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

function absent(error: Reply): undefined {
  const status = error.$metadata?.httpStatusCode;
  if (status === 412 || (status === 404 && error.name !== 'NoSuchBucket')) return undefined;
  throw error;
}

function explain(url: string, cause: unknown): IsoquadError {
  const { name, $metadata, code } = cause as Reply & { code?: string };
  const status = $metadata?.httpStatusCode;
  if (name === 'InvalidObjectState') {
    return new IsoquadError('bad-input', 'archived-object', `${url} is archived. Restore it, then retry it.`);
  }
  if (status === 401 || status === 403 || name === 'CredentialsProviderError') {
    // The server's own text may quote the key id.
    const fault = status ? `access was refused (${status} ${name})` : 'no AWS credentials were found';
    const remedy = 'Check the credentials and their policy, or ask for anonymous access to a public bucket.';
    return new IsoquadError('unavailable', 's3-denied', `${url}: ${fault}. ${remedy}`);
  }
  if (name === 'NoSuchBucket') {
    return new IsoquadError('unavailable', 's3-no-bucket', `${url}: there is no such bucket. Check its name.`);
  }
  const fault = status && status >= 300 ? `${status} ${name}` : messageOf(cause) || code;
  return new IsoquadError('unavailable', 's3-unavailable', `${url}: the request failed (${fault}). Try again later.`);
}
