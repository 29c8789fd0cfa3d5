import { rename } from 'node:fs/promises';
import { kindOfFile, type Member } from '../../formats/containers/kinds.js';
import type { UnpackRequest } from '../../formats/containers/unpack.js';
import { fetchSidecars } from './fetch-sidecars.js';
import type { LocalCopy, Source, SourceObject } from './source.js';
import { newSpoolPath, removeSpooled } from './spool.js';

export interface CopyOptions {
  spool: string;
  /** The most bytes that one object may unpack to. */
  unpackLimit: number;
  signal?: AbortSignal;
  /** Does the unpacking, which may take long, on another thread. Without it, this thread does. */
  unpack?(request: UnpackRequest): Promise<Member[]>;
}

async function unpackHere(request: UnpackRequest): Promise<Member[]> {
  return (await import('../../formats/containers/unpack.js')).unpack(request);
}

/**
 * An object as files that a reader can open: fetched, unpacked if it is a container, and with its sidecars beside it.
 * Undefined if that version is gone. A plain local file is read where it lies.
 */
export async function readableCopy(
  source: Source,
  object: SourceObject,
  { spool, unpackLimit, signal, unpack = unpackHere }: CopyOptions,
): Promise<LocalCopy | undefined> {
  const fetched = await source.fetch(object, signal);
  // If the file cannot be opened, the reader says why.
  const kind = fetched && (await kindOfFile(fetched.path).catch(() => undefined));
  if (!fetched || !kind || (kind === 'tiff' && source.isLocal)) return fetched;

  let stem: string | undefined;
  const release = async (): Promise<void> => {
    await fetched.release();
    if (stem) await removeSpooled(stem);
  };
  try {
    stem = await newSpoolPath(spool);
    let members: Member[] = [{ path: `${stem}.tif` }];
    if (kind === 'tiff') await rename(fetched.path, members[0].path);
    else members = await unpack({ path: fetched.path, name: object.uri, stem, maxBytes: unpackLimit });
    await fetched.release();
    const only = members.length === 1 ? members[0] : undefined;
    const isArchive = !only || only.name !== undefined;
    if (!isArchive && only.path.endsWith('.tif')) await fetchSidecars(source, object.uri, only.path, signal);
    return { path: only?.path ?? stem, members: isArchive ? members : undefined, intact: fetched.intact, release };
  } catch (error) {
    await release();
    // A file that is still being written looks cut short.
    if (!(await fetched.intact())) return undefined;
    throw error;
  }
}
