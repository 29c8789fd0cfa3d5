// The structures read in this folder are those of the HDF5 File Format Specification, version 3.
import type { ByteSource } from '../common/byte-source.js';
import { damaged } from '../common/refusals.js';

/** The file is sound as far as is known, but uses a part of HDF5 that only the library reads. */
export class NeedsLibrary extends Error {}

export const UNDEFINED_ADDRESS = 2 ** 64;
/** Small reads are served from pages of this size, since metadata lies in clusters. */
const PAGE_BYTES = 16384;
const MAX_PAGES = 256;

const rotate = (word: number, bits: number): number => (word << bits) | (word >>> (32 - bits));

/** Bob Jenkins's lookup3, which guards HDF5's newer structures. */
export function lookup3(bytes: Uint8Array): number {
  const view = new DataView(new ArrayBuffer(Math.ceil(bytes.length / 12) * 12));
  new Uint8Array(view.buffer).set(bytes);
  let a = (0xdeadbeef + bytes.length) | 0;
  let b = a;
  let c = a;
  for (let at = 0; at < view.byteLength; at += 12) {
    a = (a + view.getInt32(at, true)) | 0;
    b = (b + view.getInt32(at + 4, true)) | 0;
    c = (c + view.getInt32(at + 8, true)) | 0;
    if (at + 12 === view.byteLength) break;
    a = (a - c) ^ rotate(c, 4);
    c = (c + b) | 0;
    b = (b - a) ^ rotate(a, 6);
    a = (a + c) | 0;
    c = (c - b) ^ rotate(b, 8);
    b = (b + a) | 0;
    a = (a - c) ^ rotate(c, 16);
    c = (c + b) | 0;
    b = (b - a) ^ rotate(a, 19);
    a = (a + c) | 0;
    c = (c - b) ^ rotate(b, 4);
    b = (b + a) | 0;
  }
  c = ((c ^ b) - rotate(b, 14)) | 0;
  a = ((a ^ c) - rotate(c, 11)) | 0;
  b = ((b ^ a) - rotate(a, 25)) | 0;
  c = ((c ^ b) - rotate(b, 16)) | 0;
  a = ((a ^ c) - rotate(c, 4)) | 0;
  b = ((b ^ a) - rotate(a, 14)) | 0;
  return ((c ^ b) - rotate(b, 24)) >>> 0;
}

/** Little-endian fields in order. Addresses and lengths take eight bytes. */
export class Cursor {
  readonly bytes: Buffer;
  at: number;

  constructor(bytes: Buffer, at: number = 0) {
    this.bytes = bytes;
    this.at = at;
  }

  get left(): number {
    return this.bytes.length - this.at;
  }

  skip(length: number): this {
    if (!(length >= 0 && length <= this.left)) throw damaged('one of its HDF5 structures overruns its own length');
    this.at += length;
    return this;
  }

  uint(length: number): number {
    const { at: start, bytes } = this;
    let value = 0;
    for (let at = this.skip(length).at - 1; at >= start; at--) value = value * 256 + bytes[at];
    return value;
  }

  take(length: number): Buffer {
    return this.bytes.subarray(this.at, this.skip(length).at);
  }

  /** Checks the checksum that stands here against all that came before. */
  verify(): void {
    if (lookup3(this.bytes.subarray(0, this.at)) !== this.uint(4)) throw damaged('its HDF5 metadata fails a checksum');
  }
}

export function untilNull(bytes: Buffer): string {
  const end = bytes.indexOf(0);
  return bytes.toString('utf8', 0, end < 0 ? bytes.length : end);
}

/** An HDF5 file's superblock, and reads by address. */
export class Hdf5File {
  readonly source: ByteSource;
  /** The offset in the file of address 0. */
  readonly base: number;
  readonly root: number;
  private readonly pages = new Map<number, Buffer>();

  constructor(source: ByteSource, base: number) {
    this.source = source;
    this.base = base;
    const block = new Cursor(source.readUpTo(base, 128)).skip(8);
    const version = block.uint(1);
    if (version > 3 || block.skip(version < 2 ? 4 : 0).uint(2) !== 0x0808) throw new NeedsLibrary();
    const statedBase = block.skip([9, 13, 1, 1][version]).uint(8);
    const end = block.skip(8).uint(8) - statedBase + base;
    this.root = block.skip(version < 2 ? 16 : 0).uint(8);
    if (version >= 2) block.verify();
    if (end > source.size) throw damaged(`it is cut short at ${source.size} of its ${end} bytes`);
  }

  read(address: number, length: number): Buffer {
    const offset = this.base + address;
    this.source.check(offset, length);
    const start = offset - (offset % PAGE_BYTES);
    if (offset + length > start + PAGE_BYTES) return this.source.read(offset, length);
    if (this.pages.size > MAX_PAGES) this.pages.clear();
    const page = this.pages.get(start) ?? this.source.readUpTo(start, PAGE_BYTES);
    this.pages.set(start, page);
    return page.subarray(offset - start, offset - start + length);
  }

  /** A structure that starts with a signature, with the cursor just after it. */
  structure(signature: string, address: number, length: number): Cursor {
    const bytes = this.read(address, length);
    if (bytes.toString('latin1', 0, 4) !== signature)
      throw damaged(`it has no ${signature} block at address ${address}`);
    return new Cursor(bytes, 4);
  }
}

/** Refuses structures that lead back to themselves. */
export function visit(seen: Set<number>, address: number): void {
  if (seen.has(address)) throw damaged(`its HDF5 structures loop at address ${address}`);
  seen.add(address);
}
