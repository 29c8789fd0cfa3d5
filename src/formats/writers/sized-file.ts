import type { ByteRange } from '../../storage/store.js';

/** A stretch of a file that is made of equal units, such as tiles or rows. */
export interface Section {
  units: number;
  unitBytes: number;
  /** The bytes of one or more whole units from `first` on, and of at most `count`. */
  make(first: number, count: number): Promise<Uint8Array>;
}

/** A file whose length is known beforehand, and of which any range can be made without the rest. */
export interface SizedFile {
  length: number;
  read(range?: ByteRange): AsyncGenerator<Uint8Array>;
}

export function fixedSection(bytes: Uint8Array): Section {
  return { units: 1, unitBytes: bytes.length, make: async () => bytes };
}

export function sizedFile(sections: readonly Section[]): SizedFile {
  const length = sections.reduce((sum, { units, unitBytes }) => sum + units * unitBytes, 0);
  async function* read(range: ByteRange = { offset: 0, length }): AsyncGenerator<Uint8Array> {
    let [at, left] = [range.offset, range.length];
    for (const { units, unitBytes, make } of sections) {
      while (left > 0 && at < units * unitBytes) {
        const [first, skip] = [Math.floor(at / unitBytes), at % unitBytes];
        const made = await make(first, Math.min(units - first, Math.ceil((skip + left) / unitBytes)));
        const chunk = made.subarray(skip, skip + left);
        at += chunk.length;
        left -= chunk.length;
        yield chunk;
      }
      at -= units * unitBytes;
    }
  }
  return { length, read };
}
