// Signed 16-bit numbers, packed in groups of sixteen that each have a width of their own. Eight groups make a row.

const ROW_BYTES: usize = 256;
/** Up to this width, every number of a group lies within two bytes. */
const TWO_BYTE_WIDTH = 10;
/** Up to this width, four numbers can be joined by signed 16-bit multiplications. */
const FOUR_AT_ONCE_WIDTH = 7;
/** For each width, three vectors: the bytes of eight numbers, what to multiply them by, and their further bytes. */
const UNPACKING = memory.data(16 * 64, 64);
/** For each width, three vectors: its low bits, and the factors that join two numbers and two pairs. */
const PACKING = memory.data(16 * 64, 64);
/** For each group of a row, a number with as many bits as its width. */
const SIGNS = memory.data(16, 16);
let areTablesReady = false;

/** The highest bit of a number that differs from the one below it is its sign. Gives all such bits of a group. */
function signsOf(group: usize): v128 {
  const a = v128.load(group);
  const b = v128.load(group, 16);
  return v128.or(v128.xor(a, i16x8.add(a, a)), v128.xor(b, i16x8.add(b, b)));
}

function signsOfTwo(groups: usize): v128 {
  const a = inline.always(signsOf(groups));
  const b = inline.always(signsOf(groups + 32));
  return v128.or(i16x8.shuffle(a, b, 0, 8, 1, 9, 2, 10, 3, 11), i16x8.shuffle(a, b, 4, 12, 5, 13, 6, 14, 7, 15));
}

function signsOfFour(groups: usize): v128 {
  const a = inline.always(signsOfTwo(groups));
  const b = inline.always(signsOfTwo(groups + 64));
  return v128.or(i32x4.shuffle(a, b, 0, 4, 1, 5), i32x4.shuffle(a, b, 2, 6, 3, 7));
}

/** A lane for each group. */
function signsOfRow(row: usize): v128 {
  const a = inline.always(signsOfFour(row));
  const b = inline.always(signsOfFour(row + 128));
  return v128.or(i32x4.shuffle(a, b, 0, 1, 4, 5), i32x4.shuffle(a, b, 2, 3, 6, 7));
}

/** Joins each two 32-bit lanes, which hold so many bits. */
function joinWords(words: v128, bits: i32): v128 {
  return v128.or(i32x4.shuffle(words, i8x16.splat(0), 0, 5, 2, 7), i64x2.shl(i64x2.shr_u(words, 32), bits));
}

/** Writes eight numbers, which are already joined in pairs. */
function packWide(twos: v128, width: i32, to: usize): void {
  const fours = inline.always(joinWords(twos, 2 * width));
  const second = <u64>i64x2.extract_lane(fours, 1);
  store<u64>(to, i64x2.extract_lane(fours, 0) | (second << (4 * width)));
  store<u64>(to, second >> (64 - 4 * width), 8);
}

/** It may write 16 bytes past the group's end. */
function packGroup(from: usize, width: i32, to: usize): usize {
  const table = <usize>(64 * width);
  if (width >= 15) {
    v128.store(to, v128.load(from));
    v128.store(to, v128.load(from, 16), 16);
    return to + 32;
  }
  const a = v128.and(v128.load(from), v128.load(table, PACKING));
  const b = v128.and(v128.load(from, 16), v128.load(table, PACKING));
  if (width <= FOUR_AT_ONCE_WIDTH) {
    const steps = v128.load(table, PACKING + 16);
    const twos = i16x8.narrow_i32x4_u(i32x4.dot_i16x8_s(a, steps), i32x4.dot_i16x8_s(b, steps));
    const eights = inline.always(joinWords(i32x4.dot_i16x8_s(twos, v128.load(table, PACKING + 32)), 4 * width));
    v128.store64_lane(to, eights, 0);
    v128.store64_lane(to + width, eights, 1);
  } else {
    const steps = v128.load(table, PACKING + 16);
    inline.always(packWide(i32x4.dot_i16x8_s(a, steps), width, to));
    inline.always(packWide(i32x4.dot_i16x8_s(b, steps), width, to + width));
  }
  return to + 2 * width;
}

/** Returns where the row ends, and may write 16 bytes more. */
export function packRow(from: usize, codesAt: usize): usize {
  if (!areTablesReady) fillTables();
  v128.store(SIGNS, inline.always(signsOfRow(from)));
  let codes: u32 = 0;
  let to = codesAt + 4;
  for (let group: usize = 0; group < 8; group++) {
    const code = min<i32>(32 - clz<u32>(load<u16>(2 * group, SIGNS)), 15);
    to = inline.always(packGroup(from + 32 * group, code, to));
    codes = (codes >> 4) | (code << 28);
  }
  store<u32>(codesAt, codes);
  return to;
}

function isZeroRow(row: usize): bool {
  for (let at = row; at < row + ROW_BYTES; at += 32)
    if (v128.any_true(v128.or(v128.load(at), v128.load(at, 16)))) return false;
  return true;
}

/** Writes a bit for each row, and then those that are not all zeros. */
export function packRows(numbers: usize, rows: usize, flags: usize): usize {
  let to = flags + ((rows + 7) >> 3);
  memory.fill(flags, 0, to - flags);
  for (let row: usize = 0; row < rows; row++) {
    if (inline.always(isZeroRow(numbers + row * ROW_BYTES))) continue;
    store<u8>(flags + (row >> 3), <usize>load<u8>(flags + (row >> 3)) | ((<usize>1) << (row & 7)));
    to = packRow(numbers + row * ROW_BYTES, to);
  }
  return to;
}

function fillTables(): void {
  for (let width = 1; width < 15; width++) {
    const lowBits: i32 = (1 << width) - 1;
    v128.store(PACKING + 64 * width, i16x8.splat(<i16>lowBits));
    v128.store(PACKING + 64 * width, i32x4.splat((0x10000 << width) | 1), 16);
    v128.store(PACKING + 64 * width, i32x4.splat((0x10000 << (2 * width)) | 1), 32);
    for (let lane = 0; lane < 8; lane++) {
      const at = UNPACKING + 64 * width + 2 * lane;
      const byte = (lane * width) >> 3;
      const bit = (lane * width) & 7;
      // Shifts cannot differ between lanes, and multipliers can. An index of 255 gives a zero byte.
      const factor: i32 = 1 << (width > TWO_BYTE_WIDTH ? 8 - bit : 16 - width - bit);
      store<u16>(at, <u16>(byte | ((width > TWO_BYTE_WIDTH ? 255 : byte + 1) << 8)));
      store<u16>(at, <u16>factor, 16);
      store<u16>(at, <u16>((byte + 1) | ((byte + 2) << 8)), 32);
    }
  }
  areTablesReady = true;
}

function unpackWide(from: usize, table: usize, spare: i32): v128 {
  const bytes = v128.load(from);
  const factors = v128.load(table, 16);
  const low = i16x8.shr_u(i16x8.mul(i8x16.swizzle(bytes, v128.load(table)), factors), 8);
  const high = i16x8.mul(i8x16.swizzle(bytes, v128.load(table, 32)), factors);
  return i16x8.shr_s(i16x8.shl(v128.or(low, high), spare), spare);
}

function unpackNarrow(from: usize, width: i32, to: usize): usize {
  const bytes = v128.load(<usize>(64 * width), UNPACKING);
  const factors = v128.load(<usize>(64 * width), UNPACKING + 16);
  const a = i16x8.mul(i8x16.swizzle(v128.load(from), bytes), factors);
  const b = i16x8.mul(i8x16.swizzle(v128.load(from + width), bytes), factors);
  // Shifts count modulo 16.
  v128.store(to, i16x8.shr_s(a, -width));
  v128.store(to, i16x8.shr_s(b, -width), 16);
  return from + 2 * width;
}

/** A row whose groups are all narrow, as nearly all are, without a branch. */
function unpackNarrowRow(from: usize, codes: u32, to: usize): usize {
  from = inline.always(unpackNarrow(from, codes & 15, to));
  from = inline.always(unpackNarrow(from, (codes >> 4) & 15, to + 32));
  from = inline.always(unpackNarrow(from, (codes >> 8) & 15, to + 64));
  from = inline.always(unpackNarrow(from, (codes >> 12) & 15, to + 96));
  from = inline.always(unpackNarrow(from, (codes >> 16) & 15, to + 128));
  from = inline.always(unpackNarrow(from, (codes >> 20) & 15, to + 160));
  from = inline.always(unpackNarrow(from, (codes >> 24) & 15, to + 192));
  return inline.always(unpackNarrow(from, codes >> 28, to + 224));
}

/** Whether a code of the eight is above `TWO_BYTE_WIDTH`: it has its high bit, and the others carry into that. */
function hasWideGroup(codes: u32): bool {
  return (((codes & 0x77777777) + 0x55555555) & codes & 0x88888888) !== 0;
}

function unpackGroup(from: usize, code: i32, to: usize): usize {
  const table = UNPACKING + 64 * code;
  if (code <= TWO_BYTE_WIDTH) inline.always(unpackNarrow(from, code, to));
  else if (code < 15) {
    v128.store(to, inline.always(unpackWide(from, table, 16 - code)));
    v128.store(to, inline.always(unpackWide(from + code, table, 16 - code)), 16);
  } else {
    v128.store(to, v128.load(from));
    v128.store(to, v128.load(from, 16), 16);
    from += 2;
  }
  return from + 2 * code;
}

export function rowLength(row: usize): usize {
  const codes = load<u32>(row);
  const pairs = (codes & 0x0f0f0f0f) + ((codes >> 4) & 0x0f0f0f0f);
  const fifteens = codes & (codes >> 1) & (codes >> 2) & (codes >> 3) & 0x11111111;
  return <usize>(((pairs * 0x01010101) >> 24) + popcnt(fifteens)) * 2 + 4;
}

/** Returns where the row ends. */
export function unpackRow(from: usize, first: usize): usize {
  if (!areTablesReady) fillTables();
  let codes = load<u32>(from);
  from += 4;
  if (!inline.always(hasWideGroup(codes))) return inline.always(unpackNarrowRow(from, codes, first));
  for (let to = first; to < first + ROW_BYTES; to += 32, codes >>= 4)
    from = inline.always(unpackGroup(from, codes & 15, to));
  return from;
}

/** Returns where the rows end, or 0 if that is past `end`. It may read a row's bytes past there. */
export function unpackRows(flags: usize, end: usize, rows: usize, numbers: usize): usize {
  let from = flags + ((rows + 7) >> 3);
  for (let row: usize = 0; row < rows && from <= end; row++) {
    const first = numbers + row * ROW_BYTES;
    if ((<i32>load<u8>(flags + (row >> 3)) >> <i32>(row & 7)) & 1) from = unpackRow(from, first);
    else for (let to = first; to < first + ROW_BYTES; to += 16) v128.store(to, i8x16.splat(0));
  }
  return from <= end ? from : 0;
}
