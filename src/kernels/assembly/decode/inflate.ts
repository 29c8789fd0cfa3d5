// RFC 1950 and 1951, from one buffer straight into another. Both need 1024 spare bytes after their ends.
import { adler32 } from './checksums';
import {
  buildTable,
  DISTANCE_BITS,
  END_OF_BLOCK,
  HEADER_BITS,
  INVALID,
  LENGTH_BITS,
  LITERAL,
  SUBTABLE,
} from './huffman';

const MALFORMED = -1;
const TOO_LONG = -2;

const LENGTH_TABLE = memory.data(4 * (2048 + 288 * 16), 64);
const DISTANCE_TABLE = memory.data(4 * (512 + 32 * 64), 64);
const HEADER_TABLE = memory.data(4 * 128, 64);
const CODE_LENGTHS = memory.data(320 + 138);
const HEADER_ORDER = memory.data<u8>([16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]);
/** For each distance below 16, the lanes that repeat that many bytes across a vector. */
const REPEATS = memory.data(16 * 16, 16);

/** The next bit of input, counted from address 0, and the next byte of output. */
let position: u64 = 0;
let written: usize = 0;

function peek(): u32 {
  return load<u32>(usize(position >> 3)) >> u32(position & 7);
}

function take(count: u32): u32 {
  const value = peek() & ((1 << count) - 1);
  position += count;
  return value;
}

function buildTables(lengthCodes: u32, distanceCodes: u32): bool {
  return (
    buildTable(LENGTH_TABLE, LENGTH_BITS, CODE_LENGTHS, lengthCodes) &&
    buildTable(DISTANCE_TABLE, DISTANCE_BITS, CODE_LENGTHS + lengthCodes, distanceCodes)
  );
}

function fixedTables(): bool {
  memory.fill(CODE_LENGTHS, 8, 288);
  memory.fill(CODE_LENGTHS + 144, 9, 112);
  memory.fill(CODE_LENGTHS + 256, 7, 24);
  memory.fill(CODE_LENGTHS + 288, 5, 32);
  return buildTables(288, 32);
}

function dynamicTables(): bool {
  const lengthCodes = take(5) + 257;
  const distanceCodes = take(5) + 1;
  const headerCodes = take(4) + 4;
  for (let i: u32 = 0; i < 19; i++) store<u8>(CODE_LENGTHS + load<u8>(HEADER_ORDER + i), i < headerCodes ? take(3) : 0);
  if (!buildTable(HEADER_TABLE, HEADER_BITS, CODE_LENGTHS, 19)) return false;
  let count: u32 = 0;
  while (count < lengthCodes + distanceCodes) {
    const entry = load<u32>(HEADER_TABLE + 4 * (peek() & 127));
    const symbol = entry >> 16;
    position += entry & 63;
    if (entry & INVALID || (symbol === 16 && count === 0)) return false;
    if (symbol < 16) store<u8>(CODE_LENGTHS + count++, symbol);
    else {
      const repeats = symbol === 16 ? 3 + take(2) : symbol === 17 ? 3 + take(3) : 11 + take(7);
      memory.fill(CODE_LENGTHS + count, symbol === 16 ? load<u8>(CODE_LENGTHS + count - 1) : 0, repeats);
      count += repeats;
    }
  }
  return count === lengthCodes + distanceCodes && buildTables(lengthCodes, distanceCodes);
}

function lengthEntry(bits: u64): u32 {
  return load<u32>((u32(bits) & ((1 << LENGTH_BITS) - 1)) << 2, LENGTH_TABLE);
}

/** An entry's base, plus the extra bits that follow its code. */
function withExtra(entry: u32, bits: u64): u32 {
  return (entry >> 16) + ((u32(bits) & ~(u32.MAX_VALUE << entry)) >> (entry >> 8));
}

function subEntry(table: usize, entry: u32, bits: u64): u32 {
  return load<u32>(table + 4 * ((entry >> 16) + (u32(bits) & ~(u32.MAX_VALUE << entry))));
}

/** Decodes one block's symbols. Only the low six bits of `held` count; the rest is never cleared. */
function symbols(end: usize, start: usize, limit: usize): i32 {
  let from = usize(position >> 3) + 7;
  let bits = load<u64>(from - 7) >> (position & 7);
  let held: u32 = 56 - u32(position & 7);
  let out = written;
  let entry = inline.always(lengthEntry(bits));
  while (out <= limit && from <= end) {
    // At least 56 bits are enough for any length and distance.
    bits |= load<u64>(from) << held;
    from += (~held >> 3) & 7;
    held |= 56;
    if (entry & LITERAL) {
      store<u8>(out++, entry >> 16);
      bits >>= entry;
      held -= entry;
      entry = inline.always(lengthEntry(bits));
      if (entry & LITERAL) {
        store<u8>(out++, entry >> 16);
        bits >>= entry;
        held -= entry;
        entry = inline.always(lengthEntry(bits));
        if (entry & LITERAL) {
          store<u8>(out++, entry >> 16);
          bits >>= entry;
          held -= entry;
          entry = inline.always(lengthEntry(bits));
          continue;
        }
      }
      bits |= load<u64>(from) << held;
      from += (~held >> 3) & 7;
      held |= 56;
    }
    if (entry & (SUBTABLE | END_OF_BLOCK | INVALID)) {
      if (entry & SUBTABLE) {
        bits >>= LENGTH_BITS;
        held -= LENGTH_BITS;
        entry = inline.always(subEntry(LENGTH_TABLE, entry, bits));
      }
      if (entry & INVALID) return MALFORMED;
      if (entry & END_OF_BLOCK) {
        position = (u64(from) << 3) - ((held - entry) & 63);
        written = out;
        return 0;
      }
      if (entry & LITERAL) {
        store<u8>(out++, entry >> 16);
        bits >>= entry;
        held -= entry;
        entry = inline.always(lengthEntry(bits));
        continue;
      }
    }
    const length = inline.always(withExtra(entry, bits));
    bits >>= entry;
    held -= entry;
    entry = load<u32>((u32(bits) & ((1 << DISTANCE_BITS) - 1)) << 2, DISTANCE_TABLE);
    if (entry & (SUBTABLE | INVALID)) {
      if (entry & SUBTABLE) {
        bits >>= DISTANCE_BITS;
        held -= DISTANCE_BITS;
        entry = inline.always(subEntry(DISTANCE_TABLE, entry, bits));
      }
      if (entry & INVALID) return MALFORMED;
    }
    const distance = inline.always(withExtra(entry, bits));
    bits >>= entry;
    held -= entry;
    // A refill leaves all 64 bits right, though it counts fewer, so 16 remain for this.
    entry = inline.always(lengthEntry(bits));
    if (usize(distance) > out - start) return MALFORMED;

    const source = out - distance;
    if (length <= min<u32>(distance, 16)) v128.store(out, v128.load(source));
    else if (distance >= 16) {
      for (let i: u32 = 0; i < length; i += 16) v128.store(out + i, v128.load(source + i));
    } else {
      const lanes = REPEATS + 16 * distance;
      const pattern = i8x16.swizzle(v128.load(source), v128.load(lanes));
      const step: u32 = 15 - u32(load<u8>(lanes, 15));
      for (let i: u32 = 0; i < length; i += step) v128.store(out + i, pattern);
    }
    out += length;
  }
  return out > limit ? TOO_LONG : MALFORMED;
}

function stored(end: usize, limit: usize): i32 {
  const from = usize((position + 7) >> 3) + 4;
  const length = usize(load<u16>(from - 4));
  if ((length ^ usize(load<u16>(from - 2))) !== 0xffff || from + length > end) return MALFORMED;
  if (written + length > limit) return TOO_LONG;
  memory.copy(written, from, length);
  written += length;
  position = u64(from + length) << 3;
  return 0;
}

/** A zlib stream. Returns the bytes written, -1 if it is malformed or fails its checksum, or -2 past `capacity`. */
export function inflate(from: usize, length: usize, to: usize, capacity: usize): i32 {
  if (!load<u8>(REPEATS + 33)) for (let i: usize = 16; i < 256; i++) store<u8>(REPEATS + i, (i & 15) % (i >> 4));
  const end = from + length;
  const header = (u32(load<u8>(from)) << 8) | load<u8>(from, 1);
  if (length < 6 || (header & 0x0f20) !== 0x0800 || header % 31 !== 0) return MALFORMED;
  position = u64(from + 2) << 3;
  written = to;
  for (let last = false; !last; ) {
    if (usize(position >> 3) >= end) return MALFORMED;
    last = take(1) === 1;
    const kind = take(2);
    if (kind === 3 || (kind === 1 && !fixedTables()) || (kind === 2 && !dynamicTables())) return MALFORMED;
    const status = kind === 0 ? stored(end, to + capacity) : symbols(end + 8, to, to + capacity);
    if (status < 0) return status;
  }
  if (written > to + capacity) return TOO_LONG;
  const trailer = usize((position + 7) >> 3);
  if (trailer + 4 > end || bswap(load<u32>(trailer)) !== adler32(to, written - to)) return MALFORMED;
  return i32(written - to);
}
