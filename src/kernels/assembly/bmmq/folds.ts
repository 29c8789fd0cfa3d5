// Taking one scan of a page into what a reduction holds. Counts are u16 and values f64, both in Morton order.
import { isLive } from './masks';
import { BLOCKS, PLANE } from './page';

const BITS = memory.data<u16>([1, 2, 4, 8, 16, 32, 64, 128], 16);

/** All ones in the lane of each of eight cells that a byte of a mask has. */
function lanesOf(at: usize, bits: v128): v128 {
  return i16x8.eq(v128.and(v128.load8_splat(at), bits), bits);
}

export function addToCells(mask: usize, amount: i32, counts: usize): void {
  const bits = v128.load(BITS);
  const amounts = i16x8.splat(<i16>amount);
  for (let word: usize = 0; word < BLOCKS * PLANE; word += 8) {
    if (!load<u64>(mask + word)) continue;
    for (let byte = word; byte < word + 8; byte++) {
      const at = counts + 16 * byte;
      v128.store(at, i16x8.add(v128.load(at), v128.and(inline.always(lanesOf(mask + byte, bits)), amounts)));
    }
  }
}

/** Lengthens the runs of the mask's cells, ends all others, and keeps each cell's longest. */
export function extendRuns(mask: usize, runs: usize, longest: usize): void {
  const bits = v128.load(BITS);
  for (let byte: usize = 0; byte < BLOCKS * PLANE; byte++) {
    const lanes = inline.always(lanesOf(mask + byte, bits));
    const run = v128.and(i16x8.sub(v128.load(runs + 16 * byte), lanes), lanes);
    v128.store(runs + 16 * byte, run);
    v128.store(longest + 16 * byte, i16x8.max_u(v128.load(longest + 16 * byte), run));
  }
}

/** Adds two values where they are numbers, and returns all ones for each that is. */
function addPair(values: usize, sums: usize): v128 {
  const value = v128.load(values);
  const isNumber = f64x2.eq(value, value);
  v128.store(sums, f64x2.add(v128.load(sums), v128.and(value, isNumber)));
  return isNumber;
}

/** Adds the values in the mask's live blocks to their sums, and counts those that are not NaN. */
export function addValues(values: usize, mask: usize, sums: usize, counts: usize): void {
  for (let block: usize = 0; block < BLOCKS; block++) {
    if (!inline.always(isLive(mask, block))) continue;
    for (let i = block * 2048; i < (block + 1) * 2048; i += 64) {
      const a = inline.always(addPair(values + i, sums + i));
      const b = inline.always(addPair(values + i + 16, sums + i + 16));
      const c = inline.always(addPair(values + i + 32, sums + i + 32));
      const d = inline.always(addPair(values + i + 48, sums + i + 48));
      const lanes = i16x8.narrow_i32x4_s(i16x8.narrow_i32x4_s(a, b), i16x8.narrow_i32x4_s(c, d));
      v128.store(counts + (i >> 2), i16x8.sub(v128.load(counts + (i >> 2)), lanes));
    }
  }
}

/**
 * In the mask's live blocks, lowers what each cell holds to its value times `sign`. NaN is no value. Writes the greatest
 * that each of those blocks then holds, or NaN if some cell holds nothing.
 */
export function keepLeast(values: usize, sign: f64, mask: usize, held: usize, worsts: usize): void {
  const signs = f64x2.splat(sign);
  for (let block: usize = 0; block < BLOCKS; block++) {
    if (!inline.always(isLive(mask, block))) continue;
    let worst = f64x2.splat(-Infinity);
    let lacks = i64x2.splat(0);
    for (let i = block * 2048; i < (block + 1) * 2048; i += 16) {
      const value = f64x2.mul(v128.load(values + i), signs);
      const before = v128.load(held + i);
      // pmin gives its first operand unless the second is less, so it passes over a value that is NaN.
      const least = v128.bitselect(f64x2.pmin(before, value), value, f64x2.eq(before, before));
      v128.store(held + i, least);
      worst = f64x2.pmax(worst, least);
      lacks = v128.or(lacks, f64x2.ne(least, least));
    }
    const greatest = max(f64x2.extract_lane(worst, 0), f64x2.extract_lane(worst, 1));
    store<f64>(worsts + 8 * block, v128.any_true(lacks) ? NaN : greatest);
  }
}
