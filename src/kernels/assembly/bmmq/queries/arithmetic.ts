// Work on a page's values: 16,384 f64 in Morton order, of which only the blocks live in a mask are touched.
import { isLive } from '../pages/masks';
import { BLOCKS, PLANE } from '../pages/page';

const BLOCK: usize = 2048;

export function fillValues(value: f64, mask: usize, to: usize): void {
  for (let block: usize = 0; block < BLOCKS; block++) {
    if (!isLive(mask, block)) continue;
    for (let i = block * BLOCK; i < (block + 1) * BLOCK; i += 16) v128.store(to + i, f64x2.splat(value));
  }
}

/** `operator` indexes `+ - * /`. */
export function combineValues(operator: i32, left: usize, right: usize, mask: usize, to: usize): void {
  for (let block: usize = 0; block < BLOCKS; block++) {
    if (!isLive(mask, block)) continue;
    for (let i = block * BLOCK; i < (block + 1) * BLOCK; i += 16) {
      const a = v128.load(left + i);
      const b = v128.load(right + i);
      if (operator === 1) v128.store(to + i, f64x2.sub(a, b));
      else if (operator === 0) v128.store(to + i, f64x2.add(a, b));
      else v128.store(to + i, operator === 2 ? f64x2.mul(a, b) : f64x2.div(a, b));
    }
  }
}

export function absoluteValues(values: usize, mask: usize, to: usize): void {
  for (let block: usize = 0; block < BLOCKS; block++) {
    if (!isLive(mask, block)) continue;
    for (let i = block * BLOCK; i < (block + 1) * BLOCK; i += 16) v128.store(to + i, f64x2.abs(v128.load(values + i)));
  }
}

function ordered(accepted: i32, a: v128, b: v128): v128 {
  if (accepted === 1) return f64x2.lt(a, b);
  if (accepted === 3) return f64x2.le(a, b);
  return accepted === 2 ? f64x2.eq(a, b) : v128.or(f64x2.lt(a, b), f64x2.gt(a, b));
}

function orderedFour(accepted: i32, left: usize, right: usize): v128 {
  const first = inline.always(ordered(accepted, v128.load(left), v128.load(right)));
  return i32x4.shuffle(first, inline.always(ordered(accepted, v128.load(left, 16), v128.load(right, 16))), 0, 2, 4, 6);
}

function keepOrderedBy(accepted: i32, left: usize, right: usize, mask: usize): void {
  for (let at = mask, i: usize = 0; at < mask + BLOCKS * PLANE; at += 8, i += 512) {
    if (!load<u64>(at)) continue;
    for (let byte: usize = 0; byte < 8; byte++) {
      const cells = i + 64 * byte;
      const low = inline.always(orderedFour(accepted, left + cells, right + cells));
      const high = inline.always(orderedFour(accepted, left + cells + 32, right + cells + 32));
      store<u8>(at + byte, load<u8>(at + byte) & <u8>(i32x4.bitmask(low) | (i32x4.bitmask(high) << 4)));
    }
  }
}

/** Keeps the cells whose order is among `accepted`: 1 for less, 2 for equal, 4 for greater. NaN has no order. */
export function keepOrdered(accepted: i32, left: usize, right: usize, mask: usize): void {
  const isMirrored = accepted === 4 || accepted === 6;
  const a = isMirrored ? right : left;
  const b = isMirrored ? left : right;
  // A copy of the loop for each test.
  if (accepted === 1 || accepted === 4) inline.always(keepOrderedBy(1, a, b, mask));
  else if (accepted === 3 || accepted === 6) inline.always(keepOrderedBy(3, a, b, mask));
  else keepOrderedBy(accepted, a, b, mask);
}

/** Keeps the cells whose values lie in one of the inclusive f64 intervals. */
export function keepWithin(values: usize, intervals: usize, count: usize, mask: usize): void {
  for (let word: usize = 0; word < (BLOCKS * PLANE) / 8; word++) {
    const live = load<u64>(mask + 8 * word);
    if (!live) continue;
    let bits: u64 = 0;
    for (let interval = intervals; interval < intervals + 16 * count; interval += 16) {
      const first = v128.load64_splat(interval);
      const last = v128.load64_splat(interval, 8);
      for (let i: usize = 0; i < 64; i += 2) {
        const value = v128.load(values + 512 * word + 8 * i);
        bits |= (<u64>i64x2.bitmask(v128.and(f64x2.ge(value, first), f64x2.le(value, last)))) << (<u64>i);
      }
    }
    store<u64>(mask + 8 * word, live & bits);
  }
}

/** Packs the values of the mask's cells together, and returns how many there are. `to` may be `values`. */
export function packValues(values: usize, mask: usize, to: usize): i32 {
  let at = to;
  for (let word: usize = 0; word < (BLOCKS * PLANE) / 8; word++) {
    const from = values + 512 * word;
    let bits = load<u64>(mask + 8 * word);
    if (bits === u64.MAX_VALUE) {
      if (at !== from) for (let i: usize = 0; i < 512; i += 16) v128.store(at + i, v128.load(from + i));
      at += 512;
      continue;
    }
    for (; bits; bits &= bits - 1) {
      store<f64>(at, load<f64>(from + 8 * <usize>ctz(bits)));
      at += 8;
    }
  }
  return <i32>((at - to) / 8);
}

function total(lanes: v128): f64 {
  return f64x2.extract_lane(lanes, 0) + f64x2.extract_lane(lanes, 1);
}

/** Writes the minimum, maximum, sum and sum of squared deviations of at least one packed value, none of them NaN. */
export function summarizeValues(values: usize, count: usize, to: usize): void {
  const end = values + 8 * count;
  const vectorEnd = values + 8 * (count & ~3);
  let least = v128.load64_splat(values);
  let greatest = least;
  let sumA = f64x2.splat(0);
  let sumB = sumA;
  for (let at = values; at < vectorEnd; at += 32) {
    const a = v128.load(at);
    const b = v128.load(at, 16);
    least = f64x2.pmin(least, f64x2.pmin(a, b));
    greatest = f64x2.pmax(greatest, f64x2.pmax(a, b));
    sumA = f64x2.add(sumA, a);
    sumB = f64x2.add(sumB, b);
  }
  let sum = total(f64x2.add(sumA, sumB));
  for (let at = vectorEnd; at < end; at += 8) {
    least = f64x2.pmin(least, v128.load64_splat(at));
    greatest = f64x2.pmax(greatest, v128.load64_splat(at));
    sum += load<f64>(at);
  }
  const mean = sum / <f64>count;
  const means = f64x2.splat(mean);
  sumA = f64x2.splat(0);
  sumB = sumA;
  for (let at = values; at < vectorEnd; at += 32) {
    const a = f64x2.sub(v128.load(at), means);
    const b = f64x2.sub(v128.load(at, 16), means);
    sumA = f64x2.add(sumA, f64x2.mul(a, a));
    sumB = f64x2.add(sumB, f64x2.mul(b, b));
  }
  let squares = total(f64x2.add(sumA, sumB));
  for (let at = vectorEnd; at < end; at += 8) squares += (load<f64>(at) - mean) * (load<f64>(at) - mean);
  store<f64>(to, min(f64x2.extract_lane(least, 0), f64x2.extract_lane(least, 1)));
  store<f64>(to, max(f64x2.extract_lane(greatest, 0), f64x2.extract_lane(greatest, 1)), 8);
  store<f64>(to, sum, 16);
  store<f64>(to, squares, 24);
}
