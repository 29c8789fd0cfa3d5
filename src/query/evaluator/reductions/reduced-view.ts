import { createHash } from 'node:crypto';
import { morton, mortonCol, mortonRow, PAGE, PAGE_CELLS } from '../../../bmmq/morton.js';
import type { Scene } from '../../../catalog/scenes/scene.js';
import { type Condition, EQUAL, GREATER, LESS } from '../../language/condition.js';
import type { ReducedPage } from '../cache/reduced-cache.js';
import type { Scratch } from '../cache/scratch.js';
import { type Intervals, type MaskFilter, VALUES_BYTES, type View, valuesFilter } from '../views/view.js';
import type { Page } from './fold.js';
import { foldOf } from './folds.js';
import { reducePages } from './reduce-pages.js';
import { nodeOf, type ReducedTree, reducedTree, TREE_SIDE } from './reduced-tree.js';
import type { ReductionContext } from './scan.js';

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

/** The result of a reduction. What it misses is computed from the scans, where a stored scene's would be read. */
export class ReducedView implements View {
  readonly scene: Scene;
  readonly valuesAt: number;
  low: number = 0;
  high: number = 0;
  valid: number = -1;
  /** The pages that the selection has yet to come to, apart from those that it has asked for. */
  pagesAhead: number = 0;

  private readonly reduction: ReductionContext;
  private readonly scratch: Scratch;
  private readonly limit: number;
  /** Counts have a value in every cell. */
  private readonly isCount: boolean;
  private readonly key: string;
  /** By the Morton index of the square or page. */
  private readonly trees = new Map<number, ReducedTree>();
  private readonly pages = new Map<number, ReducedPage>();
  private readonly missingTrees = new Set<number>();
  private readonly missingPages = new Set<number>();
  private pagesDone: number = 0;

  /** `condition` is the one that every cell whose value matters will have passed. */
  constructor(scene: Scene, reduction: ReductionContext, scratch: Scratch, condition: Condition) {
    const { name } = reduction.call;
    this.scene = scene;
    this.reduction = reduction;
    this.scratch = scratch;
    this.valuesAt = scratch.allocate(VALUES_BYTES);
    this.limit = name === 'min' || name === 'max' ? limitOf(condition, scene.layer, name === 'min' ? 1 : -1) : Infinity;
    this.isCount = name === 'count' || name === 'longest';
    this.key = createHash('sha1').update(reduction.digest).update(JSON.stringify(reduction.grid)).digest('base64url');
  }

  get lacksHead(): boolean {
    return this.missingTrees.size > 0;
  }

  get missing(): boolean {
    return this.missingTrees.size + this.missingPages.size > 0;
  }

  probe(col: number, row: number, size: number): void {
    const { scene } = this;
    const { width, height } = this.reduction.grid;
    if (size > TREE_SIDE) {
      [this.low, this.high, this.valid] = [Number(scene.min), Number(scene.max), -1];
      return;
    }
    [this.low, this.high, this.valid] = [Infinity, -Infinity, 0];
    const tree = col < width && row < height ? this.treeAt(col, row) : undefined;
    if (!tree) return;
    const node = nodeOf(col, row, Math.max(PAGE, size));
    [this.low, this.high] = [tree[node], tree[node + 1]];
    if (this.isCount) this.valid = Math.min(size, width - col) * Math.min(size, height - row);
    else if (this.low <= this.high) this.valid = -1;
  }

  blockProbe(): (block: number) => void {
    const [low, high] = [Number(this.scene.min), Number(this.scene.max)];
    return () => {
      this.low = low;
      this.high = high;
    };
  }

  rangeFilter(intervals: Intervals): MaskFilter {
    return valuesFilter(this, intervals, this.reduction.run.kernels, this.scratch);
  }

  readValues(col: number, row: number, mask: number): void {
    const { call, buffer } = this.reduction.run.kernels;
    const page = this.pageAt(col, row) ?? Number.NaN;
    if (typeof page === 'number') call.fillValues(page, mask, this.valuesAt);
    else new Float64Array(buffer, this.valuesAt, PAGE_CELLS).set(page);
  }

  hasPage(col: number, row: number): boolean {
    return this.findPage(col, row) !== undefined;
  }

  wantPage(col: number, row: number): void {
    this.pageAt(col, row);
  }

  async load(): Promise<void> {
    if (!this.missing) return;
    const { reduction } = this;
    const { reduced } = reduction.run.cache;
    const [squares, wanted] = [[...this.missingTrees], [...this.missingPages]];
    this.missingTrees.clear();
    this.missingPages.clear();
    await reduced.inTurn(this.key, async () => {
      reduction.run.signal?.throwIfAborted();
      for (const square of squares) {
        const [col, row] = [TREE_SIDE * mortonCol(square), TREE_SIDE * mortonRow(square)];
        if (this.findTree(col, row)) continue;
        const tree = await reducedTree(reduction, col, row);
        this.trees.set(square, tree);
        reduced.set(`${this.key} tree ${square}`, tree);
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
    const { reduction, pagesDone } = this;
    const { run } = reduction;
    const total = pagesDone + pages.length + this.pagesAhead;
    const computed = await reducePages(reduction, {
      pages,
      fold: foldOf(reduction, this.limit, this.scene.scale.valueType === 'float32'),
      usesTrees: this.trees.size > 0,
      onProgress: (share) => run.progress(pagesDone + share * pages.length, total),
    });
    this.pagesDone += pages.length;
    for (const [i, { col, row }] of pages.entries()) {
      const index = morton(col / PAGE, row / PAGE);
      this.pages.set(index, computed[i]);
      run.cache.reduced.set(`${this.key} ${this.limit} ${index}`, computed[i]);
    }
  }

  private findTree(col: number, row: number): ReducedTree | undefined {
    const square = morton((col / TREE_SIDE) | 0, (row / TREE_SIDE) | 0);
    const tree =
      this.trees.get(square) ?? (this.reduction.run.cache.reduced.get(`${this.key} tree ${square}`) as ReducedTree);
    if (tree) this.trees.set(square, tree);
    return tree;
  }

  private treeAt(col: number, row: number): ReducedTree | undefined {
    const tree = this.findTree(col, row);
    if (!tree) this.missingTrees.add(morton((col / TREE_SIDE) | 0, (row / TREE_SIDE) | 0));
    return tree;
  }

  private findPage(col: number, row: number): ReducedPage | undefined {
    const { reduced } = this.reduction.run.cache;
    const index = morton(col / PAGE, row / PAGE);
    const held = this.pages.get(index);
    if (held !== undefined) return held;
    const tree = this.findTree(col, row);
    const node = nodeOf(col, row, PAGE);
    if (tree && tree[node] > tree[node + 1]) return Number.NaN;
    if (tree && this.isCount && tree[node] === tree[node + 1]) return tree[node];
    // A page that was computed without a limit serves every limit.
    const page = reduced.get(`${this.key} ${this.limit} ${index}`) ?? reduced.get(`${this.key} Infinity ${index}`);
    if (page !== undefined) this.pages.set(index, page);
    return page;
  }

  private pageAt(col: number, row: number): ReducedPage | undefined {
    const page = this.findPage(col, row);
    if (page === undefined) this.missingPages.add(morton(col / PAGE, row / PAGE));
    return page;
  }
}
