import { open } from 'node:fs/promises';
import { splitQueryMark } from '../../config/http-address.js';

export type ContainerKind = 'gzip' | 'bzip2' | 'zip';

/** A file that was unpacked to the spool. Plain JSON. */
export interface Member {
  path: string;
  /** Its name within a ZIP archive. What gzip or bzip2 held has none, and goes by the name of the whole. */
  name?: string;
  /** The bytes of that name as Latin-1. `name` is made safe to print, so different names may print alike. */
  exactName?: string;
}

export const TIFF = /^(II[*+]\0|MM\0[*+])/;

/** What a file would be called once it is downloaded and unpacked. */
export function contentName(name: string): string {
  return splitQueryMark(name)[0].replace(/(\.(gz|bz2))+$/i, '');
}

/** What must be done to a file before it is read: a container is unpacked, and a TIFF may have sidecars. */
export async function kindOfFile(path: string): Promise<ContainerKind | 'tiff' | undefined> {
  const file = await open(path, 'r');
  const { buffer, bytesRead } = await file.read(Buffer.alloc(4), 0, 4, 0).finally(() => file.close());
  const head = buffer.toString('latin1', 0, bytesRead);
  if (head.startsWith('\x1f\x8b')) return 'gzip';
  if (/^BZh[1-9]/.test(head)) return 'bzip2';
  // The second is an archive with nothing in it.
  if (head === 'PK\x03\x04' || head === 'PK\x05\x06') return 'zip';
  return TIFF.test(head) ? 'tiff' : undefined;
}
