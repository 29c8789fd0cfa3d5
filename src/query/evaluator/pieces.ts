import { morton, PAGE } from '../../bmmq/morton.js';
import type { Window } from '../../raster/grid.js';
import type { AreaFilter, Side } from '../../raster/places/area-filter.js';
import { mayHoldOnNodata, type Test } from '../plan/bounds/condition-test.js';
import { NO, YES } from '../plan/bounds/verdict.js';
import { descend, ENTER, InputBounds, PASS } from './conditions/descent.js';
import { type GridPart, isElsewhere } from './run/grid-part.js';
import type { View, Viewing } from './views/view.js';

/** A square that the trees could not rule out: a page, or something larger whose matches are already counted. */
export interface Piece {
  col: number;
  row: number;
  size: number;
  /** Whether the condition holds for every cell, so that no page need be read to test it. */
  full: boolean;
  /** Whether the window and the areas hold all its cells. */
  inside: boolean;
  /** The number of matches if the trees tell it, else -1. */
  count: number;
  /** For each area, true or the edges that may run through the piece. */
  sides: readonly Side[];
}

export interface Scope {
  /** Within the grid. */
  window: Window;
  /** Leaves out pieces that end at or before this Morton index. */
  from: number;
  /** Lets pieces that are already counted be larger than a page. */
  whole: boolean;
}

/**
 * A tree has about as many bytes as one page in 32. So a question about a few pages of a large grid, such as a point,
 * reads less if it goes straight to those pages.
 */
const MAX_DIRECT_PAGES = 4;
const GRID_PAGES_PER_DIRECT_PAGE = 32;

const pagesAlong = (start: number, length: number): number => ((start + length - 1) >> 7) - (start >> 7) + 1;
const pagesOf = ({ col, row, width, height }: Window): number => pagesAlong(col, width) * pagesAlong(row, height);

/** Descends the trees of all the condition's layers together, with the areas' outlines, as far as pages. */
export class PieceFinder {
  private readonly test: Test;
  private readonly views: readonly View[];
  private readonly bounds: InputBounds;
  private readonly areas: readonly AreaFilter[];
  private readonly extent: Window;
  private readonly part: GridPart | undefined;
  /** The one input whose valid cells are the matches where the verdict is yes, or -1. */
  private readonly onlyInput: number;
  /** Whether the search under way leaves the trees alone. */
  private isDirect: boolean = false;

  constructor(viewing: Viewing, test: Test, views: readonly View[], areas: readonly AreaFilter[], extent: Window) {
    this.test = test;
    this.views = views;
    this.bounds = new InputBounds(viewing, views.length, test.inputs);
    this.areas = areas;
    this.extent = extent;
    this.part = viewing.part;
    this.onlyInput = test.inputs.length === 1 && !mayHoldOnNodata(test) ? test.inputs[0] : -1;
  }

  /** Whether the rasters' own extremes, which cost no reading, rule out every cell. */
  get isHopeless(): boolean {
    this.bounds.moveTo(this.views, 0, 0, Infinity);
    return this.test.verdict(this.bounds.all) === NO;
  }

  /** The pieces of aligned squares, each in Morton order. It is a step for the loader. */
  find(corners: readonly [col: number, row: number][], side: number, { window, from, whole }: Scope): Piece[] {
    const { test, views, bounds, areas, part, onlyInput } = this;
    const { width, height } = this.extent;
    const directPages = Math.floor(pagesOf(this.extent) / GRID_PAGES_PER_DIRECT_PAGE);
    const isDirect = pagesOf(window) <= Math.min(MAX_DIRECT_PAGES, directPages);
    this.isDirect = isDirect;
    const { col: left, row: top } = window;
    const [windowRight, windowBottom] = [left + window.width, top + window.height];
    // A reduction's tree speaks only for its thread's part, so no piece may reach beyond that.
    const largest = whole ? (part?.side ?? Infinity) : PAGE;
    const pieces: Piece[] = [];
    /** What was left undecided for the square of each size that the descent is in. */
    const sidesIn = new Map<number, readonly Side[]>([[2 * side, areas.map((area) => area.edges)]]);
    const none: Side[] = [];

    const visit = (col: number, row: number, size: number): number => {
      const right = Math.min(col + size, width);
      const bottom = Math.min(row + size, height);
      if (col >= windowRight || right <= left || row >= windowBottom || bottom <= top) return PASS;
      if (isElsewhere(part, col, row, size) || (from > 0 && morton(col, row) + size * size <= from)) return PASS;
      if (!bounds.moveTo(views, col, row, isDirect ? Infinity : size)) return PASS;
      const verdict = test.verdict(bounds.all);
      if (verdict === NO) return PASS;

      let sides: readonly Side[] = none;
      let inside = col >= left && right <= windowRight && row >= top && bottom <= windowBottom;
      if (areas.length > 0) {
        const outer = sidesIn.get(2 * size) as Side[];
        sides = outer.map((one, i) => (typeof one === 'boolean' ? one : areas[i].side(col, row, size, one)));
        if (sides.includes(false)) return PASS;
        inside &&= sides.every((one) => one === true);
        sidesIn.set(size, sides);
      }
      const cells = (right - col) * (bottom - row);
      const isSure = verdict === YES && !isDirect;
      const full = isSure ? bounds.areValid(views, col, row, size, cells) : verdict === YES && test.inputs.length === 0;
      let count = full && inside ? cells : -1;
      if (isSure && !full && inside && onlyInput >= 0) count = views[onlyInput].validCells(col, row, size);
      if (size > PAGE && (count < 0 || size > largest)) return ENTER;
      pieces.push({ col, row, size, full, inside, count, sides });
      return PASS;
    };
    for (const [col, row] of corners) descend(col, row, side, visit);
    return pieces;
  }

  /** Whether the trees' lower levels leave a page worth reading. */
  mayMatch(col: number, row: number): boolean {
    return this.isDirect || this.bounds.mayHoldIn(this.views, this.test.verdict, col, row);
  }
}
