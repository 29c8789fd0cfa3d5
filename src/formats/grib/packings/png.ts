// Template 5.41: the values as a PNG image, in grey for up to 16 bits and as colours for 24 or 32.
import { inflateSync } from 'node:zlib';
import { messageOf } from '../../../errors/errors.js';
import { damaged } from '../../common/refusals.js';
import { BitReader, type Integers, integerArray, PADDING } from './bits.js';

/** By colour type. */
const CHANNELS: Record<number, number | undefined> = { 0: 1, 2: 3, 4: 2, 6: 4 };
const [NONE, LEFT, ABOVE, AVERAGE, PAETH] = [0, 1, 2, 3, 4];

/** Adds four bytes at a time, with no carry from one to the next. */
function addAbove(row: Int32Array, above: Int32Array): void {
  for (let i = 0; i < row.length; i++) {
    const a = row[i];
    const b = above[i];
    row[i] = ((a & 0x7f7f7f7f) + (b & 0x7f7f7f7f)) ^ ((a ^ b) & 0x80808080);
  }
}

function addPaeth(row: Uint8Array, above: Uint8Array, length: number, step: number): void {
  for (let lane = 0; lane < step; lane++) {
    for (let i = lane, left = 0, corner = 0; i < length; i += step) {
      const up = above[i];
      let nearest = left;
      // Where the row above does not change, the left one is nearest.
      if (up !== corner) {
        const fromLeft = Math.abs(up - corner);
        const fromUp = Math.abs(left - corner);
        const fromCorner = Math.abs(left + up - 2 * corner);
        if (fromLeft > fromUp || fromLeft > fromCorner) nearest = fromUp <= fromCorner ? up : corner;
      }
      left = (row[i] + nearest) & 255;
      row[i] = left;
      corner = up;
    }
  }
}

function addLeft(row: Uint8Array, length: number, step: number): void {
  for (let lane = 0; lane < step; lane++) {
    for (let i = lane, left = 0; i < length; i += step) {
      left = (left + row[i]) & 255;
      row[i] = left;
    }
  }
}

function unfilter(filter: number, row: Buffer, above: Buffer, length: number, step: number): void {
  if (filter === LEFT) addLeft(row, length, step);
  else if (filter === ABOVE) addAbove(new Int32Array(row.buffer), new Int32Array(above.buffer));
  else if (filter === AVERAGE)
    for (let i = 0; i < length; i++) row[i] += ((i < step ? 0 : row[i - step]) + above[i]) >> 1;
  else if (filter === PAETH) addPaeth(row, above, length, step);
  else if (filter !== NONE) throw damaged('its PNG has a row with an unknown filter');
}

function inflated(png: Buffer, size: number): Buffer {
  const parts: Buffer[] = [];
  for (let at = 8; at + 12 <= png.length; at += 12 + png.readUInt32BE(at))
    if (png.toString('latin1', at + 4, at + 8) === 'IDAT')
      parts.push(png.subarray(at + 8, at + 8 + png.readUInt32BE(at)));
  try {
    const bytes = inflateSync(Buffer.concat(parts), { chunkSize: size + 64, maxOutputLength: size });
    if (bytes.length === size) return bytes;
  } catch (error) {
    throw damaged(`its PNG does not inflate (${messageOf(error)})`);
  }
  throw damaged('its PNG ends too soon');
}

export function unpackPng(png: Buffer, count: number): Integers {
  if (png.length < 33 || png.toString('latin1', 1, 4) !== 'PNG')
    throw damaged('its values are not the PNG that it announces');
  const [width, height, bits] = [png.readUInt32BE(16), png.readUInt32BE(20), png[24] * (CHANNELS[png[25]] ?? 0)];
  if (width * height !== count || ![1, 2, 4, 8, 16, 24, 32].includes(bits) || png[28] !== 0)
    throw damaged(`its PNG of ${width} by ${height} in ${bits} bits does not fit its ${count} values`);
  const length = Math.ceil((width * bits) / 8);
  const bytes = inflated(png, (length + 1) * height);
  const values = integerArray(bits, count);
  const out = Buffer.from(values.buffer);
  let [row, above] = [0, 1].map(() => Buffer.from(new ArrayBuffer(4 * Math.ceil(length / 4) + PADDING)));
  for (let y = 0, at = 0; y < height; y++, at += length + 1) {
    bytes.copy(row, 0, at + 1, at + 1 + length);
    unfilter(bytes[at], row, above, length, Math.ceil(bits / 8));
    if (bits === 8 * values.BYTES_PER_ELEMENT) row.copy(out, y * length, 0, length);
    else new BitReader(row).fill(values, y * width, width, bits);
    [row, above] = [above, row];
  }
  if (bits === 16) out.swap16();
  if (bits === 32) out.swap32();
  return values;
}
