// Lists of numbers below 2^15 of which most are small, such as the lengths of runs. Readers here and in the files
// beside this one return where they stopped, or 0 for bytes that no writer makes.
import { setShort, shortAt } from './work';

const ALL_EQUAL = 255;
const MAX_LOW_BITS = 14;
/** For each length in bits, how many numbers have it. */
const LENGTHS = memory.data(64, 16);

function bitLength(value: usize): i32 {
  return 32 - clz<i32>(<i32>value);
}

function bestLowBits(): i32 {
  let best = 0;
  let fewest = i32.MAX_VALUE;
  for (let low = 0; low <= MAX_LOW_BITS; low++) {
    let bits = 0;
    for (let length = 0; length < 16; length++)
      bits += load<i32>(LENGTHS + 4 * length) * (max(2 * (length - low), 1) + low);
    if (bits >= fewest) continue;
    best = low;
    fewest = bits;
  }
  return best;
}

export function writeNumbers(numbers: usize, count: usize, to: usize): usize {
  let least: usize = count ? 0xffff : 0;
  for (let i: usize = 0; i < count; i++) least = min(least, shortAt(numbers, i));
  memory.fill(LENGTHS, 0, 64);
  for (let i: usize = 0; i < count; i++) {
    const tally = LENGTHS + 4 * bitLength(shortAt(numbers, i) - least);
    store<i32>(tally, load<i32>(tally) + 1);
  }
  const low = <usize>load<i32>(LENGTHS) === count ? ALL_EQUAL : bestLowBits();
  store<u16>(to, <u16>least);
  store<u8>(to, <u8>low, 2);
  to += 3;
  if (low === ALL_EQUAL) return to;
  let held: u64 = 0;
  let bits = 0;
  for (let i: usize = 0; i < count; i++) {
    const value = shortAt(numbers, i) - least;
    const zeros = bitLength(value >> low);
    const rest = max(zeros - 1, 0) + low;
    held |= (<u64>(2 * (<i32>value & ((1 << rest) - 1)) + 1)) << (bits + zeros);
    bits += zeros + 1 + rest;
    store<u64>(to, held);
    to += bits >> 3;
    held >>= bits & ~7;
    bits &= 7;
  }
  return to + <usize>(bits > 0);
}

export function readNumbers(from: usize, end: usize, count: usize, numbers: usize): usize {
  if (!from || from + 3 > end) return 0;
  const least = <usize>load<u16>(from);
  const low = <i32>load<u8>(from, 2);
  from += 3;
  if (low === ALL_EQUAL) {
    for (let i: usize = 0; i < count; i++) setShort(numbers, i, least);
    return from;
  }
  if (low > MAX_LOW_BITS) return 0;
  const limit = (end - from) * 8;
  let bit: usize = 0;
  for (let i: usize = 0; i < count; i++) {
    const held = load<u64>(from + (bit >> 3)) >> <u64>(bit & 7);
    const zeros = <i32>ctz(held);
    const rest = max(zeros - 1, 0) + low;
    bit += zeros + 1 + rest;
    if (rest > MAX_LOW_BITS || bit > limit) return 0;
    setShort(numbers, i, least + ((<i32>(held >> (zeros + 1)) & ((1 << rest) - 1)) | ((<i32>(zeros > 0)) << rest)));
  }
  return from + ((bit + 7) >> 3);
}
