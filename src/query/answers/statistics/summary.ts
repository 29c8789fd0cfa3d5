import { morton, mortonCol, mortonRow, squareAt } from '../../../bmmq/morton.js';
import { type GroundArea, groundArea } from '../../../raster/area.js';
import type { Piece } from '../../evaluator/pieces.js';
import type { Selection } from '../../evaluator/selection.js';
import { placeTask, splitByPlace } from '../../evaluator/split.js';
import { needLocator } from '../../plan/rasters/grid-match.js';

export interface Summary {
  count: number;
  min: number;
  max: number;
  sum: number;
  /** Of the deviations from the mean. */
  squares: number;
  areaKm2: number;
}

export function emptySummary(): Summary {
  return { count: 0, min: Infinity, max: -Infinity, sum: 0, squares: 0, areaKm2: 0 };
}

/** Chan's way of joining two groups, which does not cancel as a sum of raw squares does. */
export function addSummary(total: Summary, part: Summary): void {
  const gap = total.count > 0 ? part.sum / part.count - total.sum / total.count : 0;
  total.squares += part.squares + (gap * gap * total.count * part.count) / (total.count + part.count);
  total.count += part.count;
  total.sum += part.sum;
  total.min = Math.min(total.min, part.min);
  total.max = Math.max(total.max, part.max);
  total.areaKm2 += part.areaKm2;
}

/** Shows the values of each page's matches, packed together. The selection must leave out cells without a value. */
export function eachValues(selection: Selection, take: (values: Float64Array, piece: Piece) => void): Promise<void> {
  const { kernels } = selection.run;
  const valuesAt = selection.valuesAt();
  return selection.each({
    reads: [selection.plan.value],
    visit(piece) {
      const count = kernels.call.packValues(valuesAt, selection.maskAt, valuesAt);
      take(new Float64Array(kernels.buffer, valuesAt, count), piece);
      return false;
    },
  });
}

export function areaOf(selection: Selection, isWanted: boolean | undefined): GroundArea | undefined {
  return isWanted ? groundArea(needLocator(selection.plan.base, 'area')) : undefined;
}

/** Of the cells of a mask in the current page, whose values are packed in the kernels' memory. */
export function summarizePage(
  selection: Selection,
  values: Float64Array,
  { col, row }: Piece,
  maskAt: number,
  area: GroundArea | undefined,
): Summary {
  const { kernels } = selection.run;
  kernels.call.summarizeValues(values.byteOffset, values.length, selection.listAt);
  const found = new Float64Array(kernels.buffer, selection.listAt, 4);
  const summary = { count: values.length, min: found[0], max: found[1], sum: found[2], squares: found[3], areaKm2: 0 };
  if (!area) return summary;
  const runs = selection.runs(maskAt);
  for (let i = 0; i < runs.length; i += 2) {
    for (let cell = runs[i], size = 0; cell < runs[i + 1]; cell += size * size) {
      size = squareAt(cell, runs[i + 1]);
      summary.areaKm2 += area(col + mortonCol(cell), row + mortonRow(cell), size, size);
    }
  }
  return summary;
}

/** A page's Morton index, and then the members of its summary. */
const RECORD = 7;

const PAGE_SUMMARIES = placeTask('summaries', async (selection, withArea: boolean): Promise<Float64Array> => {
  const area = areaOf(selection, withArea);
  const records: number[] = [];
  await eachValues(selection, (values, piece) => {
    const { count, min, max, sum, squares, areaKm2 } = summarizePage(selection, values, piece, selection.maskAt, area);
    records.push(morton(piece.col, piece.row), count, min, max, sum, squares, areaKm2);
  });
  return Float64Array.from(records);
});

/** Pages are joined in Morton order, so that rounding does not depend on the number of threads. */
export async function summarize(selection: Selection, withArea: boolean = false): Promise<Summary> {
  const parts = await splitByPlace(selection, PAGE_SUMMARIES, withArea);
  const places = parts.map(() => 0);
  const next = (part: number): number => parts[part][places[part]] ?? Infinity;
  const total = emptySummary();
  for (;;) {
    let first = 0;
    for (let part = 1; part < parts.length; part++) if (next(part) < next(first)) first = part;
    if (next(first) === Infinity) return total;
    const [r, at] = [parts[first], places[first]];
    addSummary(total, {
      count: r[at + 1],
      min: r[at + 2],
      max: r[at + 3],
      sum: r[at + 4],
      squares: r[at + 5],
      areaKm2: r[at + 6],
    });
    places[first] += RECORD;
  }
}

/** Rounding in a long sum must not carry the mean of equal values away from them. */
export function meanOf({ count, sum, min, max }: Pick<Summary, 'count' | 'sum' | 'min' | 'max'>): number | null {
  return count > 0 ? Math.max(min, Math.min(max, sum / count)) : null;
}

export function roundArea(km2: number): number {
  return Number(km2.toPrecision(7));
}
