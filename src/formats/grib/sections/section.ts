import { damaged } from '../../common/refusals.js';

/** A section's octets, numbered from 1 as in the manual. */
export class Section {
  readonly bytes: Buffer;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
  }

  unsigned(octet: number, length: number = 1): number {
    if (octet + length - 1 > this.bytes.length)
      throw damaged(`its section ${this.bytes[4]} is too short for its template`);
    return this.bytes.readUIntBE(octet - 1, length);
  }

  /** GRIB has a sign bit and a magnitude, not two's complement. */
  signed(octet: number, length: number = 1): number {
    const [value, sign] = [this.unsigned(octet, length), 2 ** (8 * length - 1)];
    return value >= sign ? sign - value : value;
  }

  isMissing(octet: number, length: number = 1): boolean {
    return this.unsigned(octet, length) === 2 ** (8 * length) - 1;
  }

  float(octet: number): number {
    this.unsigned(octet, 4);
    return this.bytes.readFloatBE(octet - 1);
  }

  /** A power of ten in one octet, and then four octets that it divides. */
  scaled(octet: number): number | undefined {
    if (this.isMissing(octet + 1, 4)) return undefined;
    const [power, value] = [this.isMissing(octet) ? 0 : this.signed(octet), this.signed(octet + 1, 4)];
    return power < 0 ? value * 10 ** -power : value / 10 ** power;
  }
}
