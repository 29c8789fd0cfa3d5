// A page of 16-bit keys stored block by block, so that a query need decode only the blocks that it compares.
import { enterBlock } from '../pages/encode';
import { packRows, unpackRows } from '../pages/groups';
import { packBlock, packedLength } from '../pages/packed-block';
import {
  BLOCKS,
  countAt,
  directoryBytes,
  evenBits,
  maxAt,
  minAt,
  offsetAt,
  PACKED,
  PLANE,
  planeCount,
  planesOf,
} from '../pages/page';
import { slice } from '../pages/planes';
import { copyOver, IMAGE, NUMBERS, ROW, setShort, shortAt, TRIAL, work } from './work';

// The directory is four lists of a number for each block. Most pages have only zeros in the last two.
const MINIMUM_STEPS: usize = 0;
const RANGES: usize = BLOCKS;
const NODATA_CELLS: usize = 2 * BLOCKS;
const AS_PLANES: usize = 3 * BLOCKS;

/** Writes a full block of the image in whichever way is shorter, and returns where it ends. */
function writeFullBlock(block: usize, least: u16, planes: i32, to: usize): usize {
  const keys = work + IMAGE + 32 * (inline.always(evenBits(block >> 1)) * ROW + inline.always(evenBits(block)));
  const end = packBlock(keys, 2 * ROW, to);
  if (end < to + planes * PLANE) return end;
  setShort(work + NUMBERS, AS_PLANES + block, 1);
  slice(keys, 2 * ROW, least, planes, to);
  return to + planes * PLANE;
}

/** Writes the image. `page` has its directory, and the planes of the blocks that hold nodata. */
export function writeBlocks(page: usize, to: usize): usize {
  const numbers = work + NUMBERS;
  const first = load<u16>(minAt<u16>(page, 0));
  let before = first;
  let end = work + TRIAL;
  for (let block: usize = 0; block < BLOCKS; block++) {
    const count = load<u16>(countAt<u16>(page, block));
    const least = count ? load<u16>(minAt<u16>(page, block)) : before;
    const range = count ? <usize>(load<u16>(maxAt<u16>(page, block)) - least) : 0;
    const planes = planeCount(range);
    setShort(numbers, MINIMUM_STEPS + block, least - before);
    setShort(numbers, RANGES + block, range);
    setShort(numbers, NODATA_CELLS + block, 256 - count);
    setShort(numbers, AS_PLANES + block, 0);
    before = least;
    if (count % 256) {
      copyOver(end, planesOf<u16>(page, block), (planes + 1) * PLANE);
      end += (planes + 1) * PLANE;
    } else if (planes) end = writeFullBlock(block, least, planes, end);
  }
  store<u16>(to, first);
  to = packRows(numbers, 2, to + 2);
  memory.copy(to, work + TRIAL, end - (work + TRIAL));
  return to + end - (work + TRIAL);
}

/**
 * Lays out a page that has `valid` cells and `length` bytes. Each packed block is only moved to where its planes will
 * be. It is false if the bytes are not such a page.
 */
export function readBlocks(from: usize, end: usize, valid: usize, page: usize, length: usize): bool {
  const numbers = work + NUMBERS;
  let least = <usize>load<u16>(from);
  let to = page + directoryBytes<u16>();
  from = to <= page + length ? unpackRows(from + 2, end, 2, numbers) : 0;
  for (let block: usize = 0; block < BLOCKS && from; block++) {
    least = (least + shortAt(numbers, MINIMUM_STEPS + block)) & 0xffff;
    const range = shortAt(numbers, RANGES + block);
    const count = 256 - <i32>shortAt(numbers, NODATA_CELLS + block);
    const room = count ? PLANE * (planeCount(range) + <i32>(count < 256)) : 0;
    const isPacked = count === 256 && range > 0 && !shortAt(numbers, AS_PLANES + block);
    const bytes = isPacked ? inline.always(packedLength(from)) : room;
    if (count < 0 || least + range > 0xffff || bytes > room || from + bytes > end || to + room > page + length)
      return false;
    inline.always(enterBlock<u16>(page, block, least, least + range, count, to));
    if (isPacked) store<u16>(offsetAt<u16>(page, block), load<u16>(offsetAt<u16>(page, block)) | PACKED);
    for (let at: usize = 0; at < bytes; at += PLANE) {
      v128.store(to + at, v128.load(from + at));
      v128.store(to + at, v128.load(from + at, 16), 16);
    }
    from += bytes;
    to += room;
    valid -= count;
  }
  return from === end && to === page + length && valid === 0;
}
