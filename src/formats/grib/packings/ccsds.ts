// Template 5.42: the adaptive Rice code of CCSDS 121.0-B.
import { damaged } from '../../common/refusals.js';
import type { Section } from '../sections/section.js';
import { BitReader, type Integers, integerArray } from './bits.js';

const [SIGNED, PREDICTED, RESTRICTED, PADDED] = [1, 8, 16, 32];
/** A run of zero blocks with this count reaches the end of its segment of 64 blocks. */
const REST_OF_SEGMENT = 5;
const SEGMENT_BLOCKS = 64;

/** Each code stands for a pair of small numbers. A block's reference takes the place of the first. */
function readPairs(reader: BitReader, codes: Uint32Array, from: number, end: number): void {
  for (let at = from; at < end; ) {
    const code = reader.readUnary();
    const sum = Math.floor((Math.sqrt(8 * code + 1) - 1) / 2);
    const second = code - (sum * (sum + 1)) / 2;
    if (at % 2 === 0) codes[at++] = sum - second;
    codes[at++] = second;
  }
}

/** Each code is a difference from the value before, folded so that small ones of either sign come first. */
function undoPrediction(codes: Uint32Array, count: number, most: number): void {
  for (let at = 1, value = codes[0]; at < count; at++) {
    const code = codes[at];
    const room = Math.min(value, most - value);
    if (code <= 2 * room) value += code & 1 ? -(code + 1) / 2 : code / 2;
    else value = room === value ? code : most - code;
    codes[at] = value;
  }
}

export function unpackCcsds(packing: Section, data: Uint8Array, count: number): Integers {
  const [bits, flags, block, interval] = [
    packing.unsigned(20),
    packing.unsigned(22),
    packing.unsigned(23),
    packing.unsigned(24, 2),
  ];
  if (flags & SIGNED || ![8, 16, 32, 64].includes(block) || interval < 1 || interval > 4096)
    throw damaged('its CCSDS packing has impossible options');
  const idBits = bits > 16 ? 5 : bits > 8 ? 4 : flags & RESTRICTED && bits <= 4 ? (bits <= 2 ? 1 : 2) : 3;
  const reader = new BitReader(data);
  const values = integerArray(bits, count);
  const codes = new Uint32Array(block * interval);
  for (let done = 0; done < count; done += codes.length) {
    const wanted = Math.min(codes.length, count - done);
    codes.fill(0);
    for (let start = 0; start < wanted; start += block) {
      reader.need(idBits + 1);
      const id = reader.read(idBits);
      const isPairs = id === 0 && reader.read(1) === 1;
      const end = start + block;
      if (id === 2 ** idBits - 1) {
        reader.fill(codes, start, block, bits);
        continue;
      }
      const from = start === 0 && flags & PREDICTED ? 1 : start;
      reader.fill(codes, start, from - start, bits);
      if (isPairs) readPairs(reader, codes, from, end);
      else if (id === 0) {
        const code = reader.readUnary() + 1;
        const blocks =
          code === REST_OF_SEGMENT
            ? SEGMENT_BLOCKS - ((start / block) % SEGMENT_BLOCKS)
            : code - Number(code > REST_OF_SEGMENT);
        start += (blocks - 1) * block;
      } else {
        for (let at = from; at < end; at++) codes[at] = reader.readUnary() << (id - 1);
        reader.need((end - from) * (id - 1));
        for (let at = from; at < end; at++) codes[at] += reader.read(id - 1);
      }
    }
    if (flags & PREDICTED) undoPrediction(codes, wanted, 2 ** bits - 1);
    if (flags & PADDED) reader.align();
    values.set(codes.subarray(0, wanted), done);
  }
  return values;
}
