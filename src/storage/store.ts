export interface ByteRange {
  offset: number;
  length: number;
  /** Memory of that length to fill, in place of a new buffer. Nothing is written to it once the read has settled. */
  into?: Uint8Array;
}

export interface StoredObject {
  key: string;
  size: number;
  /** Milliseconds since 1970. */
  modified: number;
}

/** Where tile files and manifests live: a folder or an S3 prefix. Keys are relative and separated by `/`. */
export interface Store {
  /** Atomic, and durable once it resolves. */
  put(key: string, bytes: Uint8Array): Promise<void>;
  /** A whole object, or undefined if there is none. */
  get(key: string): Promise<Uint8Array | undefined>;
  /**
   * Ranges in ascending order that do not overlap; near ones are fetched together.
   * A missing or short object is a `corrupt` error.
   */
  read(key: string, ranges: readonly ByteRange[], signal?: AbortSignal): Promise<Uint8Array[]>;
  /** In the order of the keys. The prefix may end inside a name. */
  list(prefix: string): AsyncIterable<StoredObject>;
  /** Succeeds for a missing object too. */
  delete(key: string): Promise<void>;
  close(): Promise<void>;
}
