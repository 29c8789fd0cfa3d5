import { randomUUID } from 'node:crypto';
import { type FileHandle, open, readdir, readFile, rename, rmdir, stat, unlink } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { ifMissing, makeFolder, syncFolder } from './files.js';
import { damagedObject, eachRead, type MergedRead, type MergeLimits, mergeRanges } from './ranges.js';
import type { ByteRange, Store, StoredObject } from './store.js';

/** With a gap before each part, a read stays within the 1,024 vectors of one `readv`. */
export const FILE_MERGING: MergeLimits = { gap: 32 * 1024, bytes: 8 * 2 ** 20, parts: 512 };
/** Enough to keep Node's file threads from falling asleep between short reads. */
const READS_AT_ONCE = 32;
/**
 * Linux caches a long write in huge pages. A virtual machine may have handed those back to its host, and they then cost
 * twice as much to fill.
 */
const WRITE_BYTES = 256 * 1024;
/** Every gap is read into this, and never looked at. */
const DISCARD = new Uint8Array(FILE_MERGING.gap);

export class FolderStore implements Store {
  private readonly root: string;
  private hasSeenRoot = false;

  constructor(root: string) {
    this.root = resolve(root);
  }

  async put(key: string, bytes: Uint8Array): Promise<void> {
    const path = join(this.root, key);
    // It starts with the key, so that whoever sweeps up after a crash finds it by the same prefix.
    const temporary = `${path}.${randomUUID().slice(0, 8)}.tmp`;
    let file = await open(temporary, 'wx').catch(ifMissing);
    while (!file) {
      // A store that has been moved away or unmounted is not begun afresh in its place.
      if (this.hasSeenRoot && key.includes('/')) await stat(this.root);
      // A delete may remove the folder again while it is empty.
      await makeFolder(dirname(path));
      file = await open(temporary, 'wx').catch(ifMissing);
    }
    try {
      try {
        for (let done = 0; done < bytes.length; ) {
          done += (await file.write(bytes, done, Math.min(WRITE_BYTES, bytes.length - done))).bytesWritten;
        }
        await file.datasync();
      } finally {
        await file.close();
      }
      await rename(temporary, path);
    } catch (error) {
      await unlink(temporary).catch(() => {});
      throw error;
    }
    await syncFolder(dirname(path));
  }

  async get(key: string): Promise<Uint8Array | undefined> {
    const bytes = await readFile(join(this.root, key)).catch(ifMissing);
    if (bytes) this.hasSeenRoot = true;
    return bytes;
  }

  async read(key: string, ranges: readonly ByteRange[], signal?: AbortSignal): Promise<Uint8Array[]> {
    const { buffers, reads } = mergeRanges(ranges, FILE_MERGING);
    const file = await open(join(this.root, key), 'r').catch(ifMissing);
    if (!file) throw damagedObject(key, 'missing');
    try {
      await eachRead(reads, READS_AT_ONCE, async (merged) => {
        signal?.throwIfAborted();
        if (!(await fill(file, merged))) throw damagedObject(key, 'cut short');
      });
    } finally {
      await file.close();
    }
    return buffers;
  }

  async *list(prefix: string): AsyncGenerator<StoredObject> {
    const folder = prefix.slice(0, prefix.lastIndexOf('/') + 1);
    const entries = (await readdir(join(this.root, folder), { withFileTypes: true }).catch(ifMissing)) ?? [];
    const keys = entries.map((entry) => `${folder}${entry.name}${entry.isDirectory() ? '/' : ''}`);
    for (const key of keys.filter((name) => name.startsWith(prefix)).sort()) {
      const found = key.endsWith('/') ? undefined : await stat(join(this.root, key)).catch(ifMissing);
      if (found?.isFile()) yield { key, size: found.size, modified: found.mtimeMs };
      else if (found || key.endsWith('/')) yield* this.list(found ? `${key}/` : key);
    }
  }

  async delete(key: string): Promise<void> {
    const path = join(this.root, key);
    await unlink(path).catch(ifMissing);
    try {
      for (let folder = dirname(path); folder.length > this.root.length; folder = dirname(folder)) await rmdir(folder);
    } catch {
      // The first folder that is not empty ends the climb.
    }
  }

  async close(): Promise<void> {}
}

/** Where each stretch of a read goes, gaps included. */
export function vectorsOf(merged: MergedRead): Uint8Array[] {
  const vectors: Uint8Array[] = [];
  let end = merged.offset;
  for (const { offset, bytes } of merged.parts) {
    if (offset > end) vectors.push(DISCARD.subarray(0, offset - end));
    vectors.push(bytes);
    end = offset + bytes.length;
  }
  return vectors;
}

/** False if the file ends first. */
async function fill(file: FileHandle, merged: MergedRead): Promise<boolean> {
  const end = merged.offset + merged.length;
  let vectors = vectorsOf(merged);
  for (let position = merged.offset; ; ) {
    let { bytesRead } = await file.readv(vectors, position);
    position += bytesRead;
    if (position === end || bytesRead === 0) return position === end;
    let filled = 0;
    while (bytesRead >= vectors[filled].length) bytesRead -= vectors[filled++].length;
    vectors = [vectors[filled].subarray(bytesRead), ...vectors.slice(filled + 1)];
  }
}
