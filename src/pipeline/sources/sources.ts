import { isS3Url, type S3Access, splitS3Url } from '../../config/s3-address.js';
import { type Settings, spoolFolder } from '../../config/settings.js';
import { FolderSource } from './folder-source.js';
import type { Source } from './source.js';

/** Opens each bucket once, and the AWS SDK only if there is one. */
export class Sources {
  private readonly settings: Pick<Settings, 'data' | 'stallMs'>;
  private readonly folders = new FolderSource();
  private readonly buckets = new Map<string, Source>();

  constructor(settings: Pick<Settings, 'data' | 'stallMs'>) {
    this.settings = settings;
  }

  async of(location: string, access: S3Access): Promise<Source> {
    if (!isS3Url(location)) return this.folders;
    const { S3Source } = await import('./s3-source.js');
    const { bucket } = splitS3Url(location);
    const key = JSON.stringify([bucket, access.endpoint, access.region, access.anonymous, access.requesterPays]);
    const source =
      this.buckets.get(key) ?? new S3Source(bucket, access, spoolFolder(this.settings), this.settings.stallMs);
    this.buckets.set(key, source);
    return source;
  }

  close(): void {
    for (const source of this.buckets.values()) source.close();
  }
}
