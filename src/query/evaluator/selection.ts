import { coveringSide, morton, PAGE, PAGE_CELLS } from '../../bmmq/morton.js';
import type { Scene } from '../../catalog/scene.js';
import { IsoquadError } from '../../errors/errors.js';
import { type Grid, overlap, sameGrid, type Window } from '../../raster/grid.js';
import { sampleBytes } from '../../raster/samples.js';
import { type Condition, layersOf } from '../language/condition.js';
import { AreaFilter } from '../places/area-filter.js';
import { cellMap, finestScene, needLocator } from '../places/grid-match.js';
import type { Shape } from '../places/shape.js';
import { compileFilter, type Filter, NO } from './filter.js';
import { type Piece, Planner, type Scope } from './planner.js';
import type { QueryRun } from './query-run.js';
import { ResampledView } from './resampled-view.js';
import { SceneView } from './scene-view.js';
import type { Scratch } from './scratch.js';
import type { Share } from './share.js';
import { MASK_BYTES, type View } from './view.js';

/** Which cells a query is about, apart from the time. */
export interface Criteria {
  /** The layer whose values are reported. */
  layer: string;
  /** All the layers, in the order in which they were named. */
  layers: string[];
  condition: Condition;
  window?: Window;
  /** A cell must lie in all of them. */
  shapes: Shape[];
}

/** What one output wants of each page that has matches. */
export interface Reader {
  /** The views whose values it needs. */
  reads?: readonly View[];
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
/** A step that still misses something after this many loads is losing its pages as fast as it gets them. */
const MAX_LOADS = 100;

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
  readonly views: View[];
  readonly view: View;
  /** Addresses in the kernels: the current page's matches, and room for a list of its cells. */
  readonly maskAt: number;
  readonly listAt: number;

  private readonly scratch: Scratch;
  private readonly tested: View[];
  private readonly filter: Filter;
  private readonly areas: AreaFilter[];
  private readonly planner: Planner;
  private readonly maxBatch: number;
  private batch: number = 8;

  constructor(run: QueryRun, criteria: Criteria, scenes: readonly Scene[]) {
    const { layer, layers, condition, window, shapes } = criteria;
    this.criteria = criteria;
    this.scenes = scenes;
    const { kernels, explain } = run;
    const scratch = run.cache.scratch();
    this.scratch = scratch;
    this.run = run;
    this.base = finestScene(scenes);
    this.grid = this.base.grid;
    const extent = { col: 0, row: 0, width: this.grid.width, height: this.grid.height };
    this.window = overlap(window ?? extent, extent);
    this.maskAt = scratch.allocate(MASK_BYTES);
    this.listAt = scratch.allocate(2 * PAGE_CELLS + 2);
    this.views = scenes.map((scene) => {
      if (sameGrid(scene.grid, this.grid)) return new SceneView(run, scratch, scene);
      const purpose = 'comparing layers on different grids';
      return new ResampledView(
        run,
        scratch,
        scene,
        cellMap(needLocator(this.base, purpose), needLocator(scene, purpose)),
      );
    });
    const view = (name: string): View => this.views[layers.indexOf(name)];
    this.view = view(layer);
    this.tested = layersOf(condition).map(view);
    this.filter = compileFilter(condition, { kernels, scratch, explain, view, spare: [], spareMasks: [] });
    this.areas = shapes.map((shape) => new AreaFilter(shape, needLocator(this.base, 'a bbox or a geometry')));
    const pageBytes = scenes.reduce((sum, { scale }) => sum + PAGE_CELLS * sampleBytes(scale.sampleType), 0);
    this.maxBatch = Math.min(MAX_BATCH, Math.ceil(run.cache.arena.fillBytes / pageBytes));
    this.planner = new Planner(this.filter, this.tested, this.areas, extent);
  }

  /** The current page's matches as Morton indexes. Good until the next list. */
  cells(): Uint16Array {
    const { buffer, call } = this.run.kernels;
    return new Uint16Array(buffer, this.listAt, call.listCells(this.maskAt, this.listAt));
  }

  /** The same as runs: a start and an end for each. */
  runs(): Uint16Array {
    const { buffer, call } = this.run.kernels;
    return new Uint16Array(buffer, this.listAt, call.listRuns(this.maskAt, this.listAt));
  }

  /** The current page's values, by Morton index, of a view that the reader reads. */
  values(view: View = this.view): Float64Array {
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
      for (const view of this.views) view.release();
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
      for (const view of this.views) view.release();
      const wanted = taken.filter((one) => this.prepare(one, reader));
      if (this.isMissing()) await this.load(0);
      for (const piece of wanted) {
        if (run.due) await run.pause();
        if (reader.visitWhole && piece.count >= 0) {
          reader.visitWhole(piece);
          continue;
        }
        let count = this.select(piece, reader, window);
        // Nothing may come between a selection and its visit: other queries use the same memory.
        for (let attempt = 0; this.isMissing(); attempt++) {
          await this.load(attempt);
          count = this.select(piece, reader, window);
        }
        if (count > 0 && reader.visit(piece, count)) yield;
      }
    }
  }

  /** Does a step that probes the views, loading what it missed and doing it again until it misses nothing. */
  async settle<T>(step: () => T): Promise<T> {
    if (this.run.due) await this.run.pause();
    for (let attempt = 0; ; attempt++) {
      const result = step();
      if (!this.isMissing()) return result;
      await this.load(attempt);
    }
  }

  private async load(attempt: number): Promise<void> {
    if (attempt > MAX_LOADS) {
      const message = 'The cache is too small for the queries that are running. Try again, or raise the cache setting.';
      throw new IsoquadError('unavailable', 'cache-too-small', message);
    }
    if (this.run.due) await this.run.pause();
    await Promise.all(this.views.map((view) => view.load()));
  }

  private within(part: Window | undefined): Window | undefined {
    return part && this.window ? overlap(part, this.window) : this.window;
  }

  private isMissing(): boolean {
    for (const view of this.views) if (view.missing) return true;
    return false;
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
