import { hash } from 'node:crypto';
import { morton, mortonCol, mortonRow, PAGE, PAGE_CELLS } from '../../../bmmq/morton.js';
import type { Grid } from '../../../raster/grid.js';
import { type Condition, EQUAL, GREATER, LESS } from '../../language/condition.js';
import type { Bounds } from '../../plan/bounds/bounds.js';
import type { Raster, Reduced } from '../../plan/rasters/raster.js';
import type { ReducedPage } from '../cache/reduced-cache.js';
import type { Loadable } from '../views/loader.js';
import { type BlockBounds, VALUES_BYTES, type View, type Viewing } from '../views/view.js';
import type { Page } from './fold.js';
import { foldOf } from './folds.js';
import type { Reducing } from './open-scans.js';
import { reducePages } from './reduce-pages.js';
import { nodeOf, type ReducedTree, reducedTree, treeSide } from './reduced-tree.js';

/** How the result of a reduction is used. */
export interface ReducedUse {
  /** For the reductions of a selection: what every cell whose value matters will have passed. */
  condition?: Condition;
  /** The pages that the selection has yet to come to, apart from those that it has asked for. */
  pagesAhead: number;
  /** Whether its pages go into the cache. */
  isKept: boolean;
}

/** More than lies between a float32 and the decimal that stands for it. */
const PRINTING_MARGIN = 1e-6;

/**
 * A number that `sign` times the layer must not exceed for the condition to hold. Cells beyond it never match, so a
 * minimum need not be right there, and the scans that stay beyond it need not be read.
 */
function limitOf(condition: Condition, layer: string, sign: 1 | -1): number {
  if (condition.kind === 'and') return Math.min(...condition.parts.map((part) => limitOf(part, layer, sign)));
  if (condition.kind !== 'compare') return Infinity;
  const { accepts, left, right } = condition;
  const isBounded = (accepts & ~EQUAL) === (sign > 0 ? LESS : GREATER) || accepts === EQUAL;
  if (!isBounded || left.kind !== 'layer' || left.name !== layer || right.kind !== 'number') return Infinity;
  return Number.isFinite(right.value) ? sign * right.value + Math.abs(right.value) * PRINTING_MARGIN + 1e-44 : Infinity;
}

const gridDigests = new WeakMap<Grid, string>();

function gridDigest(grid: Grid): string {
  const digest = gridDigests.get(grid) ?? hash('sha1', JSON.stringify(grid), 'base64url');
  gridDigests.set(grid, digest);
  return digest;
}

/** The result of a reduction. What it misses is computed from the scans, where a stored scene's would be read. */
export class ReducedView implements View, Loadable {
  private readonly viewing: Viewing;
  private readonly raster: Reduced;
  private readonly reducing: Reducing;
  private readonly use: ReducedUse;
  private readonly innerUse: ReducedUse = { pagesAhead: 0, isKept: true };
  private readonly limit: number;
  /** Counts have a value in every cell. */
  private readonly isCount: boolean;
  private readonly side: number;
  private readonly key: string;
  /** By the Morton index of the square or page. */
  private readonly trees = new Map<number, ReducedTree>();
  private readonly pages = new Map<number, ReducedPage>();
  private readonly missingTrees = new Set<number>();
  private readonly missingPages = new Set<number>();
  private pagesDone: number = 0;

  constructor(
    viewing: Viewing,
    raster: Reduced,
    use: ReducedUse,
    openView: (input: Raster, viewing: Viewing, use: ReducedUse) => View,
  ) {
    const { run, part, cell } = viewing;
    const { name } = raster.call;
    const condition = name === 'min' || name === 'max' ? use.condition : undefined;
    this.viewing = viewing;
    this.raster = raster;
    this.reducing = { run, part, cell, raster, open: (input, group) => openView(input, group, this.innerUse) };
    this.use = use;
    this.limit = condition ? limitOf(condition, raster.name, name === 'min' ? 1 : -1) : Infinity;
    this.isCount = name === 'count' || name === 'longest';
    this.side = treeSide(raster.grid);
    this.key = raster.digest + gridDigest(raster.grid);
  }

  bounds(col: number, row: number, size: number, out: Bounds): void {
    const { raster, side } = this;
    const { width, height } = raster.grid;
    if (col >= width || row >= height) {
      [out.low, out.high] = [Infinity, -Infinity];
      return;
    }
    // One cell is sooner computed than the tree that might rule it out.
    const tree = size > side || this.viewing.cell ? undefined : this.treeAt(col, row);
    if (!tree) {
      // Only the scans that may add something can be counted.
      const high = this.isCount ? raster.scans.length : raster.scans.length > 0 ? raster.high : -Infinity;
      [out.low, out.high] = [raster.low, high];
      return;
    }
    const node = nodeOf(side, col, row, Math.max(PAGE, size));
    out.low = tree[node];
    out.high = tree[node + 1];
  }

  validCells(col: number, row: number, size: number): number {
    const { width, height } = this.raster.grid;
    return this.isCount ? Math.min(size, width - col) * Math.min(size, height - row) : -1;
  }

  blockBounds(): BlockBounds {
    return (_, out) => this.bounds(0, 0, Infinity, out);
  }

  readValues(col: number, row: number, mask: number, to: number): void {
    const { call, buffer } = this.viewing.run.kernels;
    const page = this.pageAt(col, row) ?? Number.NaN;
    if (typeof page === 'number') call.fillValues(page, mask, to);
    else new Float64Array(buffer, to, PAGE_CELLS).set(page);
  }

  hasPage(col: number, row: number): boolean {
    return this.findPage(col, row) !== undefined;
  }

  wantPage(col: number, row: number): void {
    this.pageAt(col, row);
  }

  async load(): Promise<void> {
    const { run } = this.viewing;
    const [squares, wanted] = [[...this.missingTrees], [...this.missingPages]];
    this.missingTrees.clear();
    this.missingPages.clear();
    await run.cache.reduced.oneAtATime(this.key, async () => {
      run.signal?.throwIfAborted();
      for (const square of squares) {
        const [col, row] = [this.side * mortonCol(square), this.side * mortonRow(square)];
        if (this.findTree(col, row)) continue;
        const tree = await reducedTree(this.reducing, col, row);
        this.trees.set(square, tree);
        run.cache.reduced.set(this.treeKey(square, this.viewing.part), tree);
      }
      const pages = wanted.map((page) => ({ col: PAGE * mortonCol(page), row: PAGE * mortonRow(page) }));
      await this.compute(pages.filter(({ col, row }) => !this.hasPage(col, row)));
    });
  }

  release(): void {
    this.pages.clear();
  }

  private async compute(pages: Page[]): Promise<void> {
    if (pages.length === 0) return;
    const { pagesDone, use } = this;
    const { run, cell } = this.viewing;
    const { reduced } = run.cache;
    // The next scan of a series needs almost the same inner pages, but too many would only push each other out.
    const innerBytes = cell ? 0 : this.raster.scans.length * (pages.length + use.pagesAhead) * VALUES_BYTES;
    this.innerUse.isKept = use.isKept && innerBytes < reduced.maxBytes / 2;
    const total = pagesDone + pages.length + use.pagesAhead;
    const computed = await reducePages(this.reducing, {
      pages,
      fold: foldOf(this.reducing, this.limit),
      usesTrees: this.trees.size > 0 && !cell,
      onProgress: (fraction) => use.condition && run.progress(pagesDone + fraction * pages.length, total),
    });
    this.pagesDone += pages.length;
    for (const [i, { col, row }] of pages.entries()) {
      const [index, all] = [morton(col / PAGE, row / PAGE), computed[i]];
      const page = cell && typeof all !== 'number' ? all[morton(cell.col - col, cell.row - row)] : all;
      this.pages.set(index, page);
      if (use.isKept) reduced.set(this.pageKey(index, this.limit), page);
    }
  }

  private treeKey(square: number, part: Viewing['part']): string {
    return `${this.key} tree ${square}${part ? ` ${part.index} ${part.count} ${part.side}` : ''}`;
  }

  private pageKey(index: number, limit: number): string {
    const { cell } = this.viewing;
    return `${this.key} ${limit} ${cell ? `${cell.col},${cell.row}` : index}`;
  }

  private squareOf(col: number, row: number): number {
    return morton((col / this.side) | 0, (row / this.side) | 0);
  }

  private findTree(col: number, row: number): ReducedTree | undefined {
    const square = this.squareOf(col, row);
    const held = this.trees.get(square);
    if (held) return held;
    const { run, part } = this.viewing;
    const { reduced } = run.cache;
    const tree = reduced.get(this.treeKey(square, undefined)) ?? (part && reduced.get(this.treeKey(square, part)));
    if (tree) this.trees.set(square, tree as ReducedTree);
    return tree as ReducedTree | undefined;
  }

  private treeAt(col: number, row: number): ReducedTree | undefined {
    const tree = this.findTree(col, row);
    if (!tree) this.miss(this.missingTrees, this.squareOf(col, row));
    return tree;
  }

  private findPage(col: number, row: number): ReducedPage | undefined {
    const index = morton(col / PAGE, row / PAGE);
    const held = this.pages.get(index);
    if (held !== undefined) return held;
    if (this.raster.scans.length === 0) return this.isCount ? 0 : Number.NaN;
    const tree = this.viewing.cell ? undefined : this.findTree(col, row);
    const node = nodeOf(this.side, col, row, PAGE);
    if (tree && tree[node] > tree[node + 1]) return Number.NaN;
    if (tree && this.isCount && tree[node] === tree[node + 1]) return tree[node];
    // A page that was computed without a limit serves every limit.
    const { reduced } = this.viewing.run.cache;
    const page = reduced.get(this.pageKey(index, this.limit)) ?? reduced.get(this.pageKey(index, Infinity));
    if (page !== undefined) this.pages.set(index, page);
    return page;
  }

  private pageAt(col: number, row: number): ReducedPage | undefined {
    const page = this.findPage(col, row);
    if (page === undefined) this.miss(this.missingPages, morton(col / PAGE, row / PAGE));
    return page;
  }

  private miss(missing: Set<number>, index: number): void {
    missing.add(index);
    this.viewing.loader.want(this);
  }
}
