// Comparing two layers of 16-bit keys through a table, which src/query/evaluator/conditions/pair-table.ts describes.

import { keyPlanes, makePlanes } from '../pages/blocks';
import { zipHigh, zipLow } from '../pages/lanes';
import { keepCells, liveBlocks } from '../pages/masks';
import { maxAt, minAt, PLANE, planeCount, planesOf } from '../pages/page';
import { transposeBits } from '../pages/planes';
import { blocksWithCount, fetchBlocks } from './select';

// Each holds a block's low bytes and then its high bytes, with the cells 8j + i of one half in vector i.
const INDEX_BYTES = memory.data(512, 64);
const OTHER_BYTES = memory.data(512, 64);
const OFFSETS = memory.data(512, 64);

const ODD_BITS = memory.data<u32>([0xaaaaaaaa, 0xaaaaaaaa, 0xaaaaaaaa, 0xaaaaaaaa], 16);

/** As `transposeBits` for the first two planes alone, in a sixth of the steps. The other bits are rubbish. */
function transposeTwoPlanes(from: usize, to: usize): void {
  const odds = v128.load(ODD_BITS);
  const low = v128.load(from);
  const high = v128.load(from, 32);
  const even = v128.bitselect(i16x8.shl(high, 1), low, odds);
  const odd = v128.bitselect(high, i16x8.shr_u(low, 1), odds);
  v128.store(to, even);
  v128.store(to, odd, 32);
  v128.store(to, i16x8.shr_u(even, 2), 64);
  v128.store(to, i16x8.shr_u(odd, 2), 96);
  v128.store(to, i16x8.shr_u(even, 4), 128);
  v128.store(to, i16x8.shr_u(odd, 4), 160);
  v128.store(to, i16x8.shr_u(even, 6), 192);
  v128.store(to, i16x8.shr_u(odd, 6), 224);
}

/** Transposes a block's planes into bytes, and returns how many planes there are. Bits above those are rubbish. */
function splitBytes(page: usize, block: usize, to: usize): i32 {
  const planes = planeCount(<u64>load<u16>(maxAt<u16>(page, block)) - <u64>load<u16>(minAt<u16>(page, block)));
  const from = inline.always(keyPlanes<u16>(page, block));
  inline.always(transposeBits(from, to));
  inline.always(transposeBits(from + 16, to + 16));
  // More than ten planes are rare, while eight or nine would be a branch that is often guessed wrong.
  if (planes > 10) {
    transposeBits(from + 256, to + 256);
    transposeBits(from + 272, to + 272);
  } else {
    inline.always(transposeTwoPlanes(from + 256, to + 256));
    inline.always(transposeTwoPlanes(from + 272, to + 272));
  }
  return planes;
}

/** The table's entries for four cells. */
function gather(table: usize, at: usize): v128 {
  let entries = v128.load32_zero(table + 4 * <usize>load<u16>(at, OFFSETS));
  entries = v128.load32_lane(table + 4 * <usize>load<u16>(at, OFFSETS + 2), entries, 1);
  entries = v128.load32_lane(table + 4 * <usize>load<u16>(at, OFFSETS + 4), entries, 2);
  return v128.load32_lane(table + 4 * <usize>load<u16>(at, OFFSETS + 6), entries, 3);
}

/** A lane is zero for each of eight cells whose key lies within its entry. */
function excess(table: usize, at: usize, keys: v128): v128 {
  const inverses = v128.not(keys);
  const first = i16x8.sub_sat_u(
    inline.always(gather(table, at)),
    i16x8.shuffle(keys, inverses, 0, 8, 1, 9, 2, 10, 3, 11),
  );
  const second = i16x8.sub_sat_u(
    inline.always(gather(table, at + 8)),
    i16x8.shuffle(keys, inverses, 4, 12, 5, 13, 6, 14, 7, 15),
  );
  // Narrowing saturates, so what is not zero stays so.
  return i16x8.narrow_i32x4_s(first, second);
}

function compareBlock(index: usize, other: usize, block: usize, entries: usize, flip: v128, mask: usize): void {
  const indexOnes: i32 = (1 << inline.always(splitBytes(index, block, INDEX_BYTES))) - 1;
  const otherOnes: i32 = (1 << inline.always(splitBytes(other, block, OTHER_BYTES))) - 1;
  const indexBits = i16x8.splat(<i16>indexOnes);
  const otherBits = i16x8.splat(<i16>otherOnes);
  for (let at: usize = 0; at < 256; at += 16) {
    const low = v128.load(at, INDEX_BYTES);
    const high = v128.load(at, INDEX_BYTES + 256);
    v128.store(2 * at, v128.and(inline.always(zipLow(low, high)), indexBits), OFFSETS);
    v128.store(2 * at, v128.and(inline.always(zipHigh(low, high)), indexBits), OFFSETS + 16);
  }
  const table = entries + 4 * <usize>load<u16>(minAt<u16>(index, block));
  const least = v128.load16_splat(minAt<u16>(other, block));
  const zero = v128.xor(least, least);
  for (let half: usize = 0; half < PLANE; half += 16) {
    let found = zero;
    // Vector i gives bit i of each byte of the mask, so the cells never need to be put in order.
    for (let at = half + 256; at >= PLANE; ) {
      at -= PLANE;
      const low = v128.load(at, OTHER_BYTES);
      const high = v128.load(at, OTHER_BYTES + 256);
      const first = i16x8.add(v128.and(inline.always(zipLow(low, high)), otherBits), least);
      const second = i16x8.add(v128.and(inline.always(zipHigh(low, high)), otherBits), least);
      const outside = i8x16.narrow_i16x8_s(
        inline.always(excess(table, 2 * at, first)),
        inline.always(excess(table, 2 * at + 16, second)),
      );
      found = i8x16.sub(i8x16.add(found, found), i8x16.eq(outside, zero));
    }
    const cells = mask + block * PLANE + half;
    v128.store(cells, v128.and(v128.load(cells), v128.xor(found, flip)));
  }
}

function keepValid(page: usize, blocks: u64, mask: usize): void {
  for (let rest = blocks & ~blocksWithCount<u16>(page, 256); rest; rest &= rest - 1) {
    const validity = planesOf<u16>(page, <usize>ctz(rest));
    keepCells(mask, <usize>ctz(rest), v128.load(validity), v128.load(validity, 16));
  }
}

/**
 * Keeps the cells of `mask` that are valid in both pages, and whose key in `other` lies within the entry of their key
 * in `index`, or outside it if `isInverted`. `entries` and `envelopes` are the addresses that key 0 would have. Returns
 * how many blocks had to be compared.
 */
export function keepPairs(
  index: usize,
  other: usize,
  entries: usize,
  envelopes: usize,
  isInverted: bool,
  mask: usize,
): i32 {
  const live = liveBlocks(mask);
  const filled = live & ~(blocksWithCount<u16>(index, 0) | blocksWithCount<u16>(other, 0));
  let within: u64 = 0;
  let meeting: u64 = 0;
  for (let rest = filled; rest; rest &= rest - 1) {
    const block = <usize>ctz(rest);
    const from = envelopes + 16 * <usize>load<u16>(minAt<u16>(index, block));
    const upTo = envelopes + 16 * <usize>load<u16>(maxAt<u16>(index, block));
    const envelope = i16x8.min_u(v128.load64_zero(from), v128.load64_zero(upTo, 8));
    const least = load<u16>(minAt<u16>(other, block));
    const greatest = load<u16>(maxAt<u16>(other, block));
    const allReach = <u64>(i16x8.extract_lane_u(envelope, 0) <= least);
    const allStay = <u64>(<u16>~i16x8.extract_lane_u(envelope, 1) >= greatest);
    const someReach = <u64>(<u16>~i16x8.extract_lane_u(envelope, 2) <= greatest);
    const someStay = <u64>(i16x8.extract_lane_u(envelope, 3) >= least);
    within |= (allReach & allStay) << ctz(rest);
    meeting |= (someReach & someStay) << ctz(rest);
  }
  const straddling = meeting & ~within;
  const kept = isInverted ? filled & ~within : meeting;
  for (let rest = live & ~kept; rest; rest &= rest - 1) {
    v128.store(mask + <usize>ctz(rest) * PLANE, i8x16.splat(0));
    v128.store(mask + <usize>ctz(rest) * PLANE, i8x16.splat(0), 16);
  }
  makePlanes<u16>(index, straddling);
  makePlanes<u16>(other, straddling);
  // Most of a page is read in order, and the processor then fetches ahead by itself while it compares.
  if (popcnt(straddling) <= 24) {
    fetchBlocks<u16>(index, straddling);
    fetchBlocks<u16>(other, straddling);
  }
  const flip = i8x16.splat(isInverted ? -1 : 0);
  for (let rest = straddling; rest; rest &= rest - 1) compareBlock(index, other, <usize>ctz(rest), entries, flip, mask);
  keepValid(index, kept, mask);
  keepValid(other, kept, mask);
  return <i32>popcnt(straddling);
}
