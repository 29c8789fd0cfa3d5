import { type S3Access, splitS3Url } from '../config/s3-address.js';
import { IsoquadError } from '../errors/errors.js';
import { Bucket } from './bucket.js';
import { damagedObject, eachRead, type MergedRead, type MergeLimits, mergeRanges } from './ranges.js';
import type { ByteRange, Store, StoredObject } from './store.js';

const MERGING: MergeLimits = { gap: 256 * 1024, bytes: 8 * 2 ** 20, parts: Infinity };

export class S3Store implements Store {
  private readonly bucket: Bucket;
  private readonly root: string;

  constructor(url: string, access: S3Access, stallMs: number) {
    const { bucket, key } = splitS3Url(url);
    this.bucket = new Bucket(bucket, access, stallMs);
    this.root = key === '' || key.endsWith('/') ? key : `${key}/`;
  }

  put(key: string, bytes: Uint8Array): Promise<void> {
    return this.bucket.put(this.root + key, bytes);
  }

  async get(key: string): Promise<Uint8Array | undefined> {
    const chunks: Uint8Array[] = [];
    const size = await this.bucket.download(this.root + key, { write: (chunk) => chunks.push(chunk) });
    return size === undefined ? undefined : Buffer.concat(chunks);
  }

  async read(key: string, ranges: readonly ByteRange[], signal?: AbortSignal): Promise<Uint8Array[]> {
    const { buffers, reads } = mergeRanges(ranges, MERGING);
    await eachRead(reads, 8, (merged) =>
      this.fill(key, merged, signal).catch((error) => {
        // The SDK does not retry a body that breaks off.
        if (!(error instanceof IsoquadError && error.code === 's3-unavailable')) throw error;
        return this.fill(key, merged, signal);
      }),
    );
    return buffers;
  }

  async *list(prefix: string): AsyncGenerator<StoredObject> {
    for await (const page of this.bucket.list(this.root + prefix)) {
      for (const { key, size, modified } of page) yield { key: key.slice(this.root.length), size, modified };
    }
  }

  delete(key: string): Promise<void> {
    return this.bucket.delete(this.root + key);
  }

  async close(): Promise<void> {
    this.bucket.close();
  }

  private async fill(key: string, merged: MergedRead, signal?: AbortSignal): Promise<void> {
    let next = 0;
    const write = (chunk: Uint8Array, at: number): void => {
      for (; next < merged.parts.length; next++) {
        const { offset, bytes } = merged.parts[next];
        const from = Math.max(offset, at);
        const to = Math.min(offset + bytes.length, at + chunk.length);
        if (to > from) bytes.set(chunk.subarray(from - at, to - at), from - offset);
        if (to < offset + bytes.length) return;
      }
    };
    const received = await this.bucket.download(this.root + key, { range: merged, signal, write });
    if (received === undefined) throw damagedObject(key, 'missing');
    if (received < merged.length) throw damagedObject(key, 'cut short');
  }
}
