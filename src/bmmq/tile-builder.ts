import { type BmmqKernels, bmmqKernels } from '../kernels/bmmq.js';
import type { Window } from '../raster/grid.js';
import { type Cells, type Nodata, SAMPLE_TYPES, type SampleType, sampleBytes } from '../raster/samples.js';
import { type ValueScale, valueFunction } from '../raster/scale.js';
import { BIN_NODATA, binSamples, quantileEdges, storedEdges, storedScale, writeBinTable } from './bins.js';
import { checkIndexOptions, DEFAULT_BINS, type IndexOptions } from './index-options.js';
import { keyBytes, nodataRules } from './keys.js';
import { BLOCK, coveringSide, mortonCol, mortonRow, PAGE, PAGE_BLOCKS, PAGE_CELLS } from './morton.js';
import { headBytesAtMost, PAGE_ENTRY, type TileHeader, writeHead } from './tile-file.js';

export { storedScale };

export interface BuiltTile {
  /** The whole file: a view of the builder's memory, good until its next call. */
  bytes: Uint8Array;
  headBytes: number;
  valid: number;
  /** Physical values. With no valid cell they are Infinity and -Infinity. */
  min: number;
  max: number;
}

/** A tile's pages in the kernels' memory, with the extremes of all their blocks in Morton order. */
interface Body {
  start: number;
  bytes: number;
  pages: Uint32Array;
  valid: number;
  mins: number;
  maxs: number;
  blocks: number;
}

/** Enough block extremes to place 255 bins. */
const SAMPLED_BLOCKS = 1024;

/** The most that one page can take: its directory, a plane for every bit, and validity. */
function pageBytesAtMost(type: SampleType): number {
  return directoryBytes(type) + PAGE_BLOCKS * 32 * (8 * sampleBytes(type) + 1);
}

function directoryBytes(type: SampleType): number {
  return PAGE_BLOCKS * (2 * keyBytes(type) + 4);
}

/** Turns windows of samples into tile files, one at a time, always in the same memory. */
export class TileBuilder {
  private readonly kernels: BmmqKernels = bmmqKernels();
  private window: Window = { col: 0, row: 0, width: 0, height: 0 };
  private samplesAt: number = 0;
  private maskAt: number = 0;
  private inputEnd: number = 0;

  /**
   * The memory to fill before `build`, which leaves it as it is. A build may move the memory, so `samples` and `mask`
   * are new views each time they are asked for.
   */
  cells(window: Window, type: SampleType, masked: boolean): Cells {
    const count = window.width * window.height;
    this.kernels.reset();
    this.window = window;
    this.samplesAt = this.kernels.allocate(count * sampleBytes(type));
    this.maskAt = masked ? this.kernels.allocate(count) : 0;
    this.inputEnd = this.kernels.top;
    const { kernels, samplesAt, maskAt } = this;
    return {
      get samples(): Uint8Array {
        return kernels.bytes.subarray(samplesAt, samplesAt + count * sampleBytes(type));
      },
      get mask(): Uint8Array | undefined {
        return masked ? kernels.bytes.subarray(maskAt, maskAt + count) : undefined;
      },
    };
  }

  build(sourceScale: ValueScale, sourceNodata: Nodata, options: IndexOptions): BuiltTile {
    checkIndexOptions(options);
    const { kernels, window } = this;
    kernels.top = this.inputEnd;
    const scale = storedScale(sourceScale, options);
    const kept = sourceScale.edges ? undefined : scale.edges;
    const samplesAt = kept ? this.binInput(sourceScale, sourceNodata, kept) : this.samplesAt;

    const leafSize = options.leaf === 'cell' ? 1 : BLOCK;
    const side = coveringSide(window.width, window.height);
    const leaves = (side / leafSize) ** 2;
    // The head's length is known last, so it is written backwards from the body.
    kernels.allocate(headBytesAtMost(scale, (side / PAGE) ** 2, Math.ceil((4 * leaves) / 3)));
    const body = this.encodeBlocks(samplesAt, scale, kept ? BIN_NODATA : sourceNodata, side);
    const { edges, least, greatest } = this.chooseBins(body, scale, options.bins ?? DEFAULT_BINS);
    const { pages, valid } = body;
    const headBytes = this.buildTree(body, leaves, {
      window,
      scale,
      leafSize,
      edges,
      pages,
      bodyBytes: body.bytes,
      valid,
      least,
      greatest,
    });

    const ends = valid > 0 ? [least, greatest].map(valueFunction(scale)) : [];
    const bytes = kernels.bytes.subarray(body.start - headBytes, body.start + body.bytes);
    return { bytes, headBytes, valid, min: Math.min(...ends), max: Math.max(...ends) };
  }

  /** For `keep: bins`: returns the address of the samples' bin numbers, a byte each. */
  private binInput(scale: ValueScale, nodata: Nodata, edges: readonly number[]): number {
    const { samplesAt, kernels } = this;
    const count = this.window.width * this.window.height;
    const at = kernels.allocate(count);
    const samples = kernels.bytes.subarray(samplesAt, samplesAt + count * sampleBytes(scale.sampleType));
    binSamples(samples, scale, nodata, edges, kernels.bytes.subarray(at, at + count));
    return at;
  }

  /** Z-order: lays the cells out as pages of blocks, each in Morton order. */
  private encodeBlocks(samplesAt: number, scale: ValueScale, nodata: Nodata, side: number): Body {
    const { kernels, maskAt } = this;
    const { width, height } = this.window;
    const { sampleType } = scale;
    const type = SAMPLE_TYPES.indexOf(sampleType);
    const pageCount = (side / PAGE) ** 2;
    const extremeBytes = PAGE_BLOCKS * keyBytes(sampleType);
    const start = kernels.allocate(
      (Math.ceil(width / PAGE) * Math.ceil(height / PAGE) + 1) * pageBytesAtMost(sampleType),
    );
    const [mins, maxs] = [kernels.allocate(pageCount * extremeBytes), kernels.allocate(pageCount * extremeBytes)];
    const rules = nodataRules(scale, nodata);
    const rulesAt = kernels.allocate(8 * rules.length);
    new BigUint64Array(kernels.buffer, rulesAt, rules.length).set(rules);

    const { call, bytes: memory } = kernels;
    const pages = new Uint32Array(pageCount * PAGE_ENTRY.words);
    const flatPages = new Map<number, number>();
    let [at, valid] = [start, 0];
    for (let page = 0; page < pageCount; page++) {
      const [col, row] = [mortonCol(page) * PAGE, mortonRow(page) * PAGE];
      const first = row * width + col;
      const samples = samplesAt + first * sampleBytes(sampleType);
      const length = call.encodePage(
        type,
        samples,
        maskAt && maskAt + first,
        width,
        width - col,
        height - row,
        rulesAt,
        at,
      );
      const count = call.collectExtremes(type, at, mins + page * extremeBytes, maxs + page * extremeBytes);
      const entry = page * PAGE_ENTRY.words;
      pages[entry + PAGE_ENTRY.validBefore] = valid;
      if (count === 0) continue;
      valid += count;
      const checksum = call.checksum(at, length);
      // Quality flags are mostly pages of one value. Equal pages without planes are stored once.
      const twin = flatPages.get(checksum);
      const shared =
        twin !== undefined &&
        Buffer.compare(memory.subarray(twin, twin + length), memory.subarray(at, at + length)) === 0;
      if (!shared && length === directoryBytes(sampleType)) flatPages.set(checksum, at);
      pages[entry + PAGE_ENTRY.offset] = (shared ? twin : at) - start;
      pages[entry + PAGE_ENTRY.length] = length;
      pages[entry + PAGE_ENTRY.checksum] = checksum;
      if (!shared) at += length;
    }
    return { start, bytes: at - start, pages, valid, mins, maxs, blocks: pageCount * PAGE_BLOCKS };
  }

  private chooseBins(
    body: Body,
    scale: ValueScale,
    bins: number | number[],
  ): { edges: number[]; least: number; greatest: number } {
    if (body.valid === 0) return { edges: [], least: 0, greatest: 0 };
    const { kernels } = this;
    // An odd step does not fall in with the powers of two in Morton order.
    const step = Math.floor(body.valid / BLOCK ** 2 / SAMPLED_BLOCKS) | 1;
    const at = kernels.allocate(16 * (Math.ceil(body.blocks / step) + 1));
    const count = kernels.call.sampleExtremes(
      SAMPLE_TYPES.indexOf(scale.sampleType),
      body.mins,
      body.maxs,
      body.blocks,
      step,
      at,
    );
    const extremes = new Float64Array(kernels.buffer, at, count);
    const [least, greatest] = extremes;
    const edges = typeof bins === 'number' ? quantileEdges(extremes, bins) : storedEdges(bins, scale, least, greatest);
    return { edges, least, greatest };
  }

  /** The rest of the paper's steps. Writes the head before the body and returns its length. */
  private buildTree(body: Body, leaves: number, header: TileHeader): number {
    const { kernels } = this;
    const { call } = kernels;
    const inner = (leaves - 1) / 3;
    const [minB, maxB] = [kernels.allocate(inner + leaves), kernels.allocate(inner + leaves)];
    const [counts, positions] = [kernels.allocate(inner / 8 + 16), kernels.allocate(inner / 16 + 8)];

    this.binLeaves(body, header, minB + inner, maxB + inner);
    call.buildPyramid(minB, maxB, inner);
    call.countChildren(minB, maxB, inner, counts);
    const nodes = call.exclusiveScan(counts, inner, positions);
    return writeHead(kernels, body.start, header, nodes, (firstChild, toMin, toMax) => {
      call.assemble(counts, positions, inner, nodes, firstChild);
      call.prune(minB, maxB, counts, inner, toMin, toMax);
    });
  }

  private binLeaves(body: Body, { scale, edges, leafSize }: TileHeader, minB: number, maxB: number): void {
    const { kernels } = this;
    const type = SAMPLE_TYPES.indexOf(scale.sampleType);
    const table = kernels.allocate(65536);
    writeBinTable(Array.from(edges), scale.sampleType, kernels.bytes.subarray(table, table + 65536));
    if (leafSize === BLOCK) {
      kernels.call.binBlocks(type, body.mins, body.maxs, body.blocks, table, minB, maxB);
      return;
    }
    for (let entry = 0, cell = 0; entry < body.pages.length; entry += PAGE_ENTRY.words, cell += PAGE_CELLS) {
      if (body.pages[entry + PAGE_ENTRY.length] > 0) {
        kernels.call.binCells(
          type,
          body.start + body.pages[entry + PAGE_ENTRY.offset],
          table,
          minB + cell,
          maxB + cell,
        );
      } else {
        kernels.bytes.fill(255, minB + cell, minB + cell + PAGE_CELLS).fill(0, maxB + cell, maxB + cell + PAGE_CELLS);
      }
    }
  }
}
