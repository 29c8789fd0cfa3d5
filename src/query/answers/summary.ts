import { mortonCol, mortonRow, squareAt } from '../../bmmq/morton.js';
import type { GroundArea } from '../../raster/area.js';
import type { Piece } from '../evaluator/planner.js';
import type { Selection } from '../evaluator/selection.js';

export interface Summary {
  count: number;
  min: number;
  max: number;
  sum: number;
  /** Of the deviations from the mean. */
  squares: number;
  areaKm2: number;
}

/** Shows the values of each page's matches, packed together. The selection must leave out cells without a value. */
export function eachValues(selection: Selection, take: (values: Float64Array, piece: Piece) => void): Promise<void> {
  const { kernels } = selection.run;
  const { valuesAt } = selection.view;
  return selection.each({
    reads: [selection.view],
    visit(piece) {
      take(
        new Float64Array(kernels.buffer, valuesAt, kernels.call.packValues(valuesAt, selection.maskAt, valuesAt)),
        piece,
      );
      return false;
    },
  });
}

function pageArea(runs: Uint16Array, { col, row }: Piece, area: GroundArea): number {
  let total = 0;
  for (let i = 0; i < runs.length; i += 2) {
    for (let cell = runs[i], size = 0; cell < runs[i + 1]; cell += size * size) {
      size = squareAt(cell, runs[i + 1]);
      total += area(col + mortonCol(cell), row + mortonRow(cell), size, size);
    }
  }
  return total;
}

export async function summarize(selection: Selection, area?: GroundArea): Promise<Summary> {
  const { kernels } = selection.run;
  const total: Summary = { count: 0, min: Infinity, max: -Infinity, sum: 0, squares: 0, areaKm2: 0 };
  await eachValues(selection, (values, piece) => {
    kernels.call.summarizeValues(values.byteOffset, values.length, selection.listAt);
    const [min, max, sum, squares] = new Float64Array(kernels.buffer, selection.listAt, 4);
    // Chan's way of joining two groups, which does not cancel as a sum of raw squares does.
    const gap = total.count > 0 ? sum / values.length - total.sum / total.count : 0;
    total.squares += squares + (gap * gap * total.count * values.length) / (total.count + values.length);
    total.count += values.length;
    total.sum += sum;
    total.min = Math.min(total.min, min);
    total.max = Math.max(total.max, max);
    if (area) total.areaKm2 += pageArea(selection.runs(), piece, area);
  });
  return total;
}

/** Rounding in a long sum must not carry the mean of equal values away from them. */
export function meanOf({ count, sum, min, max }: Pick<Summary, 'count' | 'sum' | 'min' | 'max'>): number | null {
  return count > 0 ? Math.max(min, Math.min(max, sum / count)) : null;
}

export function roundArea(km2: number): number {
  return Number(km2.toPrecision(7));
}
