// Reading the blocks of a page in memory. One that is still packed gets its planes when they are first needed.
import { zipHigh, zipLow } from './lanes';
import { decodeBlock } from './packed-block';
import { BLOCKS, countAt, DECODED, maxAt, minAt, offsetAt, PACKED, PLANE, planeCount, planesOf } from './page';
import { slice, unslice } from './planes';

const ROWS = memory.data(512, 64);
const PLANES = memory.data(512, 64);
const DIGIT = memory.data(256, 64);

function sliceBlock(page: usize, block: usize): void {
  const least = load<u16>(minAt<u16>(page, block));
  const planes = planeCount(load<u16>(maxAt<u16>(page, block)) - least);
  const to = planesOf<u16>(page, block);
  decodeBlock(to, ROWS);
  // Slicing writes more planes than there is room for in the page.
  slice(ROWS, 32, least, planes, PLANES);
  for (let at: usize = 0; at < PLANE * planes; at += PLANE) {
    v128.store(to + at, v128.load(at, PLANES));
    v128.store(to + at, v128.load(at, PLANES + 16), 16);
  }
  store<u16>(offsetAt<u16>(page, block), <u16>((to - page) / PLANE));
}

function packedOfSixteen(offsets: usize): u64 {
  return <u64>i8x16.bitmask(i8x16.narrow_i16x8_s(v128.load(offsets), v128.load(offsets, 16)));
}

/** Sees to it that the blocks with a bit in `blocks` have their planes. */
export function makePlanes<K>(page: usize, blocks: u64): void {
  if (sizeof<K>() > 2 || !blocks) return;
  let packed: u64 = 0;
  for (let block: usize = 0; block < BLOCKS; block += 16)
    packed |= inline.always(packedOfSixteen(offsetAt<K>(page, block))) << (<u64>block);
  for (let rest = packed & blocks; rest; rest &= rest - 1) sliceBlock(page, <usize>ctz(rest));
}

/** Copies ROWS into Morton order, where eight cells are four of one row and the four below them, two at a time. */
function orderRows(keys: usize): void {
  for (let pair: usize = 0; pair < 8; pair++) {
    const to = keys + 16 * ((pair & 1) | ((pair & 2) << 1) | ((pair & 4) << 2));
    const left = v128.load(64 * pair, ROWS);
    const right = v128.load(64 * pair, ROWS + 16);
    const belowLeft = v128.load(64 * pair, ROWS + 32);
    const belowRight = v128.load(64 * pair, ROWS + 48);
    v128.store(to, i32x4.shuffle(left, belowLeft, 0, 4, 1, 5));
    v128.store(to, i32x4.shuffle(left, belowLeft, 2, 6, 3, 7), 32);
    v128.store(to, i32x4.shuffle(right, belowRight, 0, 4, 1, 5), 128);
    v128.store(to, i32x4.shuffle(right, belowRight, 2, 6, 3, 7), 160);
  }
}

/** Where the planes of the keys begin: after the validity plane, if there is one. */
export function keyPlanes<K>(page: usize, block: usize): usize {
  return planesOf<K>(page, block) + (load<u16>(countAt<K>(page, block)) < 256 ? PLANE : 0);
}

/** The 256 keys of a block that is not empty, in Morton order. Nodata cells get the minimum. */
export function unpackBlock<K>(page: usize, block: usize, keys: usize): void {
  const offset = load<u16>(offsetAt<K>(page, block));
  if (sizeof<K>() === 2 && offset & PACKED) {
    // A long reduction takes most blocks only once, and making their planes would be wasted.
    if (!(offset & DECODED)) {
      decodeBlock(planesOf<K>(page, block), ROWS);
      inline.always(orderRows(keys));
      store<u16>(offsetAt<K>(page, block), offset | DECODED);
      return;
    }
    sliceBlock(page, block);
  }
  const least = <u64>load<K>(minAt<K>(page, block));
  const planes = planeCount(<u64>load<K>(maxAt<K>(page, block)) - least);
  const from = keyPlanes<K>(page, block);
  if (sizeof<K>() === 2) {
    unslice(from, planes, DIGIT);
    if (planes > 8) unslice(from + 8 * PLANE, planes - 8, keys + 256);
    const base = i16x8.splat(<i16>least);
    for (let i: usize = 0; i < 256; i += 16) {
      const low = v128.load(DIGIT + i);
      const high = planes > 8 ? v128.load(keys + 256 + i) : i8x16.splat(0);
      v128.store(keys + 2 * i, i16x8.add(inline.always(zipLow(low, high)), base));
      v128.store(keys + 2 * i, i16x8.add(inline.always(zipHigh(low, high)), base), 16);
    }
    return;
  }
  for (let i: usize = 0; i < 256; i++) store<K>(keys + i * sizeof<K>(), <K>least);
  for (let shift = 0; shift < planes; shift += 8) {
    unslice(from + shift * PLANE, planes - shift, DIGIT);
    for (let i: usize = 0; i < 256; i += 16 / sizeof<K>()) {
      const at = keys + i * sizeof<K>();
      const words = i32x4.extend_low_i16x8_u(v128.load8x8_u(DIGIT + i));
      if (sizeof<K>() === 4) v128.store(at, i32x4.add(v128.load(at), i32x4.shl(words, shift)));
      else v128.store(at, i64x2.add(v128.load(at), i64x2.shl(i64x2.extend_low_i32x4_u(words), shift)));
    }
  }
}
