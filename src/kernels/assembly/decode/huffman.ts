// A table entry: bits 0-5 count the bits to consume, extra ones included; 8-11 the code's own length; 12-15 are
// flags; 16-31 hold a literal, a base length or distance, or where a subtable starts.
export const INVALID: u32 = 1 << 12;
export const END_OF_BLOCK: u32 = 1 << 13;
export const SUBTABLE: u32 = 1 << 14;
export const LITERAL: u32 = 1 << 15;

export const LENGTH_BITS: u32 = 11;
export const DISTANCE_BITS: u32 = 9;
export const HEADER_BITS: u32 = 7;
const MAX_BITS: u32 = 15;

const SLOTS = memory.data(4 * 17, 16);
const SORTED = memory.data(2 * 288, 16);

/** The entry of a symbol, less its code's length. The width of a table's root tells which alphabet it is for. */
function meaning(symbol: u32, rootBits: u32): u32 {
  if (rootBits === HEADER_BITS) return symbol << 16;
  if (rootBits === DISTANCE_BITS) {
    if (symbol < 4) return (symbol + 1) << 16;
    const extra = (symbol >> 1) - 1;
    return symbol < 30 ? ((((2 + (symbol & 1)) << extra) + 1) << 16) | extra : INVALID;
  }
  if (symbol < 256) return (symbol << 16) | LITERAL;
  if (symbol === 256) return END_OF_BLOCK;
  if (symbol < 265) return (symbol - 254) << 16;
  if (symbol >= 285) return symbol === 285 ? 258 << 16 : INVALID;
  const extra = (symbol - 261) >> 2;
  return ((((4 + ((symbol - 261) & 3)) << extra) + 3) << 16) | extra;
}

/** Builds a table that is indexed by the next bits of input. False if the lengths make no prefix code. */
export function buildTable(table: usize, rootBits: u32, lengths: usize, count: u32): bool {
  // Sort the symbols by the length of their codes.
  memory.fill(SLOTS, 0, 4 * 17);
  for (let symbol: u32 = 0; symbol < count; symbol++) {
    const slot = SLOTS + 4 * (usize(load<u8>(lengths + symbol)) + 1);
    store<u32>(slot, load<u32>(slot) + 1);
  }
  let unused: i32 = 1;
  let longest: u32 = 0;
  for (let length: u32 = 1; length <= MAX_BITS; length++) {
    const codes = load<u32>(SLOTS + 4 * length, 4);
    unused = 2 * unused - i32(codes);
    if (unused < 0) return false;
    if (codes > 0) longest = length;
    store<u32>(SLOTS + 4 * length, codes + load<u32>(SLOTS + 4 * length), 4);
  }
  for (let symbol: u32 = 0; symbol < count; symbol++) {
    const slot = SLOTS + 4 * usize(load<u8>(lengths + symbol));
    store<u16>(SORTED + 2 * load<u32>(slot), symbol);
    store<u32>(slot, load<u32>(slot) + 1);
  }

  // The root doubles with each length, so that every entry is worked out once.
  store<u32>(table, INVALID);
  const subBits = longest - rootBits;
  let next = load<u32>(SLOTS);
  let free: u32 = 1 << rootBits;
  // Codes are read from their top bit, so they count up with their bits reversed.
  let code: u32 = 0;
  for (let length: u32 = 1; length <= max(longest, rootBits); length++) {
    if (length <= rootBits) memory.copy(table + (usize(2) << length), table, usize(2) << length);
    for (const end = load<u32>(SLOTS + 4 * length); next < end; next++) {
      const entry = meaning(load<u16>(SORTED + 2 * next), rootBits);
      if (length <= rootBits) store<u32>(table + 4 * code, entry + length * 0x101);
      else {
        const root = table + 4 * (code & ((1 << rootBits) - 1));
        if (!(load<u32>(root) & SUBTABLE)) {
          store<u32>(root, (free << 16) | SUBTABLE | subBits);
          for (let i: u32 = 0; i < u32(1) << subBits; i++) store<u32>(table + 4 * free++, INVALID);
        }
        const subtable = table + 4 * (load<u32>(root) >> 16);
        const rest = length - rootBits;
        for (let i = code >> rootBits; i < u32(1) << subBits; i += 1 << rest) {
          store<u32>(subtable + 4 * i, entry + rest * 0x101);
        }
      }
      const carry: u32 = 1 << (31 - clz(code ^ ((1 << length) - 1)));
      code = (code & (carry - 1)) | carry;
    }
  }
  return true;
}
