import { morton, mortonCol, mortonRow } from '../../bmmq/morton.js';
import type { Piece } from '../evaluator/pieces.js';
import type { QueryRun } from '../evaluator/run/query-run.js';
import type { Selection } from '../evaluator/selection.js';
import type { QueryOf } from '../language/parameters.js';
import { readQuestion, withValues } from '../language/question.js';
import { needValues } from '../plan/bounds/ranges.js';
import { type List, listAnswer, listEnd } from './list.js';
import { type AnswerBody, select } from './output/answer.js';
import { type CellWriter, TextCellWriter } from './output/cell-writer.js';
import { readCursor, writeCursor } from './output/cursor.js';
import { parquetCellWriter } from './output/parquet-cells.js';
import { bestCells, type Ranked } from './ranking.js';

/** Yields chunks, and returns the cursor's marks if there is more. */
type Listing = AsyncGenerator<Uint8Array, number[] | undefined>;

/** How many cells of a sorted stream are held at once. */
const RANKED_BATCH = 100_000;

async function* inMortonOrder(
  selection: Selection,
  writer: CellWriter,
  limit: number,
  [from]: number[] = [0],
): Listing {
  let left = limit;
  let next: number | undefined;
  const visit = ({ col, row }: Piece): boolean => {
    const first = morton(col, row);
    const values = writer.rasters.map((raster) => selection.values(raster));
    const cells = selection.cells();
    for (let i = 0; i < cells.length && next === undefined; i++) {
      const cell = cells[i];
      if (first + cell < from) continue;
      if (left-- > 0) writer.write(col + mortonCol(cell), row + mortonRow(cell), values, cell);
      else next = first + cell;
    }
    return next !== undefined || writer.out.isFull;
  };
  for await (const _ of selection.scan({ reads: writer.rasters, visit }, { from })) {
    if (next !== undefined) return [next];
    yield writer.out.take();
  }
  return undefined;
}

async function* byValue(
  selection: Selection,
  writer: CellWriter,
  limit: number,
  sign: 1 | -1,
  marks?: number[],
): Listing {
  let after: Ranked | undefined = marks && { rank: marks[0], index: marks[1] };
  const values = writer.rasters.map(() => new Float64Array(1));
  for (let left = limit; left > 0; left -= RANKED_BATCH) {
    const wanted = Math.min(left, RANKED_BATCH);
    // One more shows whether there is a next page.
    const found = await bestCells(selection, writer.rasters, sign, wanted + 1, after);
    for (const cell of found.slice(0, wanted)) {
      for (const [i, value] of cell.values.entries()) values[i][0] = value;
      writer.write(mortonCol(cell.index), mortonRow(cell.index), values, 0);
      after = cell;
      if (!writer.out.isFull) continue;
      yield writer.out.take();
      await selection.run.pause();
    }
    if (found.length <= wanted) return undefined;
  }
  return after && [after.rank, after.index];
}

export async function cells(run: QueryRun, query: QueryOf<'cells'>): Promise<AnswerBody> {
  const { order, format = 'json' } = query;
  const question = readQuestion(query, run.limits);
  const cursor = readCursor('cells', query, order ? 2 : 1, question.layers.length);
  const selection = await select(run, query, order ? withValues(question) : question, cursor);
  if (order) needValues(selection.plan.value, 'order');

  async function* list(limit: number): List {
    const writer = format === 'parquet' ? await parquetCellWriter(selection) : new TextCellWriter(selection, format);
    const marks = yield* order
      ? byValue(selection, writer, limit, order === 'asc' ? 1 : -1, cursor?.marks)
      : inMortonOrder(selection, writer, limit, cursor?.marks);
    const next = marks ? writeCursor('cells', query, marks, selection.plan) : null;
    yield writer.end(listEnd(selection, query, next));
    return next;
  }
  return listAnswer('cells', selection, query, list);
}
