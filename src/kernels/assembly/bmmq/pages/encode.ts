// From row-major samples to a page of blocks.
import { equal, greater, greatestLane, leastLane, lesser, splat, zipHigh, zipLow } from './lanes';
import {
  BLOCKS,
  countAt,
  directoryBytes,
  evenBits,
  FLOAT32,
  maxAt,
  minAt,
  offsetAt,
  PLANE,
  planeCount,
  signBit,
} from './page';
import { slice } from './planes';

const KEYS = memory.data(2048, 64);
/** All ones in the lanes of valid cells. */
const VALID = memory.data(2048, 64);
const DIGIT = memory.data(512, 64);
const PADDED = memory.data(2048, 64);

// The extremes of the block in KEYS.
let least: u64 = 0;
let greatest: u64 = 0;

export function keysAt<S, K>(at: usize, sign: v128, isFloat: v128): v128 {
  if (sizeof<S>() === 1) return v128.xor(v128.load8x8_u(at), sign);
  const bits = v128.load(at);
  if (sizeof<S>() === 2) return v128.xor(bits, sign);
  // Negative floats count downwards, so all of their bits flip.
  const negative = sizeof<K>() === 4 ? i32x4.shr_s(bits, 31) : i64x2.shr_s(bits, 63);
  return v128.xor(bits, v128.or(v128.and(negative, isFloat), sign));
}

/** Copies 16×16 samples to KEYS and finds their extremes. */
function readBlock<S, K>(samples: usize, rowBytes: usize, sign: v128, isFloat: v128): void {
  const step: usize = (16 / sizeof<K>()) * sizeof<S>();
  let low = i8x16.splat(-1);
  let high = i8x16.splat(0);
  let to = KEYS;
  for (let row = samples; to < KEYS + 256 * sizeof<K>(); row += rowBytes) {
    let at = row;
    do {
      const a = inline.always(keysAt<S, K>(at, sign, isFloat));
      const b = inline.always(keysAt<S, K>(at + step, sign, isFloat));
      v128.store(to, a);
      v128.store(to, b, 16);
      low = inline.always(lesser<K>(low, inline.always(lesser<K>(a, b))));
      high = inline.always(greater<K>(high, inline.always(greater<K>(a, b))));
      to += 32;
      at += 2 * step;
    } while (sizeof<K>() > 2 && at < row + 16 * sizeof<S>());
  }
  least = inline.always(leastLane<K>(low));
  greatest = inline.always(greatestLane<K>(high));
}

/** Fills out a block at the raster's edge with copies of its first sample, which leave the extremes alone. */
function padBlock<S>(samples: usize, stride: usize, width: i32, height: i32): usize {
  for (let i = 0; i < 256; i++) {
    const inside = (i & 15) < width && i >> 4 < height;
    store<S>(PADDED + i * sizeof<S>(), load<S>(samples + (inside ? (i >> 4) * stride + (i & 15) : 0) * sizeof<S>()));
  }
  return PADDED;
}

/** `rules` holds u64s: the least and greatest valid key, the number of nodata keys, and those keys. */
export function mayHoldNodata(rules: usize, low: u64, high: u64): bool {
  let found = low < load<u64>(rules) || high > load<u64>(rules, 8);
  for (let i = load<u32>(rules, 16); i > 0; i--) {
    const mark = load<u64>(rules + 8 * i, 16);
    if (mark >= low && mark <= high) found = true;
  }
  return found;
}

function isMasked(mask: usize, stride: usize): bool {
  let all = true;
  for (let row: usize = 0; row < 16; row++) all = all && i8x16.all_true(v128.load(mask + row * stride));
  return !all;
}

function isAllMasked(mask: usize, stride: usize): bool {
  for (let row: usize = 0; row < 16; row++) if (v128.any_true(v128.load(mask + row * stride))) return false;
  return true;
}

/** Writes a lane of `K` for each of sixteen bytes that are all ones or all zeros. */
function widen<K>(bytes: v128, to: usize): void {
  const low = inline.always(zipLow(bytes, bytes));
  const high = inline.always(zipHigh(bytes, bytes));
  if (sizeof<K>() === 8) {
    widen<u32>(low, to);
    widen<u32>(high, to + 64);
  } else if (sizeof<K>() === 4) {
    inline.always(widen<u16>(low, to));
    inline.always(widen<u16>(high, to + 32));
  } else {
    v128.store(to, low);
    v128.store(to, high, 16);
  }
}

/** Marks the cells that lie on the raster and pass its mask. */
function markPresent<K>(mask: usize, stride: usize, width: i32, height: i32): void {
  const inside = i8x16.lt_s(
    i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15),
    i8x16.splat(<i8>min(width, 16)),
  );
  const none = i8x16.splat(0);
  for (let row = 0; row < 16; row++) {
    let present = row < height ? inside : none;
    if (mask && row < height) present = v128.andnot(present, i8x16.eq(v128.load(mask + row * stride), none));
    inline.always(widen<K>(present, VALID + 16 * row * sizeof<K>()));
  }
}

/** Unmarks nodata, finds the extremes of the rest, gives nodata the minimum and returns the valid count. */
function dropNodata<K>(rules: usize): i32 {
  const end: usize = 256 * sizeof<K>();
  for (let i = load<u32>(rules, 16); i > 0; i--) {
    const mark = splat<K>(load<u64>(rules + 8 * i, 16));
    for (let at: usize = 0; at < end; at += 16) {
      v128.store(VALID + at, v128.andnot(v128.load(VALID + at), equal<K>(v128.load(KEYS + at), mark)));
    }
  }
  const first = splat<K>(load<u64>(rules));
  const last = splat<K>(load<u64>(rules, 8));
  let low = i8x16.splat(-1);
  let high = i8x16.splat(0);
  let bytes = 0;
  for (let at: usize = 0; at < end; at += 16) {
    const keys = v128.load(KEYS + at);
    const inRange = v128.and(equal<K>(greater<K>(keys, first), keys), equal<K>(lesser<K>(keys, last), keys));
    const valid = v128.and(v128.load(VALID + at), inRange);
    v128.store(VALID + at, valid);
    low = lesser<K>(low, v128.or(keys, v128.not(valid)));
    high = greater<K>(high, v128.and(keys, valid));
    bytes += popcnt(i8x16.bitmask(valid));
  }
  least = leastLane<K>(low);
  greatest = greatestLane<K>(high);
  const filler = splat<K>(least);
  for (let at: usize = 0; at < end; at += 16) {
    v128.store(KEYS + at, v128.bitselect(v128.load(KEYS + at), filler, v128.load(VALID + at)));
  }
  return bytes / sizeof<K>();
}

/** Writes the planes of `cells - base`, sixteen at a time, and returns where they end. */
function writePlanes<K>(cells: usize, base: u64, planes: i32, to: usize): usize {
  if (sizeof<K>() === 2) {
    if (planes > 0) slice(cells, 32, <u16>base, planes, to);
    return to + planes * PLANE;
  }
  const bases = splat<K>(base);
  const low16 = i32x4.splat(0xffff);
  for (let shift = 0; shift < planes; shift += 16) {
    if (sizeof<K>() === 4) {
      for (let i: usize = 0; i < 512; i += 16) {
        const a = v128.and(i32x4.shr_u(i32x4.sub(v128.load(cells + 2 * i), bases), shift), low16);
        const b = v128.and(i32x4.shr_u(i32x4.sub(v128.load(cells + 2 * i, 16), bases), shift), low16);
        v128.store(DIGIT + i, i16x8.narrow_i32x4_u(a, b));
      }
    } else {
      for (let i: usize = 0; i < 512; i += 2) store<u16>(DIGIT + i, <u16>((load<u64>(cells + 4 * i) - base) >> shift));
    }
    slice(DIGIT, 32, 0, planes - shift, to + shift * PLANE);
  }
  return to + planes * PLANE;
}

/** Encodes up to 16×16 samples as a block whose planes begin at `to`, and returns where they end. */
export function encodeBlock<S, K>(
  type: i32,
  samples: usize,
  mask: usize,
  stride: usize,
  cols: i32,
  rows: i32,
  rules: usize,
  page: usize,
  block: usize,
  to: usize,
  withKeys: bool,
): usize {
  let count = 0;
  const whole = cols >= 16 && rows >= 16;
  if (cols > 0 && rows > 0 && !(whole && mask && isAllMasked(mask, stride))) {
    const from = whole ? samples : padBlock<S>(samples, stride, cols, rows);
    const isFloat = i8x16.splat(type >= FLOAT32 ? -1 : 0);
    inline.always(readBlock<S, K>(from, (whole ? stride : 16) * sizeof<S>(), splat<K>(signBit(type)), isFloat));
    const suspect = inline.always(mayHoldNodata(rules, least, greatest));
    if (whole && !suspect && !(mask && isMasked(mask, stride))) count = 256;
    else if (!suspect || least !== greatest) {
      markPresent<K>(mask, stride, cols, rows);
      count = dropNodata<K>(rules);
    }
  }
  inline.always(enterBlock<K>(page, block, least, greatest, count, to));
  if (count === 0) return to;
  if (count < 256) to = writePlanes<K>(VALID, 0, 1, to);
  const planes = planeCount(greatest - least);
  return withKeys || count < 256 ? writePlanes<K>(KEYS, least, planes, to) : to + planes * PLANE;
}

export function enterBlock<K>(page: usize, block: usize, low: u64, high: u64, count: i32, planes: usize): void {
  store<K>(minAt<K>(page, block), <K>(count ? low : u64.MAX_VALUE));
  store<K>(maxAt<K>(page, block), <K>(count ? high : 0));
  store<u16>(countAt<K>(page, block), <u16>count);
  store<u16>(offsetAt<K>(page, block), <u16>((planes - page) / PLANE));
}

/** Encodes up to 128×128 samples and returns the page's length. It may scribble on 320 bytes past the end. */
export function encode<S, K>(
  type: i32,
  samples: usize,
  mask: usize,
  stride: usize,
  width: i32,
  height: i32,
  rules: usize,
  page: usize,
  withKeys: bool,
): usize {
  let to = page + directoryBytes<K>();
  for (let block: usize = 0; block < BLOCKS; block++) {
    const col = inline.always(evenBits(block)) * 16;
    const row = inline.always(evenBits(block >> 1)) * 16;
    const first = row * stride + col;
    const at = samples + first * sizeof<S>();
    const present = mask ? mask + first : 0;
    to = encodeBlock<S, K>(
      type,
      at,
      present,
      stride,
      width - <i32>col,
      height - <i32>row,
      rules,
      page,
      block,
      to,
      withKeys,
    );
  }
  return to - page;
}

/** Copies the extremes of a page's blocks to the tile's lists, and returns its count of valid cells. */
export function collect<K>(page: usize, mins: usize, maxs: usize): i32 {
  memory.copy(mins, minAt<K>(page, 0), BLOCKS * sizeof<K>());
  memory.copy(maxs, maxAt<K>(page, 0), BLOCKS * sizeof<K>());
  let valid = 0;
  for (let block: usize = 0; block < BLOCKS; block++) valid += load<u16>(countAt<K>(page, block));
  return valid;
}
