// gzip and bzip2. Either may be several streams one after another, as `cat` and parallel compressors write them.
import { createReadStream } from 'node:fs';
import { createRequire } from 'node:module';
import { createGunzip } from 'node:zlib';
import { ByteSource } from '../common/byte-source.js';
import { damaged } from '../common/refusals.js';
import type { Write } from './output.js';

const PIECE_BYTES = 2 ** 18;

/** The part of seek-bzip in use; it has no typings. */
interface Bunzip {
  decode(
    input: { readByte(): number; read(target: Uint8Array, at: number, length: number): number },
    output: { writeByte(byte: number): void },
  ): void;
}

export async function gunzip(path: string, write: Write): Promise<void> {
  const input = createReadStream(path, { highWaterMark: PIECE_BYTES });
  const output = createGunzip({ chunkSize: PIECE_BYTES });
  input.on('error', (error) => output.destroy(error));
  try {
    for await (const piece of input.pipe(output)) write(piece);
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    if (code === 'Z_BUF_ERROR') throw damaged('its gzip data is cut short');
    throw code.startsWith('Z_') ? damaged(`its gzip data is not valid (${message})`) : error;
  } finally {
    input.destroy();
  }
}

/** A file's bytes one at a time. */
class ByteReader {
  private readonly source: ByteSource;
  private piece: Buffer = Buffer.alloc(0);
  private start = 0;
  private at = 0;

  constructor(source: ByteSource) {
    this.source = source;
  }

  /** Whether more follows than the zeros with which tapes and some transfers pad a file. */
  hasMore(): boolean {
    while (this.start + this.at < this.source.size) {
      if (this.readByte() === 0) continue;
      this.at--;
      return true;
    }
    return false;
  }

  readByte(): number {
    if (this.at === this.piece.length) {
      this.start += this.at;
      this.at = 0;
      this.piece = this.source.readUpTo(this.start, PIECE_BYTES);
      if (this.piece.length === 0) throw damaged('its bzip2 data is cut short');
    }
    return this.piece[this.at++];
  }

  read(target: Uint8Array, at: number, length: number): number {
    for (let i = 0; i < length; i++) target[at + i] = this.readByte();
    return length;
  }
}

export async function bunzip2(path: string, write: Write): Promise<void> {
  const bunzip: Bunzip = createRequire(import.meta.url)('seek-bzip');
  const source = new ByteSource(path);
  const input = new ByteReader(source);
  const piece = new Uint8Array(PIECE_BYTES);
  let filled = 0;
  const writeByte = (byte: number): void => {
    piece[filled++] = byte;
    if (filled < PIECE_BYTES) return;
    write(piece);
    filled = 0;
  };
  try {
    // The library's own loop over streams takes a file that ends between two blocks for a whole one.
    while (input.hasMore()) bunzip.decode(input, { writeByte });
    write(piece.subarray(0, filled));
  } catch (error) {
    if (!(error instanceof TypeError && 'errorCode' in error)) throw error;
    throw damaged(`its bzip2 data is not valid (${error.message})`);
  } finally {
    source.close();
  }
}
