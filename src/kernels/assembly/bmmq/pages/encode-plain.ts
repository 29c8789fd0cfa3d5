// A shorter way to the same bytes for most pages of satellite images.
import { encodeBlock, enterBlock, mayHoldNodata } from './encode';
import { BLOCKS, directoryBytes, evenBits, maxAt, minAt, PLANE, planeCount, signBit } from './page';
import { slice } from './planes';

/** Writes the extremes of 16-bit keys into a directory entry. */
function storeExtremes(page: usize, block: usize, low: v128, high: v128): void {
  // With the minima inverted, one reduction finds both.
  const inverted = v128.not(low);
  let both = i16x8.max_u(
    i16x8.shuffle(inverted, high, 0, 8, 1, 9, 2, 10, 3, 11),
    i16x8.shuffle(inverted, high, 4, 12, 5, 13, 6, 14, 7, 15),
  );
  both = i16x8.max_u(both, i32x4.shuffle(both, both, 2, 3, 0, 1));
  const pair = i32x4.extract_lane(i16x8.max_u(both, i32x4.shuffle(both, both, 1, 0, 3, 2)), 0);
  store<u16>(minAt<u16>(page, block), <u16>~pair);
  store<u16>(maxAt<u16>(page, block), <u16>(pair >>> 16));
}

/** Finds the extremes of all the blocks of a whole page of 16-bit samples, four blocks side by side at a time. */
function scanPage(samples: usize, rowBytes: usize, sign: v128, page: usize): void {
  for (let group: usize = 0; group < 16; group++) {
    let low0 = i8x16.splat(-1);
    let low1 = low0;
    let low2 = low0;
    let low3 = low0;
    let high0 = i8x16.splat(0);
    let high1 = high0;
    let high2 = high0;
    let high3 = high0;
    const first = samples + (group >> 1) * 16 * rowBytes + (group & 1) * 128;
    for (let at = first; at < first + 16 * rowBytes; at += rowBytes) {
      const a0 = v128.xor(v128.load(at, 0), sign);
      const b0 = v128.xor(v128.load(at, 16), sign);
      low0 = i16x8.min_u(low0, i16x8.min_u(a0, b0));
      high0 = i16x8.max_u(high0, i16x8.max_u(a0, b0));
      const a1 = v128.xor(v128.load(at, 32), sign);
      const b1 = v128.xor(v128.load(at, 48), sign);
      low1 = i16x8.min_u(low1, i16x8.min_u(a1, b1));
      high1 = i16x8.max_u(high1, i16x8.max_u(a1, b1));
      const a2 = v128.xor(v128.load(at, 64), sign);
      const b2 = v128.xor(v128.load(at, 80), sign);
      low2 = i16x8.min_u(low2, i16x8.min_u(a2, b2));
      high2 = i16x8.max_u(high2, i16x8.max_u(a2, b2));
      const a3 = v128.xor(v128.load(at, 96), sign);
      const b3 = v128.xor(v128.load(at, 112), sign);
      low3 = i16x8.min_u(low3, i16x8.min_u(a3, b3));
      high3 = i16x8.max_u(high3, i16x8.max_u(a3, b3));
    }
    const block = ((group & 1) << 4) | (group & 2) | ((group & 4) << 1) | ((group & 8) << 2);
    inline.always(storeExtremes(page, block + 0, low0, high0));
    inline.always(storeExtremes(page, block + 1, low1, high1));
    inline.always(storeExtremes(page, block + 4, low2, high2));
    inline.always(storeExtremes(page, block + 5, low3, high3));
  }
}

/** The common case: a whole page of 16-bit samples. Blocks without nodata are sliced where they lie. */
export function encodePlain(
  type: i32,
  samples: usize,
  stride: usize,
  rules: usize,
  page: usize,
  withKeys: bool,
): usize {
  const sign = signBit(type);
  scanPage(samples, 2 * stride, i16x8.splat(<i16>sign), page);
  let to = page + directoryBytes<u16>();
  for (let block: usize = 0; block < BLOCKS; block++) {
    const low = load<u16>(minAt<u16>(page, block));
    const high = load<u16>(maxAt<u16>(page, block));
    const cells = samples + 32 * (inline.always(evenBits(block >> 1)) * stride + inline.always(evenBits(block)));
    if (!inline.always(mayHoldNodata(rules, low, high))) {
      const planes = planeCount(high - low);
      inline.always(enterBlock<u16>(page, block, low, high, 256, to));
      if (withKeys && planes > 0) inline.always(slice(cells, 2 * stride, low ^ <u16>sign, planes, to));
      to += planes * PLANE;
    } else if (low === high) inline.always(enterBlock<u16>(page, block, low, high, 0, to));
    else to = encodeBlock<u16, u16>(type, cells, 0, stride, 16, 16, rules, page, block, to, withKeys);
  }
  return to - page;
}
