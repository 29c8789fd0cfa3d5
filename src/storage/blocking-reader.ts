import { closeSync, openSync, readvSync } from 'node:fs';
import { join } from 'node:path';
import { FILE_MERGING, FolderStore, vectorsOf } from './folder-store.js';
import { mergeRanges } from './ranges.js';
import type { ByteRange, Store } from './store.js';

/** A read that the system had in memory takes no longer than this, and so much more for each byte. */
const QUICK_MS = 0.3;
const QUICK_BYTES_PER_MS = 500_000;
/** After a slow read, this many are left to Node's file threads, where their waits for the disk overlap. */
const READS_AFTER_SLOW = 64;

/**
 * Reads a folder store for a thread that may block. For a file that the system has in memory, the three trips to Node's
 * file threads take five times as long as opening, reading and closing it do.
 */
export class BlockingReader implements Pick<Store, 'read'> {
  private readonly folder: string;
  private readonly files: FolderStore;
  private slowReads: number = 0;
  private readsToWait: number = 0;

  constructor(folder: string) {
    this.folder = folder;
    this.files = new FolderStore(folder);
  }

  async read(key: string, ranges: readonly ByteRange[], signal?: AbortSignal): Promise<Uint8Array[]> {
    if (this.readsToWait-- > 0) return this.files.read(key, ranges, signal);
    signal?.throwIfAborted();
    const { buffers, reads } = mergeRanges(ranges, FILE_MERGING);
    const began = performance.now();
    const file = openSync(join(this.folder, key), 'r');
    let isWhole: boolean;
    try {
      isWhole = reads.every((merged) => readvSync(file, vectorsOf(merged), merged.offset) === merged.length);
    } finally {
      closeSync(file);
    }
    const bytes = reads.reduce((sum, { length }) => sum + length, 0);
    // One slow read may only mean that the thread lost its core meanwhile.
    this.slowReads = performance.now() - began > QUICK_MS + bytes / QUICK_BYTES_PER_MS ? this.slowReads + 1 : 0;
    this.readsToWait = this.slowReads > 2 ? READS_AFTER_SLOW : 0;
    return isWhole ? buffers : this.files.read(key, ranges, signal);
  }
}
