// Tables of prefix codes, indexed by the next bits of input. These are the offsets of an entry's fields.
/** A literal's byte. In an entry that writes nothing, its kind. */
export const VALUE: usize = 0;
/** The bits before the extra ones, and all that the entry consumes. */
export const CODE_BITS: usize = 1;
export const ALL_BITS: usize = 2;
/** The bytes that it writes: 1 for a literal, and more for a whole match. */
export const WRITES: usize = 3;
/** 16 bits each: a length, a distance or a subtable's first entry is the base plus the masked extra bits. */
export const BASE: usize = 4;
export const MASK: usize = 6;
export const ENTRY_BYTES: u32 = 8;

export const NUMBER: u32 = 0;
export const SUBTABLE: u32 = 1;
export const END_OF_BLOCK: u32 = 2;
export const INVALID: u32 = 3;

export const LENGTH_BITS: u32 = 11;
export const DISTANCE_BITS: u32 = 8;
export const HEADER_BITS: u32 = 7;
const MAX_BITS: u32 = 15;

const SLOTS = memory.data(4 * 17, 16);
const SORTED = memory.data(2 * 288, 16);

function field(offset: usize, value: u32): u64 {
  return u64(value) << (8 * offset);
}

function numberEntry(base: u32, extraBits: u32): u64 {
  return field(BASE, base) | field(MASK, (1 << extraBits) - 1) | field(ALL_BITS, extraBits);
}

/** What a code of this length adds to an entry. */
function codeOf(length: u32): u64 {
  return field(CODE_BITS, length) | field(ALL_BITS, length);
}

/** The entry of a symbol, less its code's length. The width of a table's root tells which alphabet it is for. */
function meaning(symbol: u32, rootBits: u32): u64 {
  if (rootBits === HEADER_BITS) return numberEntry(symbol, 0);
  if (rootBits === DISTANCE_BITS) {
    if (symbol < 4) return numberEntry(symbol + 1, 0);
    const extra = (symbol >> 1) - 1;
    return symbol < 30 ? numberEntry(((2 + (symbol & 1)) << extra) + 1, extra) : INVALID;
  }
  if (symbol < 256) return field(WRITES, 1) | symbol;
  if (symbol === 256) return END_OF_BLOCK;
  if (symbol < 265) return numberEntry(symbol - 254, 0);
  if (symbol >= 285) return symbol === 285 ? numberEntry(258, 0) : INVALID;
  const extra = (symbol - 261) >> 2;
  return numberEntry(((4 + ((symbol - 261) & 3)) << extra) + 3, extra);
}

/** Builds a table, and writes each symbol's code to `codes` in 16 bits. False if the lengths make no prefix code. */
export function buildTable(table: usize, rootBits: u32, lengths: usize, count: u32, codes: usize): bool {
  // Sort the symbols by the length of their codes.
  memory.fill(SLOTS, 0, 4 * 17);
  for (let symbol: u32 = 0; symbol < count; symbol++) {
    const slot = SLOTS + 4 * (usize(load<u8>(lengths + symbol)) + 1);
    store<u32>(slot, load<u32>(slot) + 1);
  }
  let unused: i32 = 1;
  let longest: u32 = 0;
  for (let length: u32 = 1; length <= MAX_BITS; length++) {
    const used = load<u32>(SLOTS + 4 * length, 4);
    unused = 2 * unused - i32(used);
    if (unused < 0) return false;
    if (used > 0) longest = length;
    store<u32>(SLOTS + 4 * length, used + load<u32>(SLOTS + 4 * length), 4);
  }
  for (let symbol: u32 = 0; symbol < count; symbol++) {
    const slot = SLOTS + 4 * usize(load<u8>(lengths + symbol));
    store<u16>(SORTED + 2 * load<u32>(slot), symbol);
    store<u32>(slot, load<u32>(slot) + 1);
  }

  // The root doubles with each length, so that every entry is worked out once.
  v128.store(table, i64x2.splat(INVALID));
  const subBits = longest - rootBits;
  let next = load<u32>(SLOTS);
  let free: u32 = 1 << rootBits;
  // Codes are read from their top bit, so they count up with their bits reversed.
  let code: u32 = 0;
  for (let length: u32 = 1; length <= max(longest, rootBits); length++) {
    const half = usize(ENTRY_BYTES << (length - 1));
    if (length <= rootBits)
      for (let i: usize = 0; i < half; i += 16) v128.store(table + half + i, v128.load(table + i));
    for (const end = load<u32>(SLOTS + 4 * length); next < end; next++) {
      const symbol = u32(load<u16>(SORTED + 2 * next));
      const entry = inline.always(meaning(symbol, rootBits)) + codeOf(length);
      store<u16>(codes + 2 * symbol, code);
      if (length <= rootBits) store<u64>(table + ENTRY_BYTES * code, entry);
      else {
        const root = table + ENTRY_BYTES * (code & ((1 << rootBits) - 1));
        if (load<u8>(root, VALUE) !== SUBTABLE) {
          store<u64>(root, numberEntry(free, subBits) + codeOf(rootBits) + SUBTABLE);
          for (let i: u32 = 0; i < u32(1) << subBits; i++) store<u64>(table + ENTRY_BYTES * free++, INVALID);
        }
        const subtable = table + ENTRY_BYTES * u32(load<u16>(root, BASE));
        for (let i = code >> rootBits; i < u32(1) << subBits; i += 1 << (length - rootBits)) {
          store<u64>(subtable + ENTRY_BYTES * i, entry);
        }
      }
      const carry: u32 = 1 << (31 - clz(code ^ ((1 << length) - 1)));
      code = (code & (carry - 1)) | carry;
    }
  }
  return true;
}

/**
 * Where a length of 3 to 8 and the code of its distance fit in the root together, makes one entry of the whole match.
 * Matches that overlap their own output are left out. In `lengths` and `codes`, the distances follow the lengths.
 */
export function joinMatches(table: usize, lengths: usize, codes: usize, lengthCodes: u32, distanceCodes: u32): void {
  for (let symbol: u32 = 257; symbol < min<u32>(lengthCodes, 263); symbol++) {
    const length = symbol - 254;
    const lengthBits = u32(load<u8>(lengths + symbol));
    if (lengthBits === 0) continue;
    for (let other = lengthCodes; other < lengthCodes + distanceCodes; other++) {
      const bits = lengthBits + load<u8>(lengths + other);
      if (bits === lengthBits || bits > LENGTH_BITS) continue;
      const distance = meaning(other - lengthCodes, DISTANCE_BITS);
      if (u32(u16(distance >> (8 * BASE))) < length) continue;
      const entry = distance + codeOf(bits) + field(WRITES, length);
      const code = u32(load<u16>(codes + 2 * symbol)) | (u32(load<u16>(codes + 2 * other)) << lengthBits);
      for (let i = code; i < 1 << LENGTH_BITS; i += 1 << bits) store<u64>(table + ENTRY_BYTES * i, entry);
    }
  }
}
