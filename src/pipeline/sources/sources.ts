import { isHttpUrl } from '../../config/http-address.js';
import { isS3Url, type S3Access, splitS3Url } from '../../config/s3-address.js';
import { type Settings, spoolFolder } from '../../config/settings.js';
import { FolderSource } from './folder-source.js';
import { type CopyOptions, readableCopy } from './readable-copy.js';
import type { LocalCopy, Source, SourceObject } from './source.js';

export type SourceSettings = Pick<Settings, 'data' | 'stallMs' | 'unpackLimit'>;

/** Opens each bucket once, and the AWS SDK only if there is one. */
export class Sources {
  private readonly settings: SourceSettings;
  private readonly spool: string;
  private readonly folders = new FolderSource();
  private readonly buckets = new Map<string, Source>();
  /** Whole URLs by their public forms. They never leave this process. */
  private readonly secretUrls = new Map<string, string>();

  constructor(settings: SourceSettings) {
    this.settings = settings;
    this.spool = spoolFolder(settings);
  }

  /** `secretUrl` is an HTTP location with its password and query. It is remembered for the jobs that come of it. */
  async of(location: string, access: S3Access, secretUrl?: string): Promise<Source> {
    const { stallMs, unpackLimit } = this.settings;
    if (isHttpUrl(location)) {
      if (secretUrl) this.secretUrls.set(location, secretUrl);
      const { HttpSource } = await import('./http-source.js');
      return new HttpSource({ spool: this.spool, stallMs, unpackLimit }, this.secretUrls.get(location));
    }
    if (!isS3Url(location)) return this.folders;
    const { S3Source } = await import('./s3-source.js');
    const { bucket } = splitS3Url(location);
    const key = JSON.stringify([bucket, access.endpoint, access.region, access.anonymous, access.requesterPays]);
    const source = this.buckets.get(key) ?? new S3Source(bucket, access, this.spool, stallMs);
    this.buckets.set(key, source);
    return source;
  }

  /** An object as files that a reader can open, or undefined if that version is gone. The caller releases them. */
  async copy(
    object: SourceObject,
    access: S3Access,
    options: Pick<CopyOptions, 'signal' | 'unpack'> = {},
  ): Promise<LocalCopy | undefined> {
    const source = await this.of(object.uri, access);
    return readableCopy(source, object, { ...options, spool: this.spool, unpackLimit: this.settings.unpackLimit });
  }

  close(): void {
    for (const source of this.buckets.values()) source.close();
  }
}
