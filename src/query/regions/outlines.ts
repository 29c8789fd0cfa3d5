// From runs to rings on the grid.
//
// Edge 2r is the left end of run r and points down; edge 2r + 1 is its right end and points up. Along the line between
// two rows, the ends of both rows' runs pair off in order, and each pair is one horizontal stretch of an outline.
import type { QueryRun } from '../evaluator/query-run.js';
import { label } from './labels.js';
import type { Runs } from './runs.js';

/** The corners of a ring as col, row, col, row..., not closed. */
export type GridRing = number[];
/** The outer ring, then the holes. */
export type GridPolygon = GridRing[];

/**
 * A valid polygon's inside is connected along edges, and its rings do not touch themselves. So there is a polygon for
 * each 4-connected part, and where a part meets itself at a corner, the rings turn round the gaps and not the cells.
 */
export class Outlines {
  private readonly runs: Runs;
  private readonly parts: Int32Array;
  /** The edge that follows each edge; -1 once it has been traced. */
  private readonly following: Int32Array;

  private constructor(runs: Runs, parts: Int32Array) {
    this.runs = runs;
    this.parts = parts;
    this.following = new Int32Array(2 * runs.count);
  }

  static async of(run: QueryRun, runs: Runs): Promise<Outlines> {
    const outlines = new Outlines(runs, (await label(run, runs, 4)).labels);
    const { first } = runs;
    for (let row = 0; row <= first.length; row++) {
      outlines.link(row > 0 ? 2 * first[row - 1] : -2, row < first.length ? 2 * first[row] : -2);
      if (row % 16 === 0 && run.due) await run.pause();
    }
    return outlines;
  }

  /** The polygons of a region, whose runs are given row by row. */
  async trace(run: QueryRun, members: Int32Array): Promise<GridPolygon[]> {
    const polygons = new Map<number, GridPolygon>();
    for (let i = 0; i < members.length; i++) {
      const member = members[i];
      if (this.following[2 * member] >= 0) {
        // A part's first edge is on its outer ring.
        const ring = this.ring(2 * member);
        if (!polygons.get(this.parts[member])?.push(ring)) polygons.set(this.parts[member], [ring]);
      }
      if (i % 1024 === 1023 && run.due) await run.pause();
    }
    return [...polygons.values()];
  }

  private column(edge: number): number {
    return edge < 0 ? 2 ** 30 : edge & 1 ? this.runs.end[edge >> 1] : this.runs.start[edge >> 1];
  }

  private link(firstAbove: number, firstBelow: number): void {
    const { parts, following } = this;
    const { next } = this.runs;
    let above = firstAbove;
    let below = firstBelow;
    for (let waiting = -1; above >= 0 || below >= 0; ) {
      const gap = this.column(above) - this.column(below);
      const isCorner = gap === 0 && (above ^ below) & 1;
      const takesAbove = isCorner ? (parts[above >> 1] === parts[below >> 1]) !== Boolean(above & 1) : gap <= 0;
      const edge = takesAbove ? above : below;
      const after = edge & 1 ? 2 * next[edge >> 1] : edge + 1;
      if (takesAbove) above = after;
      else below = after;
      if (waiting < 0) waiting = edge;
      else {
        const arrives = takesAbove !== Boolean(edge & 1);
        following[arrives ? edge : waiting] = arrives ? waiting : edge;
        waiting = -1;
      }
    }
  }

  private ring(first: number): GridRing {
    const { following } = this;
    const ring: GridRing = [];
    for (let edge = first; following[edge] >= 0; ) {
      const after = following[edge];
      const from = this.column(edge);
      const to = this.column(after);
      const row = this.runs.row[edge >> 1] + (edge & 1 ? 0 : 1);
      if (from !== to) ring.push(from, row, to, row);
      following[edge] = -1;
      edge = after;
    }
    return ring;
  }
}
