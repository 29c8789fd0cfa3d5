// Between a page as planes, which is how queries read it, and the page as a tile file of version 2 stores it.

import { unpackBlock } from '../pages/blocks';
import { encode, keysAt } from '../pages/encode';
import { encodePlain } from '../pages/encode-plain';
import { splat } from '../pages/lanes';
import { BLOCKS, countAt, evenBits, FLOAT32, signBit, UINT32 } from '../pages/page';
import { readBlocks, writeBlocks } from './block-page';
import { countRuns, findRuns } from './palette';
import { fillGaps } from './prediction';
import { copySpans, findSpans, readSpans, spansToMask, writeSpans } from './spans';
import { mostEntries, PREDICTED_IMAGE, readValues, writeValues } from './values';
import { CELLS, IMAGE, LIST, PLANES, ROW, work } from './work';

const AS_BLOCKS = 0;
const AS_CELLS = 1;
/** A page with fewer is a background with something on it, which blocks never store best. */
const FEW_RUNS: usize = CELLS / 16;
/** Above three bits a cell, what each block costs for standing alone is too little to be worth a trial. */
const IMAGERY_BYTES: usize = (CELLS * 3) / 8;
/** Where spans are shorter than this on average, the row above tells too little to be worth a trial. */
const LONG_SPAN: usize = 24;
/** The rules of `encode` by which every key is valid. */
const ANY_KEY = memory.data<u64>([0, u64.MAX_VALUE, 0]);

/** Fills the image from a raster, of which so many rows are left. Cells beyond its right edge get any value. */
export function imageOfSamples<S, K>(type: i32, samples: usize, stride: usize, height: i32): void {
  const sign = splat<K>(signBit(type));
  const isFloat = i8x16.splat(type >= FLOAT32 ? -1 : 0);
  const step: usize = (16 / sizeof<K>()) * sizeof<S>();
  let to = work + IMAGE;
  for (let row = 0; row < min(height, <i32>ROW); row++, samples += stride * sizeof<S>()) {
    for (let at = samples; at < samples + ROW * sizeof<S>(); at += 2 * step, to += 32) {
      v128.store(to, inline.always(keysAt<S, K>(at, sign, isFloat)));
      v128.store(to, inline.always(keysAt<S, K>(at + step, sign, isFloat)), 16);
    }
  }
}

export function imageOfPlanes<K>(page: usize): void {
  const size: usize = sizeof<K>();
  const keys = work + LIST;
  for (let block: usize = 0; block < BLOCKS; block++) {
    if (!load<u16>(countAt<K>(page, block))) continue;
    unpackBlock<K>(page, block, keys);
    const corner = work + IMAGE + 16 * (evenBits(block >> 1) * ROW + evenBits(block)) * size;
    for (let cell: usize = 0; cell < 256; cell += 4) {
      const from = keys + cell * size;
      const to = corner + (inline.always(evenBits(cell >> 1)) * ROW + inline.always(evenBits(cell))) * size;
      store<K>(to, load<K>(from));
      store<K>(to + size, load<K>(from + size));
      store<K>(to + ROW * size, load<K>(from + 2 * size));
      store<K>(to + ROW * size + size, load<K>(from + 3 * size));
    }
  }
}

/** Writes the image's cells that are valid in `page`, as spans and a list of values. */
function writeCells<K>(page: usize, valid: usize, to: usize): usize {
  const image = work + IMAGE;
  store<u8>(to++, AS_CELLS);
  if (valid === CELLS) return writeValues<K>(image, CELLS, 0, to);
  const spans = findSpans<K>(page);
  const hasLongSpans = valid >= LONG_SPAN * spans;
  copySpans<K>(spans, image, work + LIST, true);
  if (hasLongSpans) fillGaps<K>(image, spans, load<K>(work + LIST));
  return writeValues<K>(work + LIST, valid, hasLongSpans ? image : 0, writeSpans(spans, to));
}

/** Writes the image in the form that suits it, and returns the length. It may write 32 bytes more. */
export function compressImage<K>(page: usize, valid: usize, to: usize): usize {
  const image = work + IMAGE;
  const isFull = valid === CELLS;
  if (sizeof<K>() > 2 || (isFull && countRuns<K>(image, CELLS, FEW_RUNS) < FEW_RUNS))
    return writeCells<K>(page, valid, to) - to;
  store<u8>(to, AS_BLOCKS);
  const length = writeBlocks(page, to + 1) - to;
  if (isFull && length > IMAGERY_BYTES && !findRuns<K>(image, CELLS, mostEntries<K>(length, CELLS))) return length;
  // Blocks are quicker to query, so the other form must save more than a little.
  const other = writeCells<K>(page, valid, work + PLANES) - (work + PLANES);
  if (other * 8 > length * 7) return length;
  memory.copy(to, work + PLANES, other);
  return other;
}

/** Returns the length of the planes that it writes to PLANES, or 0 if the bytes are not such a page. */
function readCells<K>(from: usize, end: usize, valid: usize): usize {
  const image = work + IMAGE;
  const spans = valid < CELLS ? <usize>load<u16>(from) : 0;
  const values = valid < CELLS ? readSpans(from, end, valid) : from;
  const isImage = valid === CELLS || load<u8>(values) === PREDICTED_IMAGE;
  if (readValues<K>(values, end, valid, isImage ? image : work + LIST) !== end) return 0;
  if (!isImage) copySpans<K>(spans, image, work + LIST, false);
  // Keys are unsigned whatever their size, as the samples of that type are.
  if (sizeof<K>() === 2 && !spans) return encodePlain(UINT32, image, ROW, ANY_KEY, work + PLANES, true);
  const mask = spans ? spansToMask(spans) : 0;
  return encode<K, K>(UINT32, image, mask, ROW, <i32>ROW, <i32>ROW, ANY_KEY, work + PLANES, true);
}

/** Lays a page out over its compressed bytes, and never beyond `planesLength`. It is false if it does not fill that. */
export function expand<K>(page: usize, length: usize, valid: usize, planesLength: usize): bool {
  const spare = work + PLANES;
  if (sizeof<K>() === 2 && load<u8>(page) === AS_BLOCKS) {
    memory.copy(spare, page, length);
    return readBlocks(spare + 1, spare + length, valid, page, planesLength);
  }
  const written = load<u8>(page) === AS_CELLS ? readCells<K>(page + 1, page + length, valid) : 0;
  if (written === 0 || written !== planesLength) return false;
  memory.copy(page, spare, written);
  return true;
}
