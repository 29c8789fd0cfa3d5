import { morton, mortonCol, mortonRow, squareAt } from '../../bmmq/morton.js';
import { type Box, centreBounds } from '../../raster/bounds.js';
import { type Locator, locatorOf } from '../../raster/locator.js';
import type { Piece } from '../evaluator/pieces.js';
import type { QueryRun } from '../evaluator/run/query-run.js';
import type { Selection } from '../evaluator/selection.js';
import type { QueryOf } from '../language/parameters.js';
import { readQuestion } from '../language/question.js';
import { countMatches } from './count.js';
import { type List, listAnswer, listEnd } from './list.js';
import { type AnswerBody, select } from './output/answer.js';
import type { ListFormat } from './output/cell-writer.js';
import { readCursor, writeCursor } from './output/cursor.js';
import { TextBuffer } from './output/text-buffer.js';
import { writeGeometry } from './regions/geography.js';

type Quadrant = [col: number, row: number, size: number];

/** A square's sides curve on the map, so a large one gets points along them. */
async function writeSquare(
  run: QueryRun,
  out: TextBuffer,
  locator: Locator | undefined,
  [col, row, size]: Quadrant,
): Promise<void> {
  const ring = [col, row, col, row + size, col + size, row + size, col + size, row];
  const box: Box = { west: 0, south: 0, east: 0, north: 0 };
  const coverage = locator ? centreBounds(locator, col, row, col + size - 1, row + size - 1, box) : 'none';
  if (!locator || coverage === 'none') out.ascii('null');
  else await writeGeometry(run, out, locator, ring, coverage === 'all' ? Math.max(1, Math.min(64, size / 8)) : 1);
}

function opening(format: ListFormat, count: number): string {
  if (format === 'json') return `{"count":${count},"quadrants":[`;
  return format === 'geojson' ? '{"type":"FeatureCollection","features":[' : format === 'csv' ? 'col,row,size\n' : '';
}

/** In Morton order, a largest aligned square is a largest aligned stretch of a run of matches. */
async function* quadrantBatches(selection: Selection, from: number): AsyncGenerator<Quadrant[]> {
  const found: Quadrant[] = [];
  let [start, end] = [from, from];
  const closeRun = (): void => {
    while (start < end) {
      const size = squareAt(start, end);
      found.push([mortonCol(start), mortonRow(start), size]);
      start += size * size;
    }
  };
  const visit = ({ col, row }: Piece): boolean => {
    const first = morton(col, row);
    const runs = selection.runs();
    for (let i = 0; i < runs.length; i += 2) {
      if (first + runs[i + 1] <= from) continue;
      if (first + runs[i] > end) {
        closeRun();
        start = first + runs[i];
      }
      end = first + runs[i + 1];
    }
    return found.length > 0;
  };
  for await (const _ of selection.scan({ visit }, { from })) yield found.splice(0);
  closeRun();
  yield found;
}

export async function quadrants(run: QueryRun, query: QueryOf<'quadrants'>): Promise<AnswerBody> {
  const { format = 'json' } = query;
  const question = readQuestion(query, run.limits);
  const cursor = readCursor('quadrants', query, 1, question.layers.length);
  const selection = await select(run, query, question, cursor);
  const from = cursor?.marks[0] ?? 0;
  const locator = format === 'geojson' ? locatorOf(selection.grid) : undefined;

  async function* list(limit: number): List {
    const out = new TextBuffer();
    out.ascii(opening(format, format === 'json' ? await countMatches(selection) : 0));
    let written = 0;
    let next: string | null = null;
    for await (const batch of quadrantBatches(selection, from)) {
      for (const [col, row, size] of batch) {
        if (written === limit) {
          next = writeCursor('quadrants', query, [morton(col, row)], selection.plan);
          break;
        }
        const entry = `{"col":${col},"row":${row},"size":${size}}`;
        const comma = written++ > 0 ? ',' : '';
        if (format === 'csv') out.ascii(`${col},${row},${size}\n`);
        else if (format !== 'geojson') out.ascii(format === 'json' ? comma + entry : `${entry}\n`);
        else {
          out.ascii(`${comma}{"type":"Feature","properties":${entry},"geometry":`);
          await writeSquare(run, out, locator, [col, row, size]);
          out.ascii('}');
        }
      }
      if (next) break;
      if (out.isFull) yield out.take();
    }
    out.text(listEnd(selection, query, next));
    yield out.take();
    return next;
  }
  return listAnswer('quadrants', selection, query, list);
}
