// Grids whose columns or rows are unevenly spaced, such as Gaussian grids. No affine transform describes them.

/** Cells of one size. `start` is the outer edge of the first. */
export interface EvenAxis {
  start: number;
  step: number;
}

/** Cells whose centres rise or fall steadily. */
export interface UnevenAxis {
  centres: number[];
  /** Every edge, or only the two outer ones when the others lie midway between the centres. */
  edges: number[];
}

export type Axis = EvenAxis | UnevenAxis;

/** In the coordinates of the CRS. Plain JSON. */
export interface Axes {
  cols: Axis;
  rows: Axis;
  /** Set when y changes from column to column, and x from row to row. */
  turned?: true;
}

/** Converts between places along an axis, where the first cell runs from 0 to 1, and coordinates. */
export class Ruler {
  /** The coordinate at every half cell: an edge, a centre, the next edge, and so on. */
  private readonly marks: Float64Array;
  private readonly direction: number;

  constructor(axis: Axis, cells: number) {
    this.marks = new Float64Array(2 * cells + 1).map((_, half) => markOf(axis, half, cells));
    this.direction = Math.sign(this.marks[2 * cells] - this.marks[0]);
  }

  /** Beyond either end, the axis goes on at the spacing that it has there. */
  coordinate(place: number): number {
    const { marks } = this;
    const half = Math.max(0, Math.min(marks.length - 2, Math.floor(2 * place)));
    const share = 2 * place - half;
    return share === 1 ? marks[half + 1] : marks[half] + share * (marks[half + 1] - marks[half]);
  }

  place(coordinate: number): number {
    const { marks, direction } = this;
    let low = 0;
    for (let high = marks.length - 2; low < high; ) {
      const middle = (low + high + 1) >> 1;
      if ((coordinate - marks[middle]) * direction >= 0) low = middle;
      else high = middle - 1;
    }
    const beyond = coordinate - marks[low];
    // A centre may lie on its cell's edge, as at a pole, and that half of the cell then has no length.
    const length = marks[low + 1] - marks[low];
    if (length === 0) return beyond === 0 ? (low | 1) / 2 : beyond * direction * Infinity;
    return (low + beyond / length) / 2;
  }
}

function markOf(axis: Axis, half: number, cells: number): number {
  if ('step' in axis) return axis.start + (half / 2) * axis.step;
  const { centres, edges } = axis;
  const cell = half >> 1;
  if (half & 1) return centres[cell];
  if (edges.length > 2 || cell === 0) return edges[cell];
  return cell === cells ? edges[1] : (centres[cell - 1] + centres[cell]) / 2;
}

/**
 * The axis of `count` cells from the cell `first` on, of one that has `cells` cells. Past its ends an uneven axis starts
 * again, as longitudes that go round the globe do.
 */
export function cropAxis(axis: Axis, cells: number, first: number, count: number): Axis {
  if ('step' in axis) return { start: axis.start + first * axis.step, step: axis.step };
  const span = axis.edges[axis.edges.length - 1] - axis.edges[0];
  const mark = (cell: number): number => {
    const turns = cell < 0 ? -1 : cell > cells ? 1 : 0;
    return markOf(axis, 2 * (cell - turns * cells), cells) + turns * span;
  };
  const marks = (from: number, length: number): number[] => Array.from({ length }, (_, i) => mark(from + i));
  const edges = axis.edges.length > 2 ? marks(first, count + 1) : [mark(first), mark(first + count)];
  return { centres: marks(first + 0.5, count), edges };
}

export function scaleAxis(axis: Axis, factor: number): Axis {
  if ('step' in axis) return { start: axis.start * factor, step: axis.step * factor };
  return { centres: axis.centres.map((at) => at * factor), edges: axis.edges.map((at) => at * factor) };
}

/** The even axis with the same two ends. */
export function evenedOut(axis: Axis): EvenAxis {
  if ('step' in axis) return axis;
  const { centres, edges } = axis;
  return { start: edges[0], step: (edges[edges.length - 1] - edges[0]) / centres.length };
}

/** Twelve digits place a cell to a thousandth of a millimetre, and keep a scene's record short. */
const shorten = (coordinate: number): number => Number(coordinate.toPrecision(12));

/**
 * The axis through two or more centres that rise or fall steadily. `kind` says what they are in degrees. Latitudes
 * that come within a step of a pole reach it, and longitudes that come within a step of a full turn close it.
 */
export function unevenAxis(given: ArrayLike<number>, kind?: 'longitude' | 'latitude'): UnevenAxis {
  const centres = Array.from(given, shorten);
  const last = centres.length - 1;
  const outward = [centres[0] - centres[1], centres[last] - centres[last - 1]];
  let edges = [centres[0] + outward[0] / 2, centres[last] + outward[1] / 2];
  if (kind === 'latitude') {
    edges = [centres[0], centres[last]].map((lat, end) => {
      const pole = 90 * Math.sign(outward[end]);
      const toPole = (pole - lat) / outward[end];
      return toPole >= 0 && toPole < 0.9 ? pole : edges[end];
    });
  } else if (kind === 'longitude') {
    const turn = 360 * Math.sign(outward[1]);
    const rest = centres[0] + turn - centres[last];
    const steps = Math.abs(rest) / Math.max(...outward.map(Math.abs));
    if (rest * turn > 0 && steps < 1.5) edges = [centres[0] - rest / 2, centres[0] - rest / 2 + turn];
  }
  return { centres, edges };
}
