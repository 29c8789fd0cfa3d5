import { BLOCK, PAGE_BLOCKS } from '../../../bmmq/morton.js';
import type { Grid } from '../../../raster/grid.js';
import { type Condition, type Expression, isCondition } from '../../language/condition.js';
import type { Bounds } from '../../plan/bounds.js';
import type { ReducedScans, ScanScenes } from '../../plan/raster.js';
import { NO, YES } from '../../plan/verdict.js';
import type { Scratch } from '../cache/scratch.js';
import { compileFilter, type Filter, type FilterContext } from '../conditions/filter.js';
import { boundTerm, compileTerm, type Term } from '../conditions/terms.js';
import type { QueryRun } from '../run/query-run.js';
import { isMissing, type ViewMaker } from '../views/loader.js';
import type { View } from '../views/view.js';

/** A reduction on the grid of one selection. */
export interface ReductionContext extends ReducedScans {
  run: QueryRun;
  grid: Grid;
  makeView: ViewMaker;
}

/** Each view takes over half a megabyte of a group's working memory. */
const MAX_GROUP_VIEWS = 48;

/** What a reduction goes through, at one of its scans. Its bounds are those that `ReducedBounds` takes. */
export class Scan implements Bounds {
  /** Its place among the reduction's scans. */
  readonly index: number;
  readonly time: number;
  readonly views: View[];
  low: number = 0;
  high: number = 0;
  private readonly grid: Grid;
  private readonly filter: Filter | undefined;
  private readonly term: Term | undefined;

  constructor(reduction: ReductionContext, index: number, shared: Omit<FilterContext, 'view'>) {
    const { time, scenes }: ScanScenes = reduction.scans[index];
    const of: Condition | Expression = reduction.call.of;
    const views = scenes.map((scene) => reduction.makeView(scene, shared.scratch));
    const context = { ...shared, view: (name: string): View => views[scenes.findIndex(({ layer }) => layer === name)] };
    this.index = index;
    this.time = time;
    this.views = views;
    this.grid = reduction.grid;
    this.filter = isCondition(of) ? compileFilter(of, context) : undefined;
    this.term = isCondition(of) ? undefined : compileTerm(of, context, 0);
  }

  get isMissing(): boolean {
    return isMissing(this.views);
  }

  hasPage(col: number, row: number): boolean {
    return this.views.every((view) => view.hasPage(col, row));
  }

  /** Sets the bounds for an aligned square, and tells whether anything may be there. */
  probe(col: number, row: number, size: number): boolean {
    const { views, filter, term, grid } = this;
    for (const view of views) view.probe(col, row, size);
    if (term) {
      boundTerm(term, views, this);
      return this.low <= this.high;
    }
    const verdict = (filter as Filter).verdict();
    const cells = Math.min(size, grid.width - col) * Math.min(size, grid.height - row);
    let isFull = verdict === YES;
    for (const view of views) isFull &&= view.valid === cells;
    this.low = isFull ? 1 : 0;
    this.high = 1;
    return verdict !== NO;
  }

  /** Goes on down the trees to the blocks, to learn whether a condition is worth reading a page for. */
  mayHold(col: number, row: number, size: number): boolean {
    if (!this.probe(col, row, size)) return false;
    if (size === BLOCK) return true;
    const half = size >> 1;
    for (let i = 0; i < 4; i++) if (this.mayHold(col + (i & 1) * half, row + (i >> 1) * half, half)) return true;
    return false;
  }

  /** For a condition: keeps the cells of a page's mask at which it holds. */
  keep(col: number, row: number, mask: number): void {
    (this.filter as Filter).keep(col, row, mask);
  }

  /** For a number: clears the blocks of a page's mask whose bounds are not wanted, and tells whether any are left. */
  keepBlocks(
    col: number,
    row: number,
    mask: Int32Array,
    isWanted: (bounds: Bounds, block: number) => boolean,
  ): boolean {
    const probes = this.views.map((view) => view.blockProbe(col, row));
    let isAnyLeft = false;
    for (let block = 0; block < PAGE_BLOCKS; block++) {
      for (const probe of probes) probe(block);
      boundTerm(this.term as Term, this.views, this);
      if (this.low <= this.high && isWanted(this, block)) isAnyLeft = true;
      else for (let word = 8 * block; word < 8 * block + 8; word++) mask[word] = 0;
    }
    return isAnyLeft;
  }

  /** For a number: computes the cells of a page's mask, and returns their address. */
  values(col: number, row: number, mask: number): number {
    for (const view of this.views) view.readValues(col, row, mask);
    return (this.term as Term).compute(mask);
  }
}

export interface ScanGroup {
  scans: Scan[];
  /** The working memory that they share. */
  scratch: Scratch;
}

/**
 * A reduction's scans, oldest first, in groups whose reads are under way together. Only one group is in memory at a
 * time. `sizeOf` is asked for the size of each, given the number of scans before it.
 */
export function* scanGroups(reduction: ReductionContext, sizeOf: (before: number) => number): Generator<ScanGroup> {
  const { run, scans } = reduction;
  const { kernels, explain } = run;
  for (let first = 0; first < scans.length; ) {
    const most = Math.min(sizeOf(first), Math.floor(MAX_GROUP_VIEWS / scans[0].scenes.length));
    const length = Math.min(Math.max(1, most), scans.length - first);
    const shared = { kernels, explain, scratch: run.cache.scratch(), spare: [], spareMasks: [] };
    yield { scans: Array.from({ length }, (_, i) => new Scan(reduction, first + i, shared)), scratch: shared.scratch };
    first += length;
  }
}
