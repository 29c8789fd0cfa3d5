import type { Member } from '../../formats/containers/kinds.js';

/** One version of a file or of an S3 object. Plain JSON. */
export interface SourceObject {
  /** An absolute path, an `s3://` URL, or the public form of an HTTP URL. */
  uri: string;
  /** The ETag; for a file, its size and modification time. */
  version: string;
  size: number;
  /** Milliseconds since 1970. */
  modified: number;
}

/** An object as a file that a reader can open. */
export interface LocalCopy {
  path: string;
  /** For a ZIP archive, the files that it held. Then `path` is a file only if there was just one. */
  members?: Member[];
  /** False once the bytes at `path` may no longer be those of the object's version. */
  intact(): Promise<boolean>;
  release(): Promise<void>;
}

/** Where objects arrive: the file system, one bucket, or one URL. */
export interface Source {
  /** Files on this machine: cheap to list, perhaps still being written, and perhaps unseen by other machines. */
  readonly isLocal: boolean;
  /** Everything under a folder or prefix, a page at a time. A folder that does not exist is a `not-found` error. */
  list(location: string, signal?: AbortSignal): AsyncIterable<SourceObject[]>;
  /** The present version, if there is one. */
  find(uri: string, signal?: AbortSignal): Promise<SourceObject | undefined>;
  /** Undefined if that version is gone. */
  fetch(object: SourceObject, signal?: AbortSignal): Promise<LocalCopy | undefined>;
  close(): void;
}
