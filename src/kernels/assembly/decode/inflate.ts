// RFC 1950 and 1951, from one buffer straight into another. Both need 1024 spare bytes after their ends.
import { adler32 } from './checksums';
import {
  ALL_BITS,
  BASE,
  buildTable,
  CODE_BITS,
  DISTANCE_BITS,
  END_OF_BLOCK,
  ENTRY_BYTES,
  HEADER_BITS,
  INVALID,
  joinMatches,
  LENGTH_BITS,
  MASK,
  NUMBER,
  SUBTABLE,
  VALUE,
  WRITES,
} from './huffman';

const MALFORMED = -1;
const TOO_LONG = -2;
const SPENT_BITS: u32 = 3;

const LENGTH_TABLE = memory.data(ENTRY_BYTES * ((1 << LENGTH_BITS) + 288 * 16), 64);
const DISTANCE_TABLE = memory.data(ENTRY_BYTES * ((1 << DISTANCE_BITS) + 32 * 128), 64);
const HEADER_TABLE = memory.data(ENTRY_BYTES << HEADER_BITS, 64);
const CODE_LENGTHS = memory.data(320 + 138);
const CODES = memory.data(2 * 320, 16);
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
  const isValid =
    buildTable(LENGTH_TABLE, LENGTH_BITS, CODE_LENGTHS, lengthCodes, CODES) &&
    buildTable(DISTANCE_TABLE, DISTANCE_BITS, CODE_LENGTHS + lengthCodes, distanceCodes, CODES + 2 * lengthCodes);
  if (isValid) joinMatches(LENGTH_TABLE, CODE_LENGTHS, CODES, lengthCodes, distanceCodes);
  return isValid;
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
  if (!buildTable(HEADER_TABLE, HEADER_BITS, CODE_LENGTHS, 19, CODES)) return false;
  let count: u32 = 0;
  while (count < lengthCodes + distanceCodes) {
    const entry = HEADER_TABLE + ENTRY_BYTES * (peek() & 127);
    const symbol = load<u16>(entry, BASE);
    position += load<u8>(entry, ALL_BITS);
    if (load<u8>(entry, VALUE) === INVALID || (symbol === 16 && count === 0)) return false;
    if (symbol < 16) store<u8>(CODE_LENGTHS + count++, symbol);
    else {
      const repeats = symbol === 16 ? 3 + take(2) : symbol === 17 ? 3 + take(3) : 11 + take(7);
      memory.fill(CODE_LENGTHS + count, symbol === 16 ? load<u8>(CODE_LENGTHS + count - 1) : 0, repeats);
      count += repeats;
    }
  }
  return count === lengthCodes + distanceCodes && buildTables(lengthCodes, distanceCodes);
}

/** Where the next entry lies in a table. `bits` keeps three spent bits below the next, which saves a shift here. */
function rootEntry(bits: u64, rootBits: u32): usize {
  return u32(bits) & (((1 << rootBits) - 1) << SPENT_BITS);
}

/** An entry's base, plus the extra bits that follow its code. */
function numberOf(table: usize, entry: usize, bits: u64): u32 {
  const extra = (u32(bits) >> SPENT_BITS) >> load<u8>(table + entry, CODE_BITS);
  return load<u16>(table + entry, BASE) + (extra & load<u16>(table + entry, MASK));
}

/**
 * Writes a literal or a whole match. Which of them comes next in imagery cannot be predicted, so both are one copy with
 * no branch: a literal is copied from its own entry. False if a match begins before `start`.
 */
function copyShort(entry: usize, bits: u64, out: usize, start: usize): bool {
  const extra = (u32(bits) >> SPENT_BITS) >> load<u8>(entry, LENGTH_TABLE + CODE_BITS);
  const source = out - load<u16>(entry, LENGTH_TABLE + BASE) - (extra & load<u16>(entry, LENGTH_TABLE + MASK));
  const isLiteral = load<u8>(entry, LENGTH_TABLE + WRITES) === 1;
  store<u64>(out, load<u64>(select<usize>(LENGTH_TABLE + VALUE + entry, source, isLiteral)));
  return source >= start;
}

/** Decodes one block's symbols. `held` counts the bits in `bits`, the spent ones too. */
function symbols(end: usize, start: usize, limit: usize): i32 {
  const first = position - SPENT_BITS;
  let from = usize(first >> 3) + 7;
  let bits = load<u64>(from - 7) >> (first & 7);
  let held: u32 = 56 - u32(first & 7);
  let out = written;
  let entry = inline.always(rootEntry(bits, LENGTH_BITS));
  while (out <= limit && from <= end) {
    // A turn takes at most 48 bits. A refill leaves all 64 right, though it counts fewer, so 16 remain for the next entry.
    bits |= load<u64>(from) << held;
    from += (~held >> 3) & 7;
    held |= 56;
    let writes = u32(load<u8>(entry, LENGTH_TABLE + WRITES));
    let used = u32(load<u8>(entry, LENGTH_TABLE + ALL_BITS));
    if (writes) {
      if (!inline.always(copyShort(entry, bits, out, start))) return MALFORMED;
      out += writes;
      bits >>= used;
      held -= used;
      entry = inline.always(rootEntry(bits, LENGTH_BITS));
      writes = load<u8>(entry, LENGTH_TABLE + WRITES);
      if (!writes) continue;
      used = load<u8>(entry, LENGTH_TABLE + ALL_BITS);
      if (!inline.always(copyShort(entry, bits, out, start))) return MALFORMED;
      out += writes;
      bits >>= used;
      held -= used;
      entry = inline.always(rootEntry(bits, LENGTH_BITS));
      continue;
    }

    if (load<u8>(entry, LENGTH_TABLE + VALUE) !== NUMBER) {
      if (load<u8>(entry, LENGTH_TABLE + VALUE) === SUBTABLE) {
        entry = ENTRY_BYTES * inline.always(numberOf(LENGTH_TABLE, entry, bits));
        used = load<u8>(entry, LENGTH_TABLE + ALL_BITS);
        if (load<u8>(entry, LENGTH_TABLE + WRITES)) continue;
      }
      if (load<u8>(entry, LENGTH_TABLE + VALUE) === INVALID) return MALFORMED;
      if (load<u8>(entry, LENGTH_TABLE + VALUE) === END_OF_BLOCK) {
        position = (u64(from) << 3) - held + SPENT_BITS + used;
        written = out;
        return 0;
      }
    }
    const length = inline.always(numberOf(LENGTH_TABLE, entry, bits));
    bits >>= used;
    held -= used;
    entry = inline.always(rootEntry(bits, DISTANCE_BITS));
    if (load<u8>(entry, DISTANCE_TABLE + VALUE) !== NUMBER) {
      if (load<u8>(entry, DISTANCE_TABLE + VALUE) === SUBTABLE) {
        entry = ENTRY_BYTES * inline.always(numberOf(DISTANCE_TABLE, entry, bits));
      }
      if (load<u8>(entry, DISTANCE_TABLE + VALUE) === INVALID) return MALFORMED;
    }
    const distance = inline.always(numberOf(DISTANCE_TABLE, entry, bits));
    used = load<u8>(entry, DISTANCE_TABLE + ALL_BITS);
    bits >>= used;
    held -= used;
    entry = inline.always(rootEntry(bits, LENGTH_BITS));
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
