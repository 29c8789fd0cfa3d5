import { isS3Url, type S3Access } from '../config/s3-address.js';
import { FolderStore } from './folder-store.js';
import type { Store } from './store.js';

/** A folder or an `s3://` prefix. An S3 request is given up after `stallMs` without progress. */
export async function openStore(location: string, access: S3Access = {}, stallMs = 30_000): Promise<Store> {
  if (!isS3Url(location)) return new FolderStore(location);
  const { S3Store } = await import('./s3-store.js');
  return new S3Store(location, access, stallMs);
}
