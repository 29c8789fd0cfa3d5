import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { damaged } from './refusals.js';

/** Ranges of a local file. Synchronous, because readers run in workers that have nothing else to do. */
export class ByteSource {
  readonly path: string;
  readonly size: number;
  /** The same each time that a file is opened, until it changes. */
  readonly version: string;
  private descriptor: number;

  constructor(path: string) {
    this.path = path;
    this.descriptor = openSync(path, 'r');
    const { dev, ino, size, mtimeMs, ctimeMs } = fstatSync(this.descriptor);
    this.size = size;
    this.version = [path, dev, ino, size, mtimeMs, ctimeMs].join();
  }

  /** Refuses a range that is not all in the file. */
  check(offset: number, length: number): void {
    if (!(offset >= 0 && length >= 0 && offset + length <= this.size)) {
      throw damaged(`it is cut short at ${this.size} bytes, but refers to ${length} bytes at offset ${offset}`);
    }
  }

  read(offset: number, length: number): Buffer {
    this.check(offset, length);
    const bytes = Buffer.allocUnsafe(length);
    this.readInto(offset, length, bytes, 0);
    return bytes;
  }

  /** As `read`, stopping at the end of the file. */
  readUpTo(offset: number, length: number): Buffer {
    return this.read(offset, Math.max(0, Math.min(length, this.size - offset)));
  }

  readInto(offset: number, length: number, target: Uint8Array, at: number): void {
    this.check(offset, length);
    for (let done = 0; done < length; ) {
      const count = readSync(this.descriptor, target, at + done, length - done, offset + done);
      if (count === 0) throw damaged('it became shorter while it was being read');
      done += count;
    }
  }

  close(): void {
    if (this.descriptor >= 0) closeSync(this.descriptor);
    this.descriptor = -1;
  }
}
