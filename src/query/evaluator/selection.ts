import { coveringSide, morton, PAGE, PAGE_CELLS } from '../../bmmq/morton.js';
import type { Scene } from '../../catalog/scenes/scene.js';
import { type Grid, overlap, type Window } from '../../raster/grid.js';
import { sampleBytes } from '../../raster/samples.js';
import { type Condition, type Expression, type LayerNode, layersOf } from '../language/condition.js';
import { finestScene, needLocator } from '../plan/grid-match.js';
import { computedOf } from '../plan/raster.js';
import { AreaFilter } from './area-filter.js';
import type { Scratch } from './cache/scratch.js';
import { compileFilter, type Filter, NO } from './conditions/filter.js';
import { FormulaView } from './formula-view.js';
import { type Piece, Planner, type Scope } from './pieces.js';
import { ReducedView } from './reductions/reduced-view.js';
import type { Share } from './run/grid-part.js';
import type { QueryRun } from './run/query-run.js';
import type { Shape } from './shape.js';
import { isMissing, loadViews, settle, viewMaker } from './views/loader.js';
import { MASK_BYTES, type ReadableView, type View } from './views/view.js';

/** Which cells a query is about, apart from the time. */
export interface Criteria {
  /** What is reported, and its name among the layers. */
  value: Expression;
  layer: string;
  /** The stored layer that leads, then the other layers and calls in the order of their naming, then any formula. */
  nodes: LayerNode[];
  /** The names of those. */
  layers: string[];
  condition: Condition;
  window?: Window;
  /** A cell must lie in all of them. */
  shapes: Shape[];
  /** Doubts about the shapes, which the answer passes on. */
  warnings: string[];
}

/** What one output wants of each page that has matches. */
export interface Reader {
  /** The views whose values it needs. */
  reads?: readonly ReadableView[];
  /** Narrows the mask, before the condition is tested, to the cells that it cares about. */
  seed?(piece: Piece): void;
  /** Gets the page's number of matches, with the selection's `mask` set. Returns true to suspend the scan. */
  visit(piece: Piece, count: number): boolean | undefined;
  /** Takes pieces that the trees have counted, in place of `visit`. */
  visitWhole?(piece: Piece): void;
}

/** Squares of this side are planned a few at a time, which bounds both a slice's work and the tiles held. */
const PLAN_SIDE = 4096;
/** Pages are read in batches that grow to this many, so that a short answer reads little and a long one seldom. */
const MAX_BATCH = 1024;
/** Reductions hold a batch's pages while they go through the scans, at up to 160 kB each. They share this many. */
const MAX_REDUCED_PAGES = 256;

/** The one evaluator: criteria over given scenes, as a mask for each page with matches. */
export class Selection {
  readonly run: QueryRun;
  /** All that it was made from, so that another thread can make it again. */
  readonly criteria: Criteria;
  readonly scenes: readonly Scene[];
  /** Set when threads split the selection: it then shows only this thread's pages. */
  share: Share | undefined;
  /** The finest scene, whose grid all columns and rows refer to. */
  readonly base: Scene;
  readonly grid: Grid;
  /** The criteria's window within the grid, if they meet. */
  readonly window: Window | undefined;
  /** A view of each layer, in the order of the criteria, and the reported layer's among them. */
  readonly views: ReadableView[];
  readonly view: ReadableView;
  /** Addresses in the kernels: the current page's matches, and room for a list of its cells. */
  readonly maskAt: number;
  readonly listAt: number;

  readonly scratch: Scratch;
  /** The views but for a formula, those that the condition tests, and those of reductions. */
  private readonly sources: View[];
  private readonly tested: View[];
  private readonly reduced: ReducedView[];
  private readonly filter: Filter;
  private readonly areas: AreaFilter[];
  private readonly planner: Planner;
  private readonly maxBatch: number;
  private batch: number = 8;

  constructor(run: QueryRun, criteria: Criteria, scenes: readonly Scene[], base: Scene = finestScene(scenes)) {
    const { layer, layers, condition, window, shapes } = criteria;
    this.criteria = criteria;
    this.scenes = scenes;
    const { kernels, explain } = run;
    const scratch = run.cache.scratch();
    this.scratch = scratch;
    this.run = run;
    this.base = base;
    this.grid = this.base.grid;
    const extent = { col: 0, row: 0, width: this.grid.width, height: this.grid.height };
    this.window = overlap(window ?? extent, extent);
    this.maskAt = scratch.allocate(MASK_BYTES);
    this.listAt = scratch.allocate(2 * PAGE_CELLS + 2);
    const makeView = viewMaker(run, this.base);
    this.sources = scenes.flatMap((scene) => {
      const computed = computedOf(scene);
      if (computed?.kind !== 'reduction') return computed ? [] : [makeView(scene, scratch)];
      return [new ReducedView(scene, { ...computed, run, grid: this.grid, makeView }, scratch, condition)];
    });
    this.reduced = this.sources.filter((source) => source instanceof ReducedView);
    const view = (name: string): View => this.sources[layers.indexOf(name)];
    this.views = scenes.map(
      (scene, i) => this.sources[i] ?? new FormulaView(scene, criteria.value, { kernels, scratch, view }),
    );
    this.view = this.views[layers.indexOf(layer)];
    this.tested = layersOf(condition).map(view);
    this.filter = compileFilter(condition, { kernels, scratch, explain, view, spare: [], spareMasks: [] });
    this.areas = shapes.map((shape) => new AreaFilter(shape, needLocator(this.base, 'a bbox or a geometry')));
    const stored = scenes.filter((scene) => !computedOf(scene));
    const pageBytes = stored.reduce((sum, { scale }) => sum + PAGE_CELLS * sampleBytes(scale.sampleType), 0);
    const most = Math.min(MAX_BATCH, run.cache.arena.fillBytes / pageBytes, MAX_REDUCED_PAGES / this.reduced.length);
    this.maxBatch = Math.ceil(most);
    this.planner = new Planner(this.filter, this.tested, this.areas, extent);
  }

  /** Whether some of its pages are computed from many scans. */
  get hasReduction(): boolean {
    return this.reduced.length > 0;
  }

  /** The views whose values a cell's `values` shows. A layer that keeps only bins has none, and a formula is the `value`. */
  get shownViews(): ReadableView[] {
    return this.sources.filter((view) => !view.scene.scale.edges);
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

  /** The current page's values, by Morton index, of a view that the reader reads. */
  values(view: ReadableView = this.view): Float64Array {
    return new Float64Array(this.run.kernels.buffer, view.valuesAt, PAGE_CELLS);
  }

  /** Shows the reader every page with matches, in Morton order. */
  async each(reader: Reader, scope?: Partial<Scope>): Promise<void> {
    // Nothing will stop it early, so there is no point in reading little at first.
    this.batch = this.maxBatch;
    for await (const _ of this.scan(reader, scope));
  }

  /** As `each`, but yields whenever the reader suspends it. */
  async *scan(reader: Reader, scope: Partial<Scope> = {}): AsyncGenerator<void> {
    for await (const pieces of this.plan({ ...scope, whole: Boolean(reader.visitWhole) })) {
      yield* this.evaluate(pieces, reader, scope.window);
    }
  }

  /** The pieces that the trees leave, in Morton order, some at a time. */
  async *plan({ window: part, from = 0, whole = false }: Partial<Scope> = {}): AsyncGenerator<Piece[]> {
    const window = this.within(part);
    // Any size above a tile's asks for the scene's own range, which costs no reading.
    for (const view of this.tested) view.probe(0, 0, Infinity);
    if (!window || this.filter.verdict() === NO) return;
    const side = Math.min(PLAN_SIDE, coveringSide(this.grid.width, this.grid.height));
    const squares: [number, number][] = [];
    for (let row = window.row & -side; row < window.row + window.height; row += side) {
      for (let col = window.col & -side; col < window.col + window.width; col += side) squares.push([col, row]);
    }
    squares.sort((a, b) => morton(...a) - morton(...b));
    // Several at once are read side by side, but following an outline through them would make too long a slice.
    const group = this.areas.length > 0 ? 1 : 4;
    for (let next = 0; next < squares.length; next += group) {
      for (const view of this.sources) view.release();
      const taken = squares.slice(next, next + group);
      yield await this.settle(() => this.planner.plan(taken, side, { window, from, whole, share: this.share }));
    }
  }

  /** Shows the reader those of the pieces that have matches, in the order given. */
  async *evaluate(pieces: readonly Piece[], reader: Reader, part?: Window): AsyncGenerator<void> {
    const { run } = this;
    const window = this.within(part) as Window;
    for (let next = 0; next < pieces.length; ) {
      const taken = pieces.slice(next, next + this.batch);
      next += taken.length;
      this.batch = Math.min(4 * this.batch, this.maxBatch);
      for (const view of this.sources) view.release();
      for (const view of this.reduced) view.pagesAhead = pieces.length - next;
      const wanted = taken.filter((one) => this.prepare(one, reader));
      if (isMissing(this.sources)) await loadViews(run, this.sources, 0);
      for (const piece of wanted) {
        if (run.due) await run.pause();
        if (reader.visitWhole && piece.count >= 0) {
          reader.visitWhole(piece);
          continue;
        }
        let count = this.select(piece, reader, window);
        // Nothing may come between a selection and its visit: other queries use the same memory.
        for (let attempt = 0; isMissing(this.sources); attempt++) {
          await loadViews(run, this.sources, attempt);
          count = this.select(piece, reader, window);
        }
        if (count > 0 && reader.visit(piece, count)) yield;
      }
    }
  }

  /** Does a step that probes the views, loading what it missed and doing it again until it misses nothing. */
  settle<T>(step: () => T): Promise<T> {
    return settle(this.run, this.sources, step);
  }

  private within(part: Window | undefined): Window | undefined {
    return part && this.window ? overlap(part, this.window) : this.window;
  }

  /** Asks for a piece's pages, unless the trees' lower levels rule it out, and tells whether it is still wanted. */
  private prepare({ col, row, full, count }: Piece, { reads, visitWhole }: Reader): boolean {
    if (visitWhole && count >= 0) return true;
    if (!full) {
      let isCold = false;
      for (const view of this.tested) isCold ||= !view.hasPage(col, row);
      // A head that has been let go reads as empty, which proves nothing.
      if (isCold && !this.planner.mayMatch(col, row, PAGE) && !this.tested.some((view) => view.lacksHead)) return false;
      if (isCold) for (const view of this.tested) view.wantPage(col, row);
    }
    if (reads) for (const view of reads) view.wantPage(col, row);
    return true;
  }

  /** Sets the mask to a page's matches, reads their values if asked to, and counts them. */
  private select(piece: Piece, reader: Reader, window: Window): number {
    const { col, row, sides } = piece;
    const { maskAt } = this;
    const { call, buffer } = this.run.kernels;
    this.scratch.claim();
    const left = window.col - col;
    const top = window.row - row;
    call.rectangleMask(maskAt, left, top, left + window.width, top + window.height);
    reader.seed?.(piece);
    if (!piece.full) this.filter.keep(col, row, maskAt);
    for (let i = 0; i < sides.length; i++) {
      const side = sides[i];
      if (typeof side !== 'boolean')
        this.areas[i].keep(new Uint16Array(buffer, maskAt, MASK_BYTES / 2), 0, col, row, PAGE, side);
    }
    const count = call.countMask(maskAt);
    if (count > 0 && reader.reads) for (const view of reader.reads) view.readValues(col, row, maskAt);
    return count;
  }
}
