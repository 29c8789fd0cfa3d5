import type { Column, ColumnValue, ParquetStream } from '../../../formats/writers/parquet.js';
import type { QueryRun } from '../../evaluator/run/query-run.js';
import { CONTENT_TYPES, type StreamedAnswer } from './answer.js';
import { fileMetadata } from './used-scenes.js';

export type Rows<Value> = Iterable<readonly Value[]> | AsyncIterable<readonly Value[]>;

/** The library is loaded only for the answers that need it. */
export async function openParquet(columns: readonly Column[]): Promise<ParquetStream> {
  return new (await import('../../../formats/writers/parquet.js')).ParquetStream(columns);
}

/** A table whose rows are taken as the answer is read. */
export function parquetAnswer(
  run: QueryRun,
  columns: readonly Column[],
  rows: Rows<ColumnValue | undefined>,
): StreamedAnswer {
  async function* body(): AsyncGenerator<Uint8Array> {
    const file = await openParquet(columns);
    for await (const row of rows) {
      for (const [i, values] of file.pending.entries()) values.push(row[i] ?? null);
      if (file.isFull) yield file.take();
      if (run.due) await run.pause();
    }
    yield file.end(fileMetadata(run));
  }
  return { contentType: CONTENT_TYPES.parquet, body: body() };
}
