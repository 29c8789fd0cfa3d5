// Signed 16-bit numbers, packed in groups of sixteen that each have a width of their own. Eight groups make a row, and
// a row of zeros costs one bit.
import { ROW } from './work';

const ROW_BYTES: usize = 2 * ROW;
/** Up to this width, every number of a group lies within two bytes. */
const TWO_BYTE_WIDTH = 10;
/** For each width, three vectors: the bytes of eight numbers, what to multiply them by, and their further bytes. */
const UNPACKING = memory.data(16 * 64, 64);
let isTableReady = false;

function widthOf(a: v128, b: v128): i32 {
  // The highest bit that differs from the one below it is the sign.
  const changes = v128.or(v128.xor(a, i16x8.add(a, a)), v128.xor(b, i16x8.add(b, b)));
  const four = i64x2.extract_lane(changes, 0) | i64x2.extract_lane(changes, 1);
  const two = <u32>(four | (four >>> 32));
  return 32 - <i32>clz((two | (two >> 16)) & 0xffff);
}

/** Joins each two 32-bit lanes, which hold so many bits. */
function joinWords(words: v128, bits: i32): v128 {
  return v128.or(i64x2.shr_u(i64x2.shl(words, 32), 32), i64x2.shl(i64x2.shr_u(words, 32), bits));
}

function joinShorts(shorts: v128, bits: i32): v128 {
  return v128.or(i32x4.shr_u(i32x4.shl(shorts, 16), 16), i32x4.shl(i32x4.shr_u(shorts, 16), bits));
}

function packWide(numbers: v128, width: i32, to: usize): void {
  const fours = inline.always(joinWords(inline.always(joinShorts(numbers, width)), 2 * width));
  const second = <u64>i64x2.extract_lane(fours, 1);
  store<u64>(to, i64x2.extract_lane(fours, 0) | (second << (4 * width)));
  store<u64>(to, second >> (64 - 4 * width), 8);
}

/** Returns the group's code: its width, or 15 for sixteen bits. It may write 16 bytes past the group's end. */
function packGroup(from: usize, to: usize): i32 {
  const a = v128.load(from);
  const b = v128.load(from, 16);
  const width = inline.always(widthOf(a, b));
  const lowBits: i32 = (1 << width) - 1;
  const keep = i16x8.splat(<i16>lowBits);
  if (width <= 8) {
    const steps = i32x4.splat((0x10000 << width) | 1);
    const twos = i16x8.narrow_i32x4_u(
      i32x4.dot_i16x8_s(v128.and(a, keep), steps),
      i32x4.dot_i16x8_s(v128.and(b, keep), steps),
    );
    const eights = inline.always(joinWords(inline.always(joinShorts(twos, 2 * width)), 4 * width));
    v128.store64_lane(to, eights, 0);
    v128.store64_lane(to + width, eights, 1);
  } else if (width < 15) {
    inline.always(packWide(v128.and(a, keep), width, to));
    inline.always(packWide(v128.and(b, keep), width, to + width));
  } else {
    v128.store(to, a);
    v128.store(to, b, 16);
  }
  return min(width, 15);
}

function isZeroRow(row: usize): bool {
  for (let at = row; at < row + ROW_BYTES; at += 32)
    if (v128.any_true(v128.or(v128.load(at), v128.load(at, 16)))) return false;
  return true;
}

export function packRows(numbers: usize, rows: usize, flags: usize): usize {
  let to = flags + ((rows + 7) >> 3);
  memory.fill(flags, 0, to - flags);
  for (let row: usize = 0; row < rows; row++) {
    const from = numbers + row * ROW_BYTES;
    if (inline.always(isZeroRow(from))) continue;
    store<u8>(flags + (row >> 3), <usize>load<u8>(flags + (row >> 3)) | ((<usize>1) << (row & 7)));
    const codesAt = to;
    let codes = 0;
    to += 4;
    for (let group = 0; group < 8; group++) {
      const code = inline.always(packGroup(from + 32 * group, to));
      codes |= code << (4 * group);
      to += 2 * (code + <i32>(code === 15));
    }
    store<i32>(codesAt, codes);
  }
  return to;
}

function fillTable(): void {
  for (let width = 1; width < 15; width++) {
    for (let lane = 0; lane < 8; lane++) {
      const at = UNPACKING + 64 * width + 2 * lane;
      const byte = (lane * width) >> 3;
      const bit = (lane * width) & 7;
      // Shifts cannot differ between lanes, and multipliers can. An index of 255 gives a zero byte.
      store<u16>(at, <u16>(byte | ((width > TWO_BYTE_WIDTH ? 255 : byte + 1) << 8)));
      const factor: i32 = 1 << (width > TWO_BYTE_WIDTH ? 8 - bit : 16 - width - bit);
      store<u16>(at, <u16>factor, 16);
      store<u16>(at, <u16>((byte + 1) | ((byte + 2) << 8)), 32);
    }
  }
  isTableReady = true;
}

function unpackWide(from: usize, table: usize, spare: i32): v128 {
  const bytes = v128.load(from);
  const factors = v128.load(table, 16);
  const low = i16x8.shr_u(i16x8.mul(i8x16.swizzle(bytes, v128.load(table)), factors), 8);
  const high = i16x8.mul(i8x16.swizzle(bytes, v128.load(table, 32)), factors);
  return i16x8.shr_s(i16x8.shl(v128.or(low, high), spare), spare);
}

function unpackGroup(from: usize, code: i32, to: usize): usize {
  const table = UNPACKING + 64 * code;
  if (code <= TWO_BYTE_WIDTH) {
    const bytes = v128.load(table);
    const factors = v128.load(table, 16);
    const a = i16x8.mul(i8x16.swizzle(v128.load(from), bytes), factors);
    const b = i16x8.mul(i8x16.swizzle(v128.load(from + code), bytes), factors);
    v128.store(to, i16x8.shr_s(a, 16 - code));
    v128.store(to, i16x8.shr_s(b, 16 - code), 16);
  } else if (code < 15) {
    v128.store(to, inline.always(unpackWide(from, table, 16 - code)));
    v128.store(to, inline.always(unpackWide(from + code, table, 16 - code)), 16);
  } else {
    v128.store(to, v128.load(from));
    v128.store(to, v128.load(from, 16), 16);
    from += 2;
  }
  return from + 2 * code;
}

/** It may read a row's bytes past `end`. */
export function unpackRows(flags: usize, end: usize, rows: usize, numbers: usize): usize {
  if (!isTableReady) fillTable();
  let from = flags + ((rows + 7) >> 3);
  for (let row: usize = 0; row < rows && from <= end; row++) {
    const first = numbers + row * ROW_BYTES;
    if ((<i32>load<u8>(flags + (row >> 3)) >> <i32>(row & 7)) & 1) {
      let codes = load<i32>(from);
      from += 4;
      for (let to = first; to < first + ROW_BYTES; to += 32, codes >>= 4)
        from = inline.always(unpackGroup(from, codes & 15, to));
    } else for (let to = first; to < first + ROW_BYTES; to += 16) v128.store(to, i8x16.splat(0));
  }
  return from <= end ? from : 0;
}
