// From runs to rings on the grid.
//
// Edge 2r is the left end of run r and points down; edge 2r + 1 is its right end and points up. Along the line between
// two rows, the ends of both rows' runs pair off in order, and each pair is one horizontal stretch of an outline.
import type { QueryRun } from '../../evaluator/run/query-run.js';
import { apart, joinRows } from './labels.js';
import { eachRow, type LabelledRuns } from './runs.js';

/** The corners of a ring as col, row, col, row..., not closed. */
export type GridRing = number[];

/** What a refusal for want of memory names. */
export const OUTLINES = 'the outlines, which outlines=false leaves out';

const NONE = -1;

/**
 * A valid polygon's inside is connected along edges, and its rings do not touch themselves. So there is a polygon for
 * each 4-connected part, and where a part meets itself at a corner, the rings turn round the gaps and not the cells.
 * A ring is known by the first run whose left end is on it, and a part by its outer ring. Corners are listed only on demand.
 */
export class Outlines {
  private readonly runs: LabelledRuns;
  private readonly rows: Int32Array;
  /** The part of each run. */
  private readonly parts: Int32Array;
  /** The edge that follows each edge. */
  private readonly following: Int32Array;
  /** Chains: the first part of each region, the part after each part, and the hole after each ring of a part. */
  private readonly firstPart: Int32Array;
  private readonly nextPart: Int32Array;
  private readonly nextHole: Int32Array;

  private constructor(runs: LabelledRuns, regions: number) {
    const { length } = runs.start;
    this.runs = runs;
    this.rows = new Int32Array(length);
    this.parts = apart(length);
    this.following = new Int32Array(2 * length);
    this.firstPart = new Int32Array(regions).fill(NONE);
    this.nextPart = new Int32Array(length);
    this.nextHole = new Int32Array(length).fill(NONE);
  }

  static async of(run: QueryRun, runs: LabelledRuns, regions: number): Promise<Outlines> {
    const { first, labels } = runs;
    run.memory.take(25 * labels.length + 4 * regions, OUTLINES);
    const outlines = new Outlines(runs, regions);
    const { rows, parts } = outlines;
    await eachRow(run, runs, (row) => {
      rows.fill(row, first[row], first[row + 1]);
      if (row > 0) joinRows(runs, parts, row - 1, row, 4);
    });
    for (let i = 0; i < parts.length; i++) parts[i] = parts[parts[i]];
    await eachRow(run, runs, (row) => {
      outlines.link(first[Math.max(0, row - 1)], first[row], first[row + 1]);
      const below = first[row + 1];
      if (row + 2 === first.length || first[row + 2] === below) outlines.link(first[row], below, below);
    });
    await outlines.chainRings(run);
    return outlines;
  }

  *partsOf(region: number): Generator<number> {
    for (let part = this.firstPart[region]; part !== NONE; part = this.nextPart[part]) yield part;
  }

  *holesOf(part: number): Generator<number> {
    for (let hole = this.nextHole[part]; hole !== NONE; hole = this.nextHole[hole]) yield hole;
  }

  corners(ring: number): GridRing {
    const { following, rows } = this;
    const corners: GridRing = [];
    let edge = 2 * ring;
    do {
      const after = following[edge];
      const from = this.column(edge);
      const to = this.column(after);
      const row = rows[edge >> 1] + (edge & 1 ? 0 : 1);
      if (from !== to) corners.push(from, row, to, row);
      edge = after;
    } while (edge !== 2 * ring);
    return corners;
  }

  /** Some rings, with those of the same part that touch them at a corner, directly or through others. */
  async touching(run: QueryRun, rings: readonly number[]): Promise<Set<number>> {
    const { following } = this;
    const found = new Set<number>();
    const seen = new Set<number>();
    for (const waiting = rings.map((ring) => 2 * ring); waiting.length > 0; ) {
      let ring = Infinity;
      for (let edge = waiting.pop() as number; !seen.has(edge); edge = following[edge]) {
        if (seen.add(edge).size % 1024 === 0) {
          run.memory.take(1024 * 48, OUTLINES);
          if (run.due) await run.pause();
        }
        if (!(edge & 1)) ring = Math.min(ring, edge >> 1);
        for (const step of [-1, 1]) {
          const other = this.diagonal(edge, step);
          if (other !== NONE) waiting.push(other);
        }
      }
      if (ring < Infinity) found.add(ring);
    }
    return found;
  }

  private column(edge: number): number {
    return edge & 1 ? this.runs.end[edge >> 1] : this.runs.start[edge >> 1];
  }

  /** The edge of the same part, a row up or down, that faces the other way in the same column. */
  private diagonal(edge: number, step: number): number {
    const { first } = this.runs;
    const row = this.rows[edge >> 1] + step;
    if (row < 0 || row >= first.length - 1) return NONE;
    const column = this.column(edge);
    for (let low = 2 * first[row], high = 2 * first[row + 1]; low < high; ) {
      const middle = (low + high) >> 1;
      const gap = this.column(middle) - column;
      if (gap === 0) return (middle ^ edge) & 1 && this.parts[middle >> 1] === this.parts[edge >> 1] ? middle : NONE;
      if (gap < 0) low = middle + 1;
      else high = middle;
    }
    return NONE;
  }

  /** Pairs off the ends of two rows: the runs from `upper` to `lower`, and those from `lower` to `end`. */
  private link(upper: number, lower: number, end: number): void {
    const { parts, following } = this;
    let above = 2 * upper;
    let below = 2 * lower;
    for (let waiting = NONE; above < 2 * lower || below < 2 * end; ) {
      const gap = above === 2 * lower ? 1 : below === 2 * end ? -1 : this.column(above) - this.column(below);
      const isCorner = gap === 0 && (above ^ below) & 1;
      const takesAbove = isCorner ? (parts[above >> 1] === parts[below >> 1]) !== Boolean(above & 1) : gap <= 0;
      const edge = takesAbove ? above++ : below++;
      if (waiting === NONE) waiting = edge;
      else {
        const arrives = takesAbove !== Boolean(edge & 1);
        following[arrives ? edge : waiting] = arrives ? waiting : edge;
        waiting = NONE;
      }
    }
  }

  private async chainRings(run: QueryRun): Promise<void> {
    const { runs, parts, following, firstPart, nextPart, nextHole } = this;
    const isLater = new Uint8Array(parts.length);
    await eachRow(run, runs, (row) => {
      for (let ring = runs.first[row]; ring < runs.first[row + 1]; ring++) {
        if (isLater[ring]) continue;
        for (let edge = following[2 * ring]; edge !== 2 * ring; edge = following[edge])
          if (!(edge & 1)) isLater[edge >> 1] = 1;
      }
    });
    // From the end, so that each chain is in the order of the rows.
    for (let ring = parts.length - 1; ring >= 0; ring--) {
      if (isLater[ring]) continue;
      const part = parts[ring];
      if (part === ring) {
        nextPart[part] = firstPart[runs.labels[part]];
        firstPart[runs.labels[part]] = part;
      } else {
        nextHole[ring] = nextHole[part];
        nextHole[part] = ring;
      }
    }
  }
}
