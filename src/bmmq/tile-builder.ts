import { type BmmqKernels, bmmqKernels } from '../kernels/bmmq.js';
import type { Window } from '../raster/grid.js';
import { type Cells, type Nodata, SAMPLE_TYPES, type SampleType, sampleBytes } from '../raster/samples.js';
import { type ValueScale, valueFunction } from '../raster/scale.js';
import { quantileEdges, storedEdges, storedScale, writeBinTable } from './bins.js';
import { DEFAULT_BINS, type IndexOptions } from './index-options.js';
import { BLOCK, PAGE, PAGE_CELLS } from './morton.js';
import { type Band, type Leaves, PageEncoder } from './page-encoder.js';
import type { FileMemory, TileFile, TreeNodes } from './tile-writer.js';

export { storedScale };

export interface BuiltTile extends TileFile {
  valid: number;
  /** Physical values. With no valid cell they are Infinity and -Infinity. */
  min: number;
  max: number;
}

/** A tile's cells, which are read from the top in bands of rows. */
export interface BandSource {
  scale: ValueScale;
  nodata: Nodata;
  masked: boolean;
  /** The height of each band. */
  bands: number[];
  read(cells: Cells, top: number, rows: number): Promise<unknown> | unknown;
  /** Is shown every sample once, in pieces, with the number of valid cells in each. */
  onEncoded?(samples: Uint8Array, valid: number): void;
}

/** Enough block extremes to place 255 bins. */
const SAMPLED_BLOCKS = 1024;

/** Turns windows of samples into tile files, one at a time, always in the same memory. */
export class TileBuilder {
  private readonly kernels: BmmqKernels = bmmqKernels();
  private band: Band = { window: { col: 0, row: 0, width: 0, height: 0 }, rows: 0, samplesAt: 0, maskAt: 0 };
  private inputEnd: number = 0;

  /**
   * The memory to fill before `build`, which leaves it as it is. A build may move the memory, so `samples` and `mask`
   * are new views each time they are asked for.
   */
  cells(window: Window, type: SampleType, masked: boolean): Cells {
    const count = window.width * window.height;
    const { kernels } = this;
    const { samplesAt, maskAt } = this.reserve(window, window.height, type, masked);
    return {
      get samples(): Uint8Array {
        return kernels.bytes.subarray(samplesAt, samplesAt + count * sampleBytes(type));
      },
      get mask(): Uint8Array | undefined {
        return masked ? kernels.bytes.subarray(maskAt, maskAt + count) : undefined;
      },
    };
  }

  build(scale: ValueScale, nodata: Nodata, options: IndexOptions): BuiltTile {
    this.kernels.top = this.inputEnd;
    const encoder = new PageEncoder(this.kernels, this.band, scale, nodata, options);
    encoder.encode(0, this.band.rows);
    return this.finish(encoder, options);
  }

  /** Gives the same file as `build`, but encodes each band while it is in the processor's cache, and holds no other. */
  async buildInBands(window: Window, source: BandSource, options: IndexOptions, into?: FileMemory): Promise<BuiltTile> {
    const { scale, nodata, masked, bands } = source;
    const { width, height } = window;
    const rowBytes = width * sampleBytes(scale.sampleType);
    const band = this.reserve(window, Math.min(height, Math.max(...bands) + PAGE), scale.sampleType, masked);
    const encoder = new PageEncoder(this.kernels, band, scale, nodata, options);
    const samples = this.kernels.bytes.subarray(band.samplesAt);
    const mask = masked ? this.kernels.bytes.subarray(band.maskAt) : undefined;
    // The rows that do not fill a page wait for the next band.
    let [top, waiting] = [0, 0];
    for (const rows of bands) {
      const held = waiting + rows;
      const cells = {
        samples: samples.subarray(waiting * rowBytes, held * rowBytes),
        mask: mask?.subarray(waiting * width, held * width),
      };
      await source.read(cells, top + waiting, rows);
      const ready = top + held < height ? held - (held % PAGE) : held;
      const validBefore = encoder.writer.valid;
      encoder.encode(top, ready);
      source.onEncoded?.(samples.subarray(0, ready * rowBytes), encoder.writer.valid - validBefore);
      samples.copyWithin(0, ready * rowBytes, held * rowBytes);
      mask?.copyWithin(0, ready * width, held * width);
      [top, waiting] = [top + ready, held - ready];
    }
    return this.finish(encoder, options, into);
  }

  private reserve(window: Window, rows: number, type: SampleType, masked: boolean): Band {
    const { kernels } = this;
    kernels.reset();
    const samplesAt = kernels.allocate(window.width * rows * sampleBytes(type));
    this.band = { window, rows, samplesAt, maskAt: masked ? kernels.allocate(window.width * rows) : 0 };
    this.inputEnd = kernels.top;
    return this.band;
  }

  private finish({ scale, writer, leaves }: PageEncoder, options: IndexOptions, into?: FileMemory): BuiltTile {
    const { valid } = writer;
    const bins = this.chooseBins(leaves, valid, scale, options.bins ?? DEFAULT_BINS);
    const file = writer.finish(bins, this.buildTree(leaves, scale, bins.edges), into);
    const ends = valid > 0 ? [bins.least, bins.greatest].map(valueFunction(scale)) : [];
    return { ...file, valid, min: Math.min(...ends), max: Math.max(...ends) };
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
