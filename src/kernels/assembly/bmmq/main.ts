// The exports, each of which picks the key size for a sample type. src/kernels/bmmq.ts describes them.

import { compressImage, expand, imageOfPlanes, imageOfSamples } from './compression/compress-page';
import { compressBytes, expandBytes } from './compression/compress-tree';
import { useWork, WORK_BYTES } from './compression/work';
import { makePlanes } from './pages/blocks';
import { collect, encode } from './pages/encode';
import { encodePlain } from './pages/encode-plain';
import { FLOAT64, INT8, UINT32 } from './pages/page';
import { countRangesOf, keepRangesOf, readBoundsOf, readValuesOf } from './queries/select';
import { binBlocksOf, binCellsOf, sampleExtremesOf } from './tree/bin';
import { assemble } from './tree/tree';

export { checksum } from './pages/checksum';
export {
  addMask,
  countMask,
  keepMask,
  listCells,
  listRuns,
  maskToRows,
  rectangleMask,
  subtractMask,
} from './pages/masks';
export {
  absoluteValues,
  combineValues,
  fillValues,
  keepOrdered,
  keepWithin,
  packValues,
  summarizeValues,
} from './queries/arithmetic';
export { addKeyValues, addToCells, addValues, extendRuns, keepLeast, keepLeastKeys } from './queries/folds';
export { keepPairs } from './queries/pairs';
export { buildPyramid, countChildren, countNodes, prune } from './tree/tree';

/** Without `withKeys` it only leaves room for the planes of the blocks that have no nodata. */
export function encodePage(
  type: i32,
  samples: usize,
  mask: usize,
  stride: usize,
  width: i32,
  height: i32,
  rules: usize,
  page: usize,
  withKeys: bool,
): usize {
  if (type <= INT8) return encode<u8, u16>(type, samples, mask, stride, width, height, rules, page, withKeys);
  if (type < UINT32 && !mask && width >= 128 && height >= 128)
    return encodePlain(type, samples, stride, rules, page, withKeys);
  if (type < UINT32) return encode<u16, u16>(type, samples, mask, stride, width, height, rules, page, withKeys);
  if (type < FLOAT64) return encode<u32, u32>(type, samples, mask, stride, width, height, rules, page, withKeys);
  return encode<u64, u64>(type, samples, mask, stride, width, height, rules, page, withKeys);
}

export function workBytes(): usize {
  return WORK_BYTES;
}

function compressPage(type: i32, page: usize, valid: usize, to: usize): usize {
  if (type < UINT32) return compressImage<u16>(page, valid, to);
  if (type < FLOAT64) return compressImage<u32>(page, valid, to);
  return compressImage<u64>(page, valid, to);
}

/** Compresses the samples from which `page` was made, which is quicker than unpacking its planes. */
export function compressSamples(
  type: i32,
  samples: usize,
  stride: usize,
  height: i32,
  page: usize,
  valid: usize,
  work: usize,
  to: usize,
): usize {
  useWork(work);
  if (type <= INT8) imageOfSamples<u8, u16>(type, samples, stride, height);
  else if (type < UINT32) imageOfSamples<u16, u16>(type, samples, stride, height);
  else if (type < FLOAT64) imageOfSamples<u32, u32>(type, samples, stride, height);
  else imageOfSamples<u64, u64>(type, samples, stride, height);
  return compressPage(type, page, valid, to);
}

export function compressPlanes(type: i32, page: usize, valid: usize, work: usize, to: usize): usize {
  useWork(work);
  if (type < UINT32) imageOfPlanes<u16>(page);
  else if (type < FLOAT64) imageOfPlanes<u32>(page);
  else imageOfPlanes<u64>(page);
  return compressPage(type, page, valid, to);
}

export function expandPage(
  type: i32,
  page: usize,
  length: usize,
  valid: usize,
  planesLength: usize,
  work: usize,
): bool {
  useWork(work);
  if (type < UINT32) return expand<u16>(page, length, valid, planesLength);
  if (type < FLOAT64) return expand<u32>(page, length, valid, planesLength);
  return expand<u64>(page, length, valid, planesLength);
}

/** Gives every block of an expanded page its planes. */
export function makeAllPlanes(type: i32, page: usize): void {
  if (type < UINT32) makePlanes<u16>(page, u64.MAX_VALUE);
}

export function compressTree(minB: usize, maxB: usize, nodes: usize, work: usize, to: usize): usize {
  useWork(work);
  return compressBytes(maxB, nodes, compressBytes(minB, nodes, to)) - to;
}

/** Writes `firstChild`, `minB` and `maxB` one after the other. It is false if the bytes are not such a tree. */
export function expandTree(from: usize, length: usize, nodes: usize, levels: i32, work: usize, to: usize): bool {
  useWork(work);
  const end = from + length;
  const minB = to + 4 * nodes;
  const maxB = minB + nodes;
  if (expandBytes(expandBytes(from, end, nodes, minB), end, nodes, maxB) !== end) return false;
  return assemble(minB, maxB, nodes, levels, to);
}

export function collectExtremes(type: i32, page: usize, mins: usize, maxs: usize): i32 {
  if (type < UINT32) return collect<u16>(page, mins, maxs);
  if (type < FLOAT64) return collect<u32>(page, mins, maxs);
  return collect<u64>(page, mins, maxs);
}

export function sampleExtremes(type: i32, mins: usize, maxs: usize, blocks: usize, step: i32, to: usize): i32 {
  if (type < UINT32) return sampleExtremesOf<u16>(type, mins, maxs, blocks, step, to);
  if (type < FLOAT64) return sampleExtremesOf<u32>(type, mins, maxs, blocks, step, to);
  return sampleExtremesOf<u64>(type, mins, maxs, blocks, step, to);
}

export function binBlocks(
  type: i32,
  mins: usize,
  maxs: usize,
  blocks: usize,
  bins: usize,
  minB: usize,
  maxB: usize,
): void {
  if (type < UINT32) binBlocksOf<u16>(mins, maxs, blocks, bins, minB, maxB);
  else if (type < FLOAT64) binBlocksOf<u32>(mins, maxs, blocks, bins, minB, maxB);
  else binBlocksOf<u64>(mins, maxs, blocks, bins, minB, maxB);
}

export function binCells(type: i32, page: usize, bins: usize, minB: usize, maxB: usize): void {
  if (type < UINT32) binCellsOf<u16>(page, bins, minB, maxB);
  else if (type < FLOAT64) binCellsOf<u32>(page, bins, minB, maxB);
  else binCellsOf<u64>(page, bins, minB, maxB);
}

export function keepRanges(type: i32, page: usize, ranges: usize, count: usize, mask: usize): i32 {
  if (type < UINT32) return keepRangesOf<u16>(page, ranges, count, mask);
  if (type < FLOAT64) return keepRangesOf<u32>(page, ranges, count, mask);
  return keepRangesOf<u64>(page, ranges, count, mask);
}

export function countRanges(type: i32, page: usize, ranges: usize, count: usize, mask: usize): i32 {
  if (type < UINT32) return countRangesOf<u16>(page, ranges, count, mask);
  if (type < FLOAT64) return countRangesOf<u32>(page, ranges, count, mask);
  return countRangesOf<u64>(page, ranges, count, mask);
}

export function readValues(type: i32, page: usize, table: usize, mask: usize, to: usize): void {
  if (type < UINT32) readValuesOf<u16>(type, page, table, mask, to);
  else if (type < FLOAT64) readValuesOf<u32>(type, page, table, mask, to);
  else readValuesOf<u64>(type, page, table, mask, to);
}

export function readBounds(type: i32, page: usize, table: usize, to: usize): void {
  if (type < UINT32) readBoundsOf<u16>(type, page, table, to);
  else if (type < FLOAT64) readBoundsOf<u32>(type, page, table, to);
  else readBoundsOf<u64>(type, page, table, to);
}
