import { Kernels } from './load.js';

type Address = number;
/** An index into `SAMPLE_TYPES`. */
type Type = number;

/** The exports of `assembly/bmmq`, where each is explained. */
interface BmmqExports {
  encodePage(
    type: Type,
    samples: Address,
    mask: Address,
    stride: number,
    width: number,
    height: number,
    rules: Address,
    page: Address,
    withKeys: boolean,
  ): number;
  collectExtremes(type: Type, page: Address, mins: Address, maxs: Address): number;
  sampleExtremes(type: Type, mins: Address, maxs: Address, blocks: number, step: number, to: Address): number;
  checksum(start: Address, length: number): number;

  workBytes(): number;
  compressSamples(
    type: Type,
    samples: Address,
    stride: number,
    height: number,
    page: Address,
    valid: number,
    work: Address,
    to: Address,
  ): number;
  compressPlanes(type: Type, page: Address, valid: number, work: Address, to: Address): number;
  expandPage(type: Type, page: Address, length: number, valid: number, planesLength: number, work: Address): boolean;
  makeAllPlanes(type: Type, page: Address): void;
  compressTree(minB: Address, maxB: Address, nodes: number, work: Address, to: Address): number;
  expandTree(from: Address, length: number, nodes: number, levels: number, work: Address, to: Address): boolean;

  binBlocks(
    type: Type,
    mins: Address,
    maxs: Address,
    blocks: number,
    bins: Address,
    minB: Address,
    maxB: Address,
  ): void;
  binCells(type: Type, page: Address, bins: Address, minB: Address, maxB: Address): void;
  buildPyramid(minB: Address, maxB: Address, inner: number): void;
  countChildren(minB: Address, maxB: Address, inner: number, counts: Address): void;
  countNodes(counts: Address, inner: number): number;
  prune(minB: Address, maxB: Address, counts: Address, inner: number, toMin: Address, toMax: Address): void;

  keepRanges(type: Type, page: Address, ranges: Address, count: number, mask: Address): number;
  countRanges(type: Type, page: Address, ranges: Address, count: number, mask: Address): number;
  keepPairs(
    index: Address,
    other: Address,
    entries: Address,
    envelopes: Address,
    isInverted: boolean,
    mask: Address,
  ): number;
  readValues(type: Type, page: Address, table: Address, mask: Address, to: Address): void;
  readBounds(type: Type, page: Address, table: Address, to: Address): void;

  rectangleMask(mask: Address, left: number, top: number, right: number, bottom: number): void;
  addMask(mask: Address, other: Address): void;
  keepMask(mask: Address, other: Address): void;
  subtractMask(mask: Address, other: Address, to: Address): void;
  countMask(mask: Address): number;
  listCells(mask: Address, to: Address): number;
  listRuns(mask: Address, to: Address): number;
  maskToRows(mask: Address, to: Address): void;

  fillValues(value: number, mask: Address, to: Address): void;
  combineValues(operator: number, left: Address, right: Address, mask: Address, to: Address): void;
  absoluteValues(values: Address, mask: Address, to: Address): void;
  keepOrdered(accepted: number, left: Address, right: Address, mask: Address): void;
  keepWithin(values: Address, intervals: Address, count: number, mask: Address): void;
  packValues(values: Address, mask: Address, to: Address): number;
  summarizeValues(values: Address, count: number, to: Address): void;

  addToCells(mask: Address, amount: number, counts: Address): void;
  extendRuns(mask: Address, runs: Address, longest: Address): void;
  addValues(values: Address, mask: Address, sums: Address, counts: Address): void;
  addKeyValues(page: Address, table: Address, sums: Address, counts: Address): void;
  keepLeastKeys(page: Address, flip: number, limit: number, held: Address, seen: Address, worsts: Address): void;
  keepLeast(values: Address, sign: number, mask: Address, held: Address, worsts: Address): void;
}

export type BmmqKernels = Kernels<BmmqExports>;

export function bmmqKernels(): BmmqKernels {
  return new Kernels<BmmqExports>('bmmq');
}
