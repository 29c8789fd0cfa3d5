import { randomUUID } from 'node:crypto';
import { type FileHandle, open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { IsoquadError } from '../errors/errors.js';
import type { ByteRange } from './store.js';

const CHUNK_BYTES = 2 ** 20;

function noRoom(error: NodeJS.ErrnoException): never {
  const message = `A temporary file cannot be written in ${tmpdir()} (${error.code}). Free some space, or set TMPDIR.`;
  throw new IsoquadError('unavailable', 'no-temporary-space', message, { cause: error });
}

/** A file whose name is removed at once, so that its space comes back however the process ends. */
export class TemporaryFile {
  length: number = 0;
  private readonly handle: FileHandle;

  private constructor(handle: FileHandle) {
    this.handle = handle;
  }

  /** `openByName` is for a library that must open the file itself, while it still has a name. */
  static async create(openByName?: (path: string) => void): Promise<TemporaryFile> {
    const path = join(tmpdir(), `isoquad-${randomUUID()}`);
    const handle = await open(path, 'wx+', 0o600).catch(noRoom);
    try {
      openByName?.(path);
      return new TemporaryFile(handle);
    } catch (error) {
      await handle.close();
      throw error;
    } finally {
      await rm(path, { force: true });
    }
  }

  async append(bytes: Uint8Array): Promise<void> {
    await this.handle.appendFile(bytes).catch(noRoom);
    this.length += bytes.length;
  }

  /** A range of the file, or all of it, in chunks. */
  async *read({ offset, length }: ByteRange = { offset: 0, length: Infinity }): AsyncGenerator<Uint8Array> {
    for (let at = offset; at < offset + length; ) {
      const chunk = Buffer.allocUnsafeSlow(Math.min(CHUNK_BYTES, offset + length - at));
      const { bytesRead } = await this.handle.read(chunk, 0, chunk.length, at);
      if (bytesRead === 0) return;
      at += bytesRead;
      yield chunk.subarray(0, bytesRead);
    }
  }

  close(): Promise<void> {
    return this.handle.close();
  }
}
