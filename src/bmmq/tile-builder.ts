import { type BmmqKernels, bmmqKernels } from '../kernels/bmmq.js';
import type { Window } from '../raster/grid.js';
import { type Cells, type Nodata, SAMPLE_TYPES, type SampleType, sampleBytes } from '../raster/samples.js';
import { type ValueScale, valueFunction } from '../raster/scale.js';
import { BIN_NODATA, binSamples, quantileEdges, storedEdges, storedScale, writeBinTable } from './bins.js';
import { checkIndexOptions, DEFAULT_BINS, type IndexOptions } from './index-options.js';
import { keyBytes, nodataRules } from './keys.js';
import { BLOCK, coveringSide, mortonCol, mortonRow, PAGE, PAGE_BLOCKS, PAGE_CELLS } from './morton.js';
import { PAGE_BYTES_AT_MOST } from './page-table.js';
import { type TileFile, TileWriter, type TreeNodes } from './tile-writer.js';

export { storedScale };

export interface BuiltTile extends TileFile {
  valid: number;
  /** Physical values. With no valid cell they are Infinity and -Infinity. */
  min: number;
  max: number;
}

/** What the tree is made from, in the kernels' memory and in Morton order. */
interface Leaves {
  /** The extremes of every block. */
  mins: number;
  maxs: number;
  blocks: number;
  /** For cell leaves, the address of each page's planes; 0 for one with no valid cell. */
  pages: number[] | undefined;
}

/** Enough block extremes to place 255 bins. */
const SAMPLED_BLOCKS = 1024;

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
    const writer = new TileWriter(kernels, { window, scale, leafSize });
    const leaves = this.encodePages(writer, samplesAt, scale, kept ? BIN_NODATA : sourceNodata, leafSize);
    const { valid } = writer;
    const bins = this.chooseBins(leaves, valid, scale, options.bins ?? DEFAULT_BINS);
    const file = writer.finish(bins, this.buildTree(leaves, scale, bins.edges));
    const ends = valid > 0 ? [bins.least, bins.greatest].map(valueFunction(scale)) : [];
    return { ...file, valid, min: Math.min(...ends), max: Math.max(...ends) };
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

  /** Z-order: lays the cells out as pages of blocks, each in Morton order, and gives the pages to the writer. */
  private encodePages(
    writer: TileWriter,
    samplesAt: number,
    scale: ValueScale,
    nodata: Nodata,
    leafSize: number,
  ): Leaves {
    const { kernels, maskAt } = this;
    const { width, height } = this.window;
    const { sampleType } = scale;
    const type = SAMPLE_TYPES.indexOf(sampleType);
    const pageCount = (coveringSide(width, height) / PAGE) ** 2;
    const extremeBytes = PAGE_BLOCKS * keyBytes(sampleType);
    const [mins, maxs] = [kernels.allocate(pageCount * extremeBytes), kernels.allocate(pageCount * extremeBytes)];
    const rules = nodataRules(scale, nodata);
    const rulesAt = kernels.allocate(8 * rules.length);
    new BigUint64Array(kernels.buffer, rulesAt, rules.length).set(rules);

    const pages: number[] | undefined = leafSize < BLOCK ? [] : undefined;
    const keptPages = pages ? Math.ceil(width / PAGE) * Math.ceil(height / PAGE) : 0;
    let at = kernels.allocate(keptPages * PAGE_CELLS * (sampleBytes(sampleType) + 0.25) + PAGE_BYTES_AT_MOST);

    const { call } = kernels;
    for (let page = 0; page < pageCount; page++) {
      const [col, row] = [mortonCol(page) * PAGE, mortonRow(page) * PAGE];
      const first = row * width + col;
      const samples = samplesAt + first * sampleBytes(sampleType);
      const mask = maskAt && maskAt + first;
      const planes = call.encodePage(type, samples, mask, width, width - col, height - row, rulesAt, at);
      const valid = call.collectExtremes(type, at, mins + page * extremeBytes, maxs + page * extremeBytes);
      const length =
        valid && call.compressSamples(type, samples, width, height - row, at, valid, writer.work, writer.next);
      writer.addPage(valid, length, planes);
      pages?.push(valid && at);
      if (pages && valid) at += planes;
    }
    return { mins, maxs, blocks: pageCount * PAGE_BLOCKS, pages };
  }

  private chooseBins(
    { mins, maxs, blocks }: Leaves,
    valid: number,
    scale: ValueScale,
    bins: number | number[],
  ): { edges: number[]; least: number; greatest: number } {
    if (valid === 0) return { edges: [], least: 0, greatest: 0 };
    const { kernels } = this;
    // An odd step does not fall in with the powers of two in Morton order.
    const step = Math.floor(valid / BLOCK ** 2 / SAMPLED_BLOCKS) | 1;
    const at = kernels.allocate(16 * (Math.ceil(blocks / step) + 1));
    const count = kernels.call.sampleExtremes(SAMPLE_TYPES.indexOf(scale.sampleType), mins, maxs, blocks, step, at);
    const extremes = new Float64Array(kernels.buffer, at, count);
    const [least, greatest] = extremes;
    const edges = typeof bins === 'number' ? quantileEdges(extremes, bins) : storedEdges(bins, scale, least, greatest);
    return { edges, least, greatest };
  }

  /** The rest of the paper's steps. */
  private buildTree(leaves: Leaves, scale: ValueScale, edges: number[]): TreeNodes {
    const { kernels } = this;
    const { call } = kernels;
    const leafCount = leaves.pages ? leaves.pages.length * PAGE_CELLS : leaves.blocks;
    const inner = (leafCount - 1) / 3;
    const [minB, maxB] = [kernels.allocate(inner + leafCount), kernels.allocate(inner + leafCount)];
    const counts = kernels.allocate(inner / 8 + 16);

    this.binLeaves(leaves, scale, edges, minB + inner, maxB + inner);
    call.buildPyramid(minB, maxB, inner);
    call.countChildren(minB, maxB, inner, counts);
    const count = call.countNodes(counts, inner);
    const nodes = { count, minB: kernels.allocate(count), maxB: kernels.allocate(count) };
    call.prune(minB, maxB, counts, inner, nodes.minB, nodes.maxB);
    return nodes;
  }

  private binLeaves(leaves: Leaves, { sampleType }: ValueScale, edges: number[], minB: number, maxB: number): void {
    const { kernels } = this;
    const type = SAMPLE_TYPES.indexOf(sampleType);
    const table = kernels.allocate(65536);
    writeBinTable(edges, sampleType, kernels.bytes.subarray(table, table + 65536));
    if (!leaves.pages) kernels.call.binBlocks(type, leaves.mins, leaves.maxs, leaves.blocks, table, minB, maxB);
    for (const [page, planes] of leaves.pages?.entries() ?? []) {
      const [lows, highs] = [minB + page * PAGE_CELLS, maxB + page * PAGE_CELLS];
      if (planes) kernels.call.binCells(type, planes, table, lows, highs);
      else kernels.bytes.fill(255, lows, lows + PAGE_CELLS).fill(0, highs, highs + PAGE_CELLS);
    }
  }
}
