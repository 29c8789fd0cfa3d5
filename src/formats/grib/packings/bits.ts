import { damaged } from '../../common/refusals.js';

export type Integers = Uint8Array | Uint16Array | Int32Array | Uint32Array;

export function integerArray(bits: number, count: number): Integers {
  return new (bits <= 8 ? Uint8Array : bits <= 16 ? Uint16Array : Uint32Array)(count);
}

/** A reader may look this far past the end of its data, which must be followed by as many zero bytes. */
export const PADDING = 8;

/** Reads whole numbers of any width up to 32, most significant bit first. */
export class BitReader {
  position: number = 0;
  readonly view: DataView;
  private readonly end: number;

  /** `padded` ends in `PADDING` bytes that are no data. */
  constructor(padded: Uint8Array) {
    this.view = new DataView(padded.buffer, padded.byteOffset, padded.length);
    this.end = 8 * (padded.length - PADDING);
  }

  /** Call it before reading that many bits. */
  need(bits: number): void {
    if (this.position + bits > this.end) throw damaged('its packed values end too soon');
  }

  read(width: number): number {
    if (width === 0) return 0;
    const { position, view } = this;
    const shift = position & 7;
    this.position += width;
    const word = view.getInt32(position >>> 3) << shift;
    return (width + shift > 32 ? word | (view.getUint8((position >>> 3) + 4) >> (8 - shift)) : word) >>> (32 - width);
  }

  /** The number of zeros before the next one. */
  readUnary(): number {
    for (let zeros = 0; ; zeros += 24) {
      this.need(1);
      const leading = Math.clz32(this.view.getInt32(this.position >>> 3) << (this.position & 7));
      this.position += Math.min(leading + 1, 24);
      if (leading < 24) return zeros + leading;
    }
  }

  fill(target: Integers, from: number, count: number, width: number): void {
    this.need(count * width);
    for (let i = from; i < from + count; i++) target[i] = this.read(width);
  }

  align(): void {
    this.position = (this.position + 7) & ~7;
  }
}
