import type { BmmqKernels } from '../kernels/bmmq.js';
import type { Window } from '../raster/grid.js';
import { type Nodata, SAMPLE_TYPES, sampleBytes } from '../raster/samples.js';
import type { ValueScale } from '../raster/scale.js';
import { BIN_NODATA, sampleBinner, storedScale } from './bins.js';
import { checkIndexOptions, type IndexOptions } from './index-options.js';
import { keyBytes, nodataRules } from './keys.js';
import { BLOCK, coveringSide, morton, PAGE, PAGE_BLOCKS, PAGE_CELLS } from './morton.js';
import { PAGE_BYTES_AT_MOST } from './page-table.js';
import { TileWriter } from './tile-writer.js';

/** Memory of the kernels for some rows of a tile's cells, or for all. */
export interface Band {
  window: Window;
  rows: number;
  samplesAt: number;
  /** 0 for a tile without a mask. */
  maskAt: number;
}

/** What the tree is made from, in the kernels' memory and in Morton order. */
export interface Leaves {
  /** The extremes of every block. */
  mins: number;
  maxs: number;
  blocks: number;
  /** For cell leaves, the address of each page's planes; 0 for one with no valid cell. */
  pages: Uint32Array | undefined;
}

/** Z-order: lays one tile's cells out as pages of blocks, each in Morton order, and gives the pages to its writer. */
export class PageEncoder {
  /** That of the stored samples, which are bin numbers with `keep: bins`. */
  readonly scale: ValueScale;
  readonly writer: TileWriter;
  readonly leaves: Leaves;
  private readonly kernels: BmmqKernels;
  private readonly band: Band;
  private readonly sourceBytes: number;
  private readonly binSamples: ReturnType<typeof sampleBinner> | undefined;
  private readonly storedAt: number;
  private readonly rulesAt: number;
  private planesAt: number;

  constructor(kernels: BmmqKernels, band: Band, sourceScale: ValueScale, nodata: Nodata, options: IndexOptions) {
    checkIndexOptions(options);
    const { window } = band;
    const scale = storedScale(sourceScale, options);
    const kept = sourceScale.edges ? undefined : scale.edges;
    this.kernels = kernels;
    this.band = band;
    this.scale = scale;
    this.sourceBytes = sampleBytes(sourceScale.sampleType);
    this.binSamples = kept && sampleBinner(sourceScale, nodata, kept);
    this.storedAt = kept ? kernels.allocate(window.width * band.rows) : band.samplesAt;

    const leafSize = options.leaf === 'cell' ? 1 : BLOCK;
    this.writer = new TileWriter(kernels, { window, scale, leafSize });
    const pageCount = (coveringSide(window.width, window.height) / PAGE) ** 2;
    const blocks = pageCount * PAGE_BLOCKS;
    const extremeBytes = blocks * keyBytes(scale.sampleType);
    const pages = leafSize < BLOCK ? new Uint32Array(pageCount) : undefined;
    this.leaves = { mins: kernels.allocate(extremeBytes), maxs: kernels.allocate(extremeBytes), blocks, pages };
    const rules = nodataRules(scale, kept ? BIN_NODATA : nodata);
    this.rulesAt = kernels.allocate(8 * rules.length);
    new BigUint64Array(kernels.buffer, this.rulesAt, rules.length).set(rules);
    const keptCells = pages ? Math.ceil(window.width / PAGE) * Math.ceil(window.height / PAGE) * PAGE_CELLS : 0;
    this.planesAt = kernels.allocate(keptCells * (sampleBytes(scale.sampleType) + 0.25) + PAGE_BYTES_AT_MOST);
  }

  /** Encodes the first rows of the band, as the tile's from `top` on. They are whole pages, or the tile's last rows. */
  encode(top: number, rows: number): void {
    const { kernels, storedAt, rulesAt, writer } = this;
    const { call, bytes } = kernels;
    const { window, samplesAt, maskAt } = this.band;
    const { width, height } = window;
    this.binSamples?.(
      bytes.subarray(samplesAt, samplesAt + rows * width * this.sourceBytes),
      bytes.subarray(storedAt, storedAt + rows * width),
    );

    const { mins, maxs, pages } = this.leaves;
    const { sampleType } = this.scale;
    const [type, size] = [SAMPLE_TYPES.indexOf(sampleType), sampleBytes(sampleType)];
    const extremeBytes = PAGE_BLOCKS * keyBytes(sampleType);
    const side = coveringSide(width, height);
    // The pages beyond the tile's edges have no cells, but the tree needs their extremes.
    const end = top + rows < height ? top + rows : side;
    for (let row = top; row < end; row += PAGE) {
      for (let col = 0; col < side; col += PAGE) {
        const page = morton(col / PAGE, row / PAGE);
        const first = (row - top) * width + col;
        const samples = storedAt + first * size;
        const mask = maskAt && maskAt + first;
        const at = this.planesAt;
        const planes = call.encodePage(
          type,
          samples,
          mask,
          width,
          width - col,
          height - row,
          rulesAt,
          at,
          pages !== undefined,
        );
        const valid = call.collectExtremes(type, at, mins + page * extremeBytes, maxs + page * extremeBytes);
        if (valid === 0) continue;
        const length = call.compressSamples(type, samples, width, height - row, at, valid, writer.work, writer.next);
        writer.addPage(page, valid, length, planes);
        if (!pages) continue;
        pages[page] = at;
        this.planesAt += planes;
      }
    }
  }
}
