import { open, rm } from 'node:fs/promises';
import { type S3Access, splitS3Url } from '../../config/s3-address.js';
import { IsoquadError } from '../../errors/errors.js';
import { Bucket, type BucketObject } from '../../storage/bucket.js';
import type { LocalCopy, Source, SourceObject } from './source.js';
import { newSpoolPath } from './spool.js';

/** One bucket. The readers need a file, so objects are spooled to disk and never held in memory. */
export class S3Source implements Source {
  readonly isLocal: boolean = false;
  private readonly root: string;
  private readonly bucket: Bucket;
  private readonly spool: string;

  constructor(name: string, access: S3Access, spool: string, stallMs: number) {
    this.root = `s3://${name}/`;
    this.bucket = new Bucket(name, access, stallMs);
    this.spool = spool;
  }

  async *list(location: string, signal?: AbortSignal): AsyncGenerator<SourceObject[]> {
    for await (const page of this.bucket.list(splitS3Url(location).key, signal)) {
      yield page.filter(({ key }) => !key.endsWith('/')).map((object) => this.describe(object));
    }
  }

  async find(uri: string, signal?: AbortSignal): Promise<SourceObject | undefined> {
    const { key } = splitS3Url(uri);
    const found = key === '' || key.endsWith('/') ? undefined : await this.bucket.head(key, signal);
    return found && this.describe(found);
  }

  async fetch({ uri, version, size }: SourceObject, signal?: AbortSignal): Promise<LocalCopy | undefined> {
    const path = await newSpoolPath(this.spool);
    const release = (): Promise<void> => rm(path, { force: true });
    const file = await open(path, 'wx');
    try {
      const received = await this.bucket
        .download(splitS3Url(uri).key, { etag: version, signal, write: (chunk) => file.writeFile(chunk) })
        .finally(() => file.close());
      if (received === size) return { path, intact: async () => true, release };
      if (received !== undefined) {
        throw new IsoquadError(
          'unavailable',
          's3-unavailable',
          `${uri}: ${received} of ${size} bytes came. Try again later.`,
        );
      }
    } catch (error) {
      await release();
      throw error;
    }
    await release();
    return undefined;
  }

  close(): void {
    this.bucket.close();
  }

  private describe({ key, etag, size, modified }: BucketObject): SourceObject {
    return { uri: this.root + key, version: etag, size, modified };
  }
}
