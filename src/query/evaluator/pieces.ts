import { BLOCK, morton, PAGE } from '../../bmmq/morton.js';
import type { Window } from '../../raster/grid.js';
import { MAYBE, NO, YES } from '../plan/verdict.js';
import type { AreaFilter, Side } from './area-filter.js';
import type { Filter } from './conditions/filter.js';
import { isInShare, type Share } from './run/grid-part.js';
import type { View } from './views/view.js';

/** A square that the trees could not rule out: a page, or something larger whose matches are already counted. */
export interface Piece {
  col: number;
  row: number;
  size: number;
  /** Whether the condition holds for every cell, so that no page need be read to test it. */
  full: boolean;
  /** The number of matches if the trees tell it, else -1. */
  count: number;
  /** For each area, true or the edges that may run through the piece. */
  sides: readonly Side[];
}

export interface Scope {
  /** Within the grid. */
  window: Window;
  /** Leaves out pieces that end at or before this Morton index. */
  from?: number;
  /** Lets pieces that are already counted be larger than a page. */
  whole?: boolean;
  /** Leaves out the pieces that other threads take. */
  share?: Share;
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
export class Planner {
  private readonly filter: Filter;
  private readonly views: readonly View[];
  private readonly areas: readonly AreaFilter[];
  private readonly extent: Window;
  private readonly directPages: number;
  /** Whether the plan under way leaves the trees alone. */
  private isDirect: boolean = false;

  constructor(filter: Filter, views: readonly View[], areas: readonly AreaFilter[], extent: Window) {
    this.filter = filter;
    this.views = views;
    this.areas = areas;
    this.extent = extent;
    this.directPages = Math.min(MAX_DIRECT_PAGES, Math.floor(pagesOf(extent) / GRID_PAGES_PER_DIRECT_PAGE));
  }

  /** The pieces of aligned squares, each in Morton order. Worthless if a view is then missing something. */
  plan(corners: readonly [col: number, row: number][], size: number, scope: Scope): Piece[] {
    const pieces: Piece[] = [];
    this.isDirect = pagesOf(scope.window) <= this.directPages;
    const edges = this.areas.map((area) => area.edges);
    for (const [col, row] of corners) this.descend(col, row, size, edges, scope, pieces);
    return pieces;
  }

  /** Goes on down to the blocks, to learn whether a page is worth reading. */
  mayMatch(col: number, row: number, size: number): boolean {
    if (this.isDirect) return true;
    const verdict = this.verdict(col, row, size);
    if (verdict !== MAYBE || size === BLOCK) return verdict !== NO;
    const half = size >> 1;
    for (let i = 0; i < 4; i++) if (this.mayMatch(col + (i & 1) * half, row + (i >> 1) * half, half)) return true;
    return false;
  }

  private verdict(col: number, row: number, size: number): number {
    for (const view of this.views) view.probe(col, row, this.isDirect ? Infinity : size);
    return this.filter.verdict();
  }

  private descend(col: number, row: number, size: number, outer: readonly Side[], scope: Scope, pieces: Piece[]): void {
    const { window, share } = scope;
    if (share && size <= share.side && !isInShare(share, col, row)) return;
    const right = Math.min(col + size, this.extent.width);
    const bottom = Math.min(row + size, this.extent.height);
    if (
      col >= window.col + window.width ||
      right <= window.col ||
      row >= window.row + window.height ||
      bottom <= window.row
    )
      return;
    if (scope.from && morton(col, row) + size * size <= scope.from) return;
    const verdict = this.verdict(col, row, size);
    if (verdict === NO) return;

    let sides = outer;
    let inside =
      col >= window.col &&
      right <= window.col + window.width &&
      row >= window.row &&
      bottom <= window.row + window.height;
    if (outer.length > 0) {
      sides = outer.map((side, i) => (typeof side === 'boolean' ? side : this.areas[i].side(col, row, size, side)));
      if (sides.includes(false)) return;
      inside &&= sides.every((side) => side === true);
    }
    const cells = (right - col) * (bottom - row);
    let full = verdict === YES;
    for (const view of this.views) full &&= view.valid === cells;
    const matches = full ? cells : verdict === YES && this.views.length === 1 ? this.views[0].valid : -1;
    const count = inside ? matches : -1;
    if (size === PAGE || (scope.whole && count >= 0)) {
      if (!share || isInShare(share, col, row)) pieces.push({ col, row, size, full, count, sides });
      return;
    }
    const half = size >> 1;
    for (let i = 0; i < 4; i++) this.descend(col + (i & 1) * half, row + (i >> 1) * half, half, sides, scope, pieces);
  }
}
