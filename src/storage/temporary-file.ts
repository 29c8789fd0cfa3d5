import { randomUUID } from 'node:crypto';
import { ftruncateSync, readSync, writeSync } from 'node:fs';
import { type FileHandle, open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { IsoquadError } from '../errors/errors.js';
import type { ByteRange } from './store.js';

const CHUNK_BYTES = 2 ** 20;

function noRoom(error: unknown): never {
  const { code = '' } = error as NodeJS.ErrnoException;
  // Running out of file handles says nothing about the folder.
  if (['EMFILE', 'ENFILE'].includes(code)) throw error;
  const message = `A temporary file cannot be written in ${tmpdir()} (${code}). Free some space, or set TMPDIR.`;
  throw new IsoquadError('unavailable', 'no-temporary-space', message, { cause: error });
}

function cutShort(): never {
  const message = `A temporary file in ${tmpdir()} has lost some of its bytes. Try again, or set TMPDIR.`;
  throw new IsoquadError('unavailable', 'no-temporary-space', message);
}

/** A file whose name is removed at once, so that its space comes back however the process ends. */
export class TemporaryFile {
  length: number = 0;
  private readonly handle: FileHandle;

  private constructor(handle: FileHandle) {
    this.handle = handle;
  }

  /** `openByName` is for a library that must open the file itself, while it still has a name. */
  static async create(openByName?: (path: string, file: TemporaryFile) => void): Promise<TemporaryFile> {
    const path = join(tmpdir(), `isoquad-${randomUUID()}`);
    const handle = await open(path, 'wx+', 0o600).catch(noRoom);
    try {
      const file = new TemporaryFile(handle);
      openByName?.(path, file);
      return file;
    } catch (error) {
      await handle.close();
      throw error;
    } finally {
      await rm(path, { force: true });
    }
  }

  async append(bytes: Uint8Array): Promise<void> {
    for (let done = 0; done < bytes.length; ) {
      const { bytesWritten } = await this.handle
        .write(bytes, done, bytes.length - done, this.length + done)
        .catch(noRoom);
      done += bytesWritten || noRoom({ code: 'ENOSPC' });
    }
    this.length += bytes.length;
  }

  /** Synchronous, like `resize` and `readAt`, for a library that cannot wait. */
  writeAt(position: number, bytes: Uint8Array): void {
    try {
      for (let done = 0; done < bytes.length; ) {
        const written = writeSync(this.handle.fd, bytes, done, bytes.length - done, position + done);
        done += written || noRoom({ code: 'ENOSPC' });
      }
    } catch (error) {
      if (error instanceof IsoquadError) throw error;
      noRoom(error);
    }
    this.length = Math.max(this.length, position + bytes.length);
  }

  resize(length: number): void {
    try {
      ftruncateSync(this.handle.fd, length);
    } catch (error) {
      noRoom(error);
    }
    this.length = length;
  }

  readAt(position: number, length: number): Buffer {
    const bytes = Buffer.alloc(length);
    for (let done = 0; done < length; )
      done += readSync(this.handle.fd, bytes, done, length - done, position + done) || cutShort();
    return bytes;
  }

  /** A range of the file, or all of it, in chunks. */
  async *read({ offset, length }: ByteRange = { offset: 0, length: Infinity }): AsyncGenerator<Uint8Array> {
    const end = Math.min(offset + length, this.length);
    for (let at = offset; at < end; ) {
      const chunk = Buffer.allocUnsafeSlow(Math.min(CHUNK_BYTES, end - at));
      const { bytesRead } = await this.handle.read(chunk, 0, chunk.length, at);
      at += bytesRead || cutShort();
      yield chunk.subarray(0, bytesRead);
    }
  }

  close(): Promise<void> {
    return this.handle.close();
  }
}
