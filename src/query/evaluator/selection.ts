import { coveringSide, morton, PAGE, PAGE_CELLS } from '../../bmmq/morton.js';
import { type Grid, overlap, type Window } from '../../raster/grid.js';
import { AreaFilter } from '../../raster/places/area-filter.js';
import type { Area } from '../../raster/places/places.js';
import { Shape } from '../../raster/places/shape.js';
import { sampleBytes } from '../../raster/samples.js';
import { compileTest } from '../plan/bounds/condition-test.js';
import type { Plan } from '../plan/plan.js';
import { needLocator } from '../plan/rasters/grid-match.js';
import type { Raster } from '../plan/rasters/raster.js';
import type { Scratch } from './cache/scratch.js';
import { compileCounter, compileFilter, inputOf, type PageCounter } from './conditions/filter.js';
import type { MaskFilter } from './conditions/terms.js';
import { openView } from './open-view.js';
import { type Piece, PieceFinder, type Scope } from './pieces.js';
import type { ReducedUse } from './reductions/reduced-view.js';
import type { GridPart } from './run/grid-part.js';
import type { QueryRun } from './run/query-run.js';
import { Loader } from './views/loader.js';
import { MASK_BYTES, VALUES_BYTES, type View } from './views/view.js';

/** What one answer wants of each page that has matches. */
export interface PageVisitor {
  /** The rasters whose values it needs. */
  reads?: readonly Raster[];
  /** Narrows the mask, before the condition is tested, to the cells that it cares about. */
  seed?(piece: Piece): void;
  /** Gets the page's number of matches, with the selection's `mask` set. Returns true to suspend the scan. */
  visit(piece: Piece, count: number): boolean | undefined;
  /** In place of `visit`, takes the pieces whose matches can be counted without a mask. */
  visitWhole?(piece: Piece, count: number): void;
}

/** Squares of this side are searched a few at a time, which bounds both a slice's work and the tiles held. */
const SEARCH_SIDE = 4096;
/** Pages are read in batches that grow to this many, so that a short answer reads little and a long one seldom. */
const MAX_BATCH = 1024;
/** Reductions hold a batch's pages while they go through the scans, at up to 160 kB each. They share this many. */
const MAX_REDUCED_PAGES = 256;

/** The selections of one query, as for each scan of a series, index an outline once. */
const shapes = new WeakMap<Area, Shape>();

function shapeOf(area: Area): Shape {
  const shape = shapes.get(area) ?? new Shape(area);
  shapes.set(area, shape);
  return shape;
}

/** The most bytes of stored pages that one of a raster's pages takes, if none of them is to be read twice. */
function pageBytesOf(raster: Raster, isInside: boolean = false): number {
  if (raster.kind === 'formula') return 0;
  if (raster.kind !== 'reduce') return PAGE_CELLS * sampleBytes(raster.scale.sampleType);
  // The outermost reduction reads each scan once in any case. One inside it reads again what it read for the scan before.
  const inputs = raster.scans.at(-1)?.inputs.filter(({ kind }) => isInside || kind === 'reduce') ?? [];
  return (isInside ? raster.scans.length : 1) * inputs.reduce((sum, input) => sum + pageBytesOf(input, true), 0);
}

/** The one evaluator: a plan as a mask for each page with matches. */
export class Selection {
  readonly run: QueryRun;
  readonly plan: Plan;
  /** Set when threads divide the plan: it then shows only this thread's pages. */
  readonly part: GridPart | undefined;
  readonly grid: Grid;
  /** The plan's window within the grid, if they meet. */
  readonly window: Window | undefined;
  /** Addresses in the kernels: the current page's matches, and room for a list of its cells. */
  readonly maskAt: number;
  readonly listAt: number;
  readonly scratch: Scratch;
  readonly loader: Loader;

  /** By raster; those of the plan's `rasters` in their order; and those that the condition tests. */
  private readonly opened = new Map<Raster, View>();
  private readonly views: View[];
  private readonly tested: View[];
  private readonly use: ReducedUse;
  private readonly keep: MaskFilter;
  private readonly countPage: PageCounter | undefined;
  private readonly areas: AreaFilter[];
  private readonly finder: PieceFinder;
  private readonly maxBatch: number;
  private batch: number = 8;

  constructor(run: QueryRun, plan: Plan, part?: GridPart) {
    const { rasters, value, condition, base } = plan;
    const [scratch, loader] = [run.cache.scratch(), new Loader(run)];
    const extent = { col: 0, row: 0, width: base.grid.width, height: base.grid.height };
    const window = overlap(plan.window ?? extent, extent);
    this.run = run;
    this.plan = plan;
    this.part = part;
    this.grid = base.grid;
    this.window = window;
    this.scratch = scratch;
    this.loader = loader;
    this.maskAt = scratch.allocate(MASK_BYTES);
    this.listAt = scratch.allocate(2 * PAGE_CELLS + 2);

    const cell = window?.width === 1 && window.height === 1 ? window : undefined;
    const compiling = { run, scratch, loader, part, cell, inputs: rasters.map(inputOf) };
    this.use = { condition, pagesAhead: 0, isKept: true };
    for (const raster of rasters) this.opened.set(raster, openView(raster, compiling, this.use));
    if (!this.opened.has(value)) this.opened.set(value, openView(value, compiling, this.use, this.opened));
    this.views = rasters.map((raster) => this.view(raster));
    const test = compileTest(condition, compiling.inputs);
    this.tested = test.inputs.map((index) => this.views[index]);
    this.keep = compileFilter(test, compiling);
    this.countPage = compileCounter(test, compiling);
    this.areas = plan.areas.map((area) => new AreaFilter(shapeOf(area), needLocator(base, 'a bbox or a geometry')));
    this.finder = new PieceFinder(compiling, test, this.views, this.areas, extent);

    const pageBytes = rasters.reduce((sum, raster) => sum + pageBytesOf(raster), 0);
    const reductions = rasters.filter(({ kind }) => kind === 'reduce').length;
    const room = reductions > 0 ? run.cache.pageBytes / 3 : run.cache.arena.fillBytes;
    this.maxBatch = Math.ceil(Math.min(MAX_BATCH, room / pageBytes, MAX_REDUCED_PAGES / reductions));
  }

  /** Whether it is plain without any reading that no cell matches. */
  get isHopeless(): boolean {
    return !this.window || this.finder.isHopeless;
  }

  view(raster: Raster): View {
    return this.opened.get(raster) as View;
  }

  /** The current page's matches as Morton indexes. Good until the next list. */
  cells(): Uint16Array {
    const { buffer, call } = this.run.kernels;
    return new Uint16Array(buffer, this.listAt, call.listCells(this.maskAt, this.listAt));
  }

  /** The same as runs: a start and an end for each. */
  runs(maskAt: number = this.maskAt): Uint16Array {
    const { buffer, call } = this.run.kernels;
    return new Uint16Array(buffer, this.listAt, call.listRuns(maskAt, this.listAt));
  }

  /** Where the current page's values are, by Morton index, of a raster that the visitor reads. */
  valuesAt(raster: Raster = this.plan.value): number {
    return this.scratch.once(raster, this.allocateValues);
  }

  values(raster: Raster = this.plan.value): Float64Array {
    return new Float64Array(this.run.kernels.buffer, this.valuesAt(raster), PAGE_CELLS);
  }

  /** Shows the visitor every page with matches, in Morton order. */
  async each(visitor: PageVisitor, scope?: Partial<Scope>): Promise<void> {
    // Nothing will stop it early, so there is no point in reading little at first.
    this.batch = this.maxBatch;
    for await (const _ of this.scan(visitor, scope));
  }

  /** As `each`, but yields whenever the visitor suspends it. */
  async *scan(visitor: PageVisitor, scope: Partial<Scope> = {}): AsyncGenerator<void> {
    for await (const pieces of this.pieces({ ...scope, whole: Boolean(visitor.visitWhole) }))
      yield* this.evaluate(pieces, visitor, scope.window);
  }

  /** The pieces that the trees leave, in Morton order, some at a time. */
  async *pieces({ window: wanted, from = 0, whole = false }: Partial<Scope> = {}): AsyncGenerator<Piece[]> {
    const window = this.within(wanted);
    if (!window || this.finder.isHopeless) return;
    const side = Math.min(SEARCH_SIDE, coveringSide(this.grid.width, this.grid.height));
    const squares: [number, number][] = [];
    for (let row = window.row & -side; row < window.row + window.height; row += side) {
      for (let col = window.col & -side; col < window.col + window.width; col += side) squares.push([col, row]);
    }
    squares.sort((a, b) => morton(...a) - morton(...b));
    // Several at once are read side by side, but following an outline through them would make too long a slice.
    const group = this.areas.length > 0 ? 1 : 4;
    for (let next = 0; next < squares.length; next += group) {
      for (const view of this.views) view.release();
      const taken = squares.slice(next, next + group);
      yield await this.loader.result(() => this.finder.find(taken, side, { window, from, whole }));
    }
  }

  /** Shows the visitor those of the pieces that have matches, in the order given. */
  async *evaluate(pieces: readonly Piece[], visitor: PageVisitor, wanted?: Window): AsyncGenerator<void> {
    const { loader, countPage, views } = this;
    const stride = countPage && visitor.visitWhole && this.areas.length === 0 ? 32 : 1;
    const window = this.within(wanted) as Window;
    const reads = (visitor.reads ?? []).map((raster) => ({ view: this.view(raster), at: this.valuesAt(raster) }));
    for (let next = 0; next < pieces.length; ) {
      const taken = pieces.slice(next, next + this.batch);
      next += taken.length;
      this.batch = Math.min(4 * this.batch, this.maxBatch);
      for (const view of this.views) view.release();
      this.use.pagesAhead = pieces.length - next;
      const batch = taken.filter((piece) => (visitor.visitWhole && piece.count >= 0) || this.prepare(piece, reads));
      if (loader.isMissing) await loader.load();

      const step = (index: number): unknown => {
        const piece = batch[index];
        if (visitor.visitWhole && piece.count >= 0) return visitor.visitWhole(piece, piece.count);
        this.scratch.claim();
        if (visitor.visitWhole && countPage && piece.inside) {
          const counted = countPage(views, piece.col, piece.row, this.maskAt);
          return !loader.isMissing && visitor.visitWhole(piece, counted);
        }
        const count = this.select(piece, visitor, window);
        if (count > 0) for (const { view, at } of reads) view.readValues(piece.col, piece.row, this.maskAt, at);
        // The visit is a part of the step, because other queries use the same memory.
        return count > 0 && !loader.isMissing && visitor.visit(piece, count);
      };
      for (let at = 0; at >= 0; ) {
        at = await loader.each(at, batch.length, step, stride);
        if (at >= 0) yield;
      }
    }
  }

  private readonly allocateValues = (): number => this.scratch.allocate(VALUES_BYTES);

  private within(wanted: Window | undefined): Window | undefined {
    return wanted && this.window ? overlap(wanted, this.window) : this.window;
  }

  /** Asks for a piece's pages, unless the trees' lower levels rule it out, and tells whether it is still wanted. */
  private prepare({ col, row, full }: Piece, reads: readonly { view: View }[]): boolean {
    if (!full) {
      let isCold = false;
      for (const view of this.tested) isCold ||= !view.hasPage(col, row);
      if (isCold && !this.finder.mayMatch(col, row)) return false;
      if (isCold) for (const view of this.tested) view.wantPage(col, row);
    }
    for (const { view } of reads) view.wantPage(col, row);
    return true;
  }

  /** Sets the mask to a page's matches, and counts them. */
  private select(piece: Piece, visitor: PageVisitor, window: Window): number {
    const { col, row, sides } = piece;
    const { maskAt } = this;
    const { call, buffer } = this.run.kernels;
    const left = window.col - col;
    const top = window.row - row;
    call.rectangleMask(maskAt, left, top, left + window.width, top + window.height);
    visitor.seed?.(piece);
    if (!piece.full) this.keep(this.views, col, row, maskAt);
    for (let i = 0; i < sides.length; i++) {
      const side = sides[i];
      if (typeof side !== 'boolean')
        this.areas[i].keep(new Uint16Array(buffer, maskAt, MASK_BYTES / 2), 0, col, row, PAGE, side);
    }
    return call.countMask(maskAt);
  }
}
