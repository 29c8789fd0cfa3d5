// Reading a page: comparing its blocks without unpacking them, and unpacking the cells that are wanted.

import { keyPlanes, makePlanes, unpackBlock } from '../pages/blocks';
import { equal, greater, lesser, splat } from '../pages/lanes';
import { countBlock, isLive, keepCells } from '../pages/masks';
import { BLOCKS, countAt, maxAt, minAt, PLANE, planeCount, planesOf, signBit, storedOf } from '../pages/page';

const KEYS = memory.data(2048, 64);
/** Up to this many cells, picking bits out of the planes beats unpacking the block. */
const FEW_CELLS: u64 = 12;

/** A vector of ones for a bit that is 0, and of zeros for a bit that is 1. */
const INVERSES = memory.data<i32>([-1, -1, -1, -1, 0, 0, 0, 0], 16);

/** From the lowest plane up, a cell is above a bound if its bit is greater, or equal and it was above before. */
function carry(before: v128, plane: v128, inverse: v128): v128 {
  return v128.or(v128.and(before, v128.or(plane, inverse)), v128.and(plane, inverse));
}

function passes<K>(at: usize, bounds: v128, isLower: bool): v128 {
  const keys = v128.load(at);
  return equal<K>(isLower ? greater<K>(keys, bounds) : lesser<K>(keys, bounds), keys);
}

/** Gives a bit for each of a directory's 64 keys that is at least a lower bound, or at most an upper one. */
function blocksPassing<K>(keys: usize, bound: u64, isLower: bool): u64 {
  const bounds = splat<K>(bound);
  let found: u64 = 0;
  for (let at: usize = 0; at < BLOCKS * sizeof<K>(); at += 32) {
    const a = inline.always(passes<K>(keys + at, bounds, isLower));
    const b = inline.always(passes<K>(keys + at + 16, bounds, isLower));
    const bits =
      sizeof<K>() === 2
        ? i8x16.bitmask(i8x16.narrow_i16x8_s(a, b))
        : sizeof<K>() === 4
          ? i16x8.bitmask(i16x8.narrow_i32x4_s(a, b))
          : i64x2.bitmask(a) | (i64x2.bitmask(b) << 2);
    found |= (<u64>bits) << (<u64>(at / sizeof<K>()));
  }
  return found;
}

export function blocksWithCount<K>(page: usize, count: u16): u64 {
  let found: u64 = 0;
  for (let block: usize = 0; block < BLOCKS; block += 8) {
    found |= (<u64>i16x8.bitmask(i16x8.eq(v128.load(countAt<K>(page, block)), i16x8.splat(count)))) << (<u64>block);
  }
  return found;
}

/** Keeps the cells of one block that reach a bound between its extremes, or with `isBelow` those that do not. */
function compareSide<K>(page: usize, block: usize, bound: u64, isBelow: bool, mask: usize): void {
  const least = <u64>load<K>(minAt<K>(page, block));
  const from = inline.always(keyPlanes<K>(page, block));
  const end = from + planeCount(<u64>load<K>(maxAt<K>(page, block)) - least) * PLANE;
  let low = v128.load(INVERSES);
  let high = low;
  for (let at = from, rest = bound - least; at < end; at += PLANE, rest >>= 1) {
    const bit = v128.load((<usize>rest & 1) << 4, INVERSES);
    low = inline.always(carry(low, v128.load(at), bit));
    high = inline.always(carry(high, v128.load(at, 16), bit));
  }
  inline.always(keepCells(mask, block, isBelow ? v128.not(low) : low, isBelow ? v128.not(high) : high));
}

/** Keeps the cells of one block that lie in any of the ranges. */
function compareBlock<K>(page: usize, block: usize, ranges: usize, end: usize, mask: usize): void {
  const least = <u64>load<K>(minAt<K>(page, block));
  const greatest = <u64>load<K>(maxAt<K>(page, block));
  const from = inline.always(keyPlanes<K>(page, block));
  const planes = planeCount(greatest - least);
  let low = i8x16.splat(0);
  let high = low;
  for (let range = ranges; range < end && load<u64>(range) <= greatest; range += 16) {
    const first = load<u64>(range);
    const last = load<u64>(range, 8);
    if (last < least) continue;
    let lower = max(first, least) - least;
    let upper = min(last, greatest) - least;
    let reachesLow = i8x16.splat(-1);
    let reachesHigh = reachesLow;
    let exceedsLow = i8x16.splat(0);
    let exceedsHigh = exceedsLow;
    for (let at = from; at < from + planes * PLANE; at += PLANE) {
      const a = v128.load(at);
      const b = v128.load(at, 16);
      const lowerBit = v128.load((<usize>lower & 1) << 4, INVERSES);
      const upperBit = v128.load((<usize>upper & 1) << 4, INVERSES);
      reachesLow = inline.always(carry(reachesLow, a, lowerBit));
      reachesHigh = inline.always(carry(reachesHigh, b, lowerBit));
      exceedsLow = inline.always(carry(exceedsLow, a, upperBit));
      exceedsHigh = inline.always(carry(exceedsHigh, b, upperBit));
      lower >>= 1;
      upper >>= 1;
    }
    low = v128.or(low, v128.andnot(reachesLow, exceedsLow));
    high = v128.or(high, v128.andnot(reachesHigh, exceedsHigh));
  }
  inline.always(keepCells(mask, block, low, high));
}

/** WebAssembly has no prefetch. Loads that depend on nothing let all of these blocks come from memory at once. */
export function fetchBlocks<K>(page: usize, blocks: u64): void {
  let sum = 0;
  for (let rest = blocks; rest; rest &= rest - 1) {
    const at = planesOf<K>(page, <usize>ctz(rest));
    sum += load<i32>(at) + load<i32>(at, 64) + load<i32>(at, 128) + load<i32>(at, 192) + load<i32>(at, 256);
  }
  store<i32>(KEYS, sum);
}

// What `sortBlocks` finds: the blocks with a key that may lie in a range, and those with none that does not.
let meeting: u64 = 0;
let within: u64 = 0;
// The blocks that clear the lower bound, and the upper, where there is only one range.
let above: u64 = 0;
let below: u64 = 0;

function sortBlocks<K>(page: usize, ranges: usize, end: usize): void {
  meeting = within = 0;
  for (let range = ranges; range < end; range += 16) {
    meeting |=
      inline.always(blocksPassing<K>(maxAt<K>(page, 0), load<u64>(range), true)) &
      inline.always(blocksPassing<K>(minAt<K>(page, 0), load<u64>(range, 8), false));
    above = inline.always(blocksPassing<K>(minAt<K>(page, 0), load<u64>(range), true));
    below = inline.always(blocksPassing<K>(maxAt<K>(page, 0), load<u64>(range, 8), false));
    within |= above & below;
  }
  if (end !== ranges + 16) above = below = 0;
  meeting &= ~inline.always(blocksWithCount<K>(page, 0));
}

/** Keeps the valid cells in range of the `live` blocks, which `sortBlocks` found meeting. Counts those that it compares. */
function compareBlocks<K>(page: usize, live: u64, ranges: usize, end: usize, mask: usize): i32 {
  // A loop for each kind of block: a wrong guess at a branch would cost more than the bound that it saves.
  const straddling = live & ~within;
  makePlanes<K>(page, straddling);
  fetchBlocks<K>(page, straddling);
  for (let rest = straddling & below; rest; rest &= rest - 1)
    inline.always(compareSide<K>(page, <usize>ctz(rest), load<u64>(ranges), false, mask));
  for (let rest = straddling & above; rest; rest &= rest - 1)
    inline.always(compareSide<K>(page, <usize>ctz(rest), load<u64>(ranges, 8) + 1, true, mask));
  for (let rest = straddling & ~(above | below); rest; rest &= rest - 1)
    inline.always(compareBlock<K>(page, <usize>ctz(rest), ranges, end, mask));
  for (let rest = live & ~inline.always(blocksWithCount<K>(page, 256)); rest; rest &= rest - 1) {
    const validity = planesOf<K>(page, <usize>ctz(rest));
    keepCells(mask, <usize>ctz(rest), v128.load(validity), v128.load(validity, 16));
  }
  return <i32>popcnt(straddling);
}

/**
 * Keeps the valid cells of `mask` whose keys lie in one of the ascending, inclusive u64 ranges. Returns how many blocks
 * had to be compared.
 */
export function keepRangesOf<K>(page: usize, ranges: usize, rangeCount: usize, mask: usize): i32 {
  const end = ranges + 16 * rangeCount;
  inline.always(sortBlocks<K>(page, ranges, end));
  const none = v128.load(INVERSES, 16);
  for (let rest = ~meeting; rest; rest &= rest - 1) {
    v128.store(mask + <usize>ctz(rest) * PLANE, none);
    v128.store(mask + <usize>ctz(rest) * PLANE, none, 16);
  }
  let live: u64 = 0;
  for (let rest = meeting; rest; rest &= rest - 1)
    live |= (<u64>inline.always(isLive(mask, <usize>ctz(rest)))) << ctz(rest);
  return compareBlocks<K>(page, live, ranges, end, mask);
}

/**
 * Counts a page's valid cells in the ranges, and touches only the blocks of `mask` that it must compare. Returns the count,
 * plus 65,536 for each of those.
 */
export function countRangesOf<K>(page: usize, ranges: usize, rangeCount: usize, mask: usize): i32 {
  const end = ranges + 16 * rangeCount;
  inline.always(sortBlocks<K>(page, ranges, end));
  const straddling = meeting & ~within;
  const all = v128.load(INVERSES);
  let count: u64 = 0;
  for (let rest = meeting & within; rest; rest &= rest - 1) count += load<u16>(countAt<K>(page, <usize>ctz(rest)));
  for (let rest = straddling; rest; rest &= rest - 1) {
    v128.store(mask + <usize>ctz(rest) * PLANE, all);
    v128.store(mask + <usize>ctz(rest) * PLANE, all, 16);
  }
  const compared = compareBlocks<K>(page, straddling, ranges, end, mask);
  for (let rest = straddling; rest; rest &= rest - 1) count += inline.always(countBlock(mask, <usize>ctz(rest)));
  return <i32>count + (compared << 16);
}

/** 16-bit keys look their values up. Wider ones give their stored numbers. */
function lookUp<K>(key: u64, table: usize, type: i32, sign: u64): f64 {
  if (sizeof<K>() === 2) return load<f64>(table + 8 * <usize>key);
  return inline.always(storedOf(key, type, sign));
}

/** Writes an f64 for each cell of `mask`, at its Morton index: NaN for nodata. Other cells may get anything. */
export function readValuesOf<K>(type: i32, page: usize, table: usize, mask: usize, values: usize): void {
  const sign = signBit(type);
  for (let block: usize = 0; block < BLOCKS; block++) {
    if (!inline.always(isLive(mask, block))) continue;
    const wanted = mask + block * PLANE;
    const to = values + block * 2048;
    const count = load<u16>(countAt<K>(page, block));
    const cells = inline.always(countBlock(mask, block));
    if (count && cells > FEW_CELLS) {
      unpackBlock<K>(page, block, KEYS);
      for (let i: usize = 0; i < 256; i += 4) {
        const at = KEYS + i * sizeof<K>();
        store<f64>(to + 8 * i, inline.always(lookUp<K>(<u64>load<K>(at), table, type, sign)));
        store<f64>(to + 8 * i, inline.always(lookUp<K>(<u64>load<K>(at + sizeof<K>()), table, type, sign)), 8);
        store<f64>(to + 8 * i, inline.always(lookUp<K>(<u64>load<K>(at + 2 * sizeof<K>()), table, type, sign)), 16);
        store<f64>(to + 8 * i, inline.always(lookUp<K>(<u64>load<K>(at + 3 * sizeof<K>()), table, type, sign)), 24);
      }
    } else if (count) {
      makePlanes<K>(page, (<u64>1) << (<u64>block));
      const least = <u64>load<K>(minAt<K>(page, block));
      const from = keyPlanes<K>(page, block);
      const end = from + planeCount(<u64>load<K>(maxAt<K>(page, block)) - least) * PLANE;
      for (let word: usize = 0; word < 4; word++) {
        for (let bits = load<u64>(wanted + 8 * word); bits; bits &= bits - 1) {
          const bit = ctz(bits);
          let key: u64 = 0;
          for (let at = end; at > from; at -= PLANE) key = 2 * key + ((load<u64>(at - PLANE + 8 * word) >> bit) & 1);
          store<f64>(to + 8 * (64 * word + <usize>bit), inline.always(lookUp<K>(least + key, table, type, sign)));
        }
      }
    }
    if (count === 256) continue;
    for (let word: usize = 0; word < 4; word++) {
      const valid = count ? load<u64>(planesOf<K>(page, block) + 8 * word) : 0;
      for (let gaps = load<u64>(wanted + 8 * word) & ~valid; gaps; gaps &= gaps - 1) {
        store<f64>(to + 8 * (64 * word + <usize>ctz(gaps)), NaN);
      }
    }
  }
}

/** Writes the least and greatest value of each block, as `readValuesOf` would give them. */
export function readBoundsOf<K>(type: i32, page: usize, table: usize, to: usize): void {
  const sign = signBit(type);
  for (let block: usize = 0; block < BLOCKS; block++) {
    const empty = load<u16>(countAt<K>(page, block)) === 0;
    store<f64>(to + 16 * block, empty ? NaN : lookUp<K>(<u64>load<K>(minAt<K>(page, block)), table, type, sign));
    store<f64>(to + 16 * block, empty ? NaN : lookUp<K>(<u64>load<K>(maxAt<K>(page, block)), table, type, sign), 8);
  }
}
