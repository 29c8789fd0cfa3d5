// Taking one scan of a page into what a reduction holds. Counts are u16 and values f64, both in Morton order.

import { unpackBlock } from '../pages/blocks';
import { isLive } from '../pages/masks';
import { BLOCKS, countAt, maxAt, minAt, PLANE, planesOf } from '../pages/page';

const KEYS = memory.data(1024, 64);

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

function lower(held: usize, keys: usize, flips: v128): v128 {
  const least = i16x8.min_u(v128.load(held), v128.xor(v128.load(keys), flips));
  v128.store(held, least);
  return least;
}

/**
 * Lowers each cell's key to that in a page of 16-bit keys, both after an exclusive or with `flip`, which is 0 or 65535.
 * `seen` is the mask of the cells that hold a key. `worsts` has an i32 for each block: the greatest key that it holds,
 * or 65536 while some cell holds none. One for the page follows. Blocks whose keys are all beyond `limit` are passed over.
 */
export function keepLeastKeys(page: usize, flip: i32, limit: i32, held: usize, seen: usize, worsts: usize): void {
  const bits = v128.load(BITS);
  const flips = i16x8.splat(<i16>flip);
  for (let block: usize = 0; block < BLOCKS; block++) {
    const count = load<u16>(countAt<u16>(page, block));
    const best = <i32>load<u16>(flip ? maxAt<u16>(page, block) : minAt<u16>(page, block)) ^ flip;
    if (count === 0 || best > limit || best >= load<i32>(worsts + 4 * block)) continue;
    unpackBlock<u16>(page, block, KEYS);
    const valid = planesOf<u16>(page, block);
    const to = held + 512 * block;
    let worst = i16x8.splat(0);
    for (let i: usize = 0; count < 256 && i < PLANE; i++) {
      const worstKeys = v128.not(flips);
      v128.store(
        KEYS + 16 * i,
        v128.bitselect(v128.load(KEYS + 16 * i), worstKeys, inline.always(lanesOf(valid + i, bits))),
      );
    }
    for (let i: usize = 0; i < 512; i += 64) {
      const first = i16x8.max_u(
        inline.always(lower(to + i, KEYS + i, flips)),
        inline.always(lower(to + i + 16, KEYS + i + 16, flips)),
      );
      const second = i16x8.max_u(
        inline.always(lower(to + i + 32, KEYS + i + 32, flips)),
        inline.always(lower(to + i + 48, KEYS + i + 48, flips)),
      );
      worst = i16x8.max_u(worst, i16x8.max_u(first, second));
    }
    let all: u64 = u64.MAX_VALUE;
    for (let i: usize = 0; i < PLANE; i += 8) {
      const cells = load<u64>(seen + block * PLANE + i) | (count < 256 ? load<u64>(valid + i) : u64.MAX_VALUE);
      store<u64>(seen + block * PLANE + i, cells);
      all &= cells;
    }
    worst = i16x8.max_u(worst, i64x2.splat(i64x2.extract_lane(worst, 1)));
    worst = i16x8.max_u(worst, i64x2.shr_u(worst, 32));
    worst = i16x8.max_u(worst, i64x2.shr_u(worst, 16));
    store<i32>(worsts + 4 * block, all === u64.MAX_VALUE ? <i32>i16x8.extract_lane_u(worst, 0) : 65536);
  }
  let greatest = 0;
  for (let block: usize = 0; block < BLOCKS; block++) greatest = max(greatest, load<i32>(worsts + 4 * block));
  store<i32>(worsts + 4 * BLOCKS, greatest);
}

function addKeyPair(keys: usize, table: usize, sums: usize): void {
  const first = v128.load64_zero(table + 8 * <usize>load<u16>(keys));
  const pair = v128.load64_lane(table + 8 * <usize>load<u16>(keys, 2), first, 1);
  v128.store(sums, f64x2.add(v128.load(sums), pair));
}

/** As `addValues`, straight from a page of 16-bit keys and the table of their values. */
export function addKeyValues(page: usize, table: usize, sums: usize, counts: usize): void {
  const ones = i16x8.splat(1);
  for (let block: usize = 0; block < BLOCKS; block++) {
    const count = load<u16>(countAt<u16>(page, block));
    if (count === 0) continue;
    unpackBlock<u16>(page, block, KEYS);
    const to = sums + 2048 * block;
    const counted = counts + 512 * block;
    if (count === 256) {
      for (let i: usize = 0; i < 512; i += 16) {
        inline.always(addKeyPair(KEYS + i, table, to + 4 * i));
        inline.always(addKeyPair(KEYS + i + 4, table, to + 4 * i + 16));
        inline.always(addKeyPair(KEYS + i + 8, table, to + 4 * i + 32));
        inline.always(addKeyPair(KEYS + i + 12, table, to + 4 * i + 48));
        v128.store(counted + i, i16x8.add(v128.load(counted + i), ones));
      }
      continue;
    }
    for (let word: usize = 0; word < 4; word++) {
      for (let cells = load<u64>(planesOf<u16>(page, block) + 8 * word); cells; cells &= cells - 1) {
        const cell = 64 * word + <usize>ctz(cells);
        store<f64>(to + 8 * cell, load<f64>(to + 8 * cell) + load<f64>(table + 8 * <usize>load<u16>(KEYS + 2 * cell)));
        store<u16>(counted + 2 * cell, load<u16>(counted + 2 * cell) + 1);
      }
    }
  }
}
