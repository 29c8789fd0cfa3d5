// Decoded chunks that are too deep for memory wait on disk. Without that, a long series is decoded once for each part
// of it that fits in memory, so the time grows with the square of its length.
import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, statfsSync, unlinkSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** For one file on one thread: at most this many bytes, and this share of the free space. */
const MAX_BYTES = 2 ** 32;
const SHARE_OF_FREE = 1 / 16;
/** Linux's number for tmpfs, whose files take memory. */
const IN_MEMORY = 0x01021994;

/** The bytes from `start` to `end` of a decoded chunk lie at `position`. */
interface Extent {
  start: number;
  end: number;
  position: number;
}

function folder(): string {
  return !process.env.TMPDIR && statfsSync(tmpdir()).type === IN_MEMORY ? '/var/tmp' : tmpdir();
}

/** A temporary file without a name. It only saves time, so after any failure it holds nothing and chunks are decoded again. */
export class Spill {
  /** The most bytes that it holds. */
  capacity: number = 0;
  private descriptor: number = -1;
  private length: number = 0;
  /** By the chunk's offset in its own file. */
  private readonly extents = new Map<number, Extent>();

  constructor() {
    this.attempt(() => {
      const { bavail, bsize } = statfsSync(folder());
      const path = join(folder(), `isoquad-${randomUUID()}`);
      this.descriptor = openSync(path, 'wx+', 0o600);
      unlinkSync(path);
      this.capacity = Math.min(MAX_BYTES, bavail * bsize * SHARE_OF_FREE);
      return true;
    });
  }

  /** Stores the bytes that stood at `start` in the chunk at `offset`. When it is full, it starts again. */
  write(offset: number, start: number, bytes: Uint8Array): void {
    if (bytes.length > this.capacity) return;
    const earlier = this.extents.get(offset);
    // A later part of a chunk takes the place of the part before it.
    let position = earlier && bytes.length <= earlier.end - earlier.start ? earlier.position : undefined;
    if (position === undefined) {
      if (this.length + bytes.length > this.capacity) {
        this.extents.clear();
        this.length = 0;
      }
      position = this.length;
      this.length += bytes.length;
    }
    this.extents.set(offset, { start, end: start + bytes.length, position });
    this.attempt(() => writeSync(this.descriptor, bytes, 0, bytes.length, position) === bytes.length);
  }

  /** Fills `target` from `start` in the chunk at `offset`, as far as it is held, if that is as far as `end`. Returns the count. */
  read(offset: number, start: number, end: number, target: Uint8Array): number {
    const extent = this.extents.get(offset);
    if (!extent || start < extent.start || end > extent.end) return 0;
    const [length, position] = [Math.min(target.length, extent.end - start), extent.position + start - extent.start];
    return this.attempt(() => readSync(this.descriptor, target, 0, length, position) === length) ? length : 0;
  }

  close(): void {
    const { descriptor } = this;
    this.extents.clear();
    [this.descriptor, this.capacity] = [-1, 0];
    if (descriptor >= 0) this.attempt(() => closeSync(descriptor) === undefined);
  }

  private attempt(action: () => boolean): boolean {
    try {
      if (action()) return true;
    } catch {
      // The folder may be full, or not for writing.
    }
    this.close();
    return false;
  }
}
