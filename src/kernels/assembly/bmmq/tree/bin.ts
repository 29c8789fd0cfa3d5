// The paper's first step: keys become bin numbers, in Morton order. An empty leaf has minB 255 and maxB 0.
//
// `bins` is a table of every key's bin for 16-bit keys. Otherwise it is 255 u64 edges, padded with the greatest u64.

import { unpackBlock } from '../pages/blocks';
import { BLOCKS, countAt, maxAt, minAt, planesOf, signBit, storedOf } from '../pages/page';

const KEYS = memory.data(2048, 64);

function binOf<K>(key: K, bins: usize): u8 {
  if (sizeof<K>() === 2) return load<u8>(bins + <usize>key);
  let bin: usize = 0;
  for (let step: usize = 128; step > 0; step >>= 1) {
    bin += select<usize>(step, 0, load<u64>(bins + 8 * (bin + step - 1)) <= <u64>key);
  }
  return <u8>bin;
}

/** Binning is monotone, so a block's bins are those of its extremes. */
export function binBlocksOf<K>(mins: usize, maxs: usize, blocks: usize, bins: usize, minB: usize, maxB: usize): void {
  for (let i: usize = 0; i < blocks; i++) {
    const least = load<K>(mins + i * sizeof<K>());
    const greatest = load<K>(maxs + i * sizeof<K>());
    store<u8>(minB + i, least > greatest ? 255 : inline.always(binOf<K>(least, bins)));
    store<u8>(maxB + i, least > greatest ? 0 : inline.always(binOf<K>(greatest, bins)));
  }
}

function fillBlock(to: usize, bin: u8): void {
  for (let i: usize = 0; i < 256; i += 16) v128.store(to + i, i8x16.splat(bin));
}

/** Bins every cell of a page. */
export function binCellsOf<K>(page: usize, bins: usize, minB: usize, maxB: usize): void {
  for (let block: usize = 0; block < BLOCKS; block++) {
    const lows = minB + block * 256;
    const highs = maxB + block * 256;
    const count = load<u16>(countAt<K>(page, block));
    const first = count ? binOf<K>(load<K>(minAt<K>(page, block)), bins) : <u8>255;
    if (count === 0 || first === binOf<K>(load<K>(maxAt<K>(page, block)), bins)) {
      fillBlock(lows, first);
      fillBlock(highs, count ? first : 0);
    } else {
      unpackBlock<K>(page, block, KEYS);
      for (let i: usize = 0; i < 256; i += 4) {
        const at = KEYS + i * sizeof<K>();
        const four =
          <u32>inline.always(binOf<K>(load<K>(at), bins)) |
          ((<u32>inline.always(binOf<K>(load<K>(at + sizeof<K>()), bins))) << 8) |
          ((<u32>inline.always(binOf<K>(load<K>(at + 2 * sizeof<K>()), bins))) << 16) |
          ((<u32>inline.always(binOf<K>(load<K>(at + 3 * sizeof<K>()), bins))) << 24);
        store<u32>(lows + i, four);
        store<u32>(highs + i, four);
      }
    }
    if (count === 0 || count === 256) continue;
    for (let word: usize = 0; word < 4; word++) {
      for (let gaps = ~load<u64>(planesOf<K>(page, block) + 8 * word); gaps; gaps &= gaps - 1) {
        store<u8>(lows + 64 * word + <usize>ctz(gaps), 255);
        store<u8>(highs + 64 * word + <usize>ctz(gaps), 0);
      }
    }
  }
}

/** Writes, as stored numbers, the tile's minimum and maximum and then the extremes of every `step`-th block in use. */
export function sampleExtremesOf<K>(type: i32, mins: usize, maxs: usize, blocks: usize, step: i32, to: usize): i32 {
  const sign = signBit(type);
  let lowest = u64.MAX_VALUE;
  let highest: u64 = 0;
  let written = 2;
  let skip = 0;
  for (let i: usize = 0; i < blocks; i++) {
    const least = <u64>load<K>(mins + i * sizeof<K>());
    const greatest = <u64>load<K>(maxs + i * sizeof<K>());
    if (least > greatest) continue;
    lowest = min(lowest, least);
    highest = max(highest, greatest);
    if (skip-- > 0) continue;
    skip = step - 1;
    store<f64>(to + 8 * written++, storedOf(least, type, sign));
    store<f64>(to + 8 * written++, storedOf(greatest, type, sign));
  }
  store<f64>(to, storedOf(lowest, type, sign));
  store<f64>(to, storedOf(highest, type, sign), 8);
  return written;
}
