// The ground under runs of cells.
//
// On a satellite's grid, measuring each run was the largest cost of finding regions. A cell's area changes smoothly, so
// each square of the grid gets a polynomial, once. Squares that it does not fit, near the limb, are still measured.
import { type GroundArea, groundArea } from '../../../raster/area.js';
import type { Locator } from '../../../raster/locator.js';

/** The km² under the cells of a row from `start` up to `end`. */
export type RunArea = (row: number, start: number, end: number) => number;

const MAX_SQUARES_ACROSS = 256;
/** The share of a cell's area by which a polynomial may miss at the corners of its square. */
const TOLERANCE = 1e-4;
/** A square has its state, and then nine coefficients: those of 1, y and y² for each of 1, x and x². */
const STRIDE = 10;
const [UNKNOWN, FITTED, ROUGH] = [0, 1, 2];

const known = new WeakMap<Locator, RunArea>();

/** The coefficients of the parabola through three values that lie `step` apart, about the middle one. */
function parabola([before, middle, after]: number[], step: number): number[] {
  return [middle, (after - before) / (2 * step), (after + before - 2 * middle) / (2 * step * step)];
}

/** The sum over `count` cells whose middle is at x, y from the middle of the square. */
function integrate(table: Float64Array, at: number, x: number, y: number, count: number): number {
  const constant = table[at + 1] + y * (table[at + 2] + y * table[at + 3]);
  const linear = table[at + 4] + y * (table[at + 5] + y * table[at + 6]);
  const square = table[at + 7] + y * (table[at + 8] + y * table[at + 9]);
  return count * (constant + linear * x + square * (x * x + (count * count - 1) / 12));
}

function fittedArea({ grid: { width, height } }: Locator, area: GroundArea): RunArea {
  const bits = Math.max(5, Math.ceil(Math.log2(Math.max(width, height) / MAX_SQUARES_ACROSS)));
  const [side, half, across] = [1 << bits, 1 << (bits - 1), (width >> bits) + 1];
  const table = new Float64Array(STRIDE * across * ((height >> bits) + 1));

  function fit(at: number, col: number, row: number): void {
    table[at] = ROUGH;
    if (col + half > width || row + half > height) return;
    const step = (3 * side) / 8;
    const offsets = [-step, 0, step];
    const cell = (x: number, y: number): number => area(col + x, row + y, 1, 1);
    const rows = offsets.map((y) =>
      parabola(
        offsets.map((x) => cell(x, y)),
        step,
      ),
    );
    table.set(
      [0, 1, 2].flatMap((power) =>
        parabola(
          rows.map((terms) => terms[power]),
          step,
        ),
      ),
      at + 1,
    );
    const ends = [-half, half - 1];
    const fits = (x: number, y: number): boolean =>
      Math.abs(integrate(table, at, x, y, 1) / cell(x, y) - 1) < TOLERANCE;
    if (ends.every((x) => ends.every((y) => fits(x, y)))) table[at] = FITTED;
  }

  return (row, start, end) => {
    const middleRow = (row & -side) + half;
    let total = 0;
    for (let from = start, to = 0; from < end; from = to) {
      const middleCol = (from & -side) + half;
      const at = STRIDE * ((row >> bits) * across + (from >> bits));
      to = Math.min(end, middleCol + half);
      if (table[at] === UNKNOWN) fit(at, middleCol, middleRow);
      total +=
        table[at] === FITTED
          ? integrate(table, at, (from + to - 1) / 2 - middleCol, row - middleRow, to - from)
          : area(from, row, to - from, 1);
    }
    return total;
  };
}

/** It is kept with the locator, so that what it has measured serves the next scan too. */
export function runArea(locator: Locator): RunArea {
  const { cut } = locator.grid;
  if (cut && locator.whole?.fixedGrid) {
    // The squares are those of the whole, so that a region's area does not depend on how its scene was cut.
    const ofWhole = runArea(locator.whole);
    return (row, start, end) => ofWhole(cut.row + row, cut.col + start, cut.col + end);
  }
  let found = known.get(locator);
  if (!found) {
    const area = groundArea(locator);
    found = locator.fixedGrid ? fittedArea(locator, area) : (row, start, end) => area(start, row, end - start, 1);
    known.set(locator, found);
  }
  return found;
}
