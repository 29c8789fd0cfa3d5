import type { Column, ColumnValue } from '../../formats/writers/parquet.js';
import { CONTENT_TYPES, type StreamedAnswer } from '../answers/answer.js';
import type { QueryRun } from '../evaluator/query-run.js';
import { scenesAsJson } from './used-scenes.js';

type Rows = Iterable<readonly ColumnValue[]> | AsyncIterable<readonly ColumnValue[]>;

/** A row group is held whole and encoded without a pause, so it is kept small. */
export const VALUES_IN_GROUP = 2 ** 18;

/** A table whose row groups, each an array for every column, are made as the answer is read. */
export function parquetOfGroups(
  run: QueryRun,
  columns: readonly Column[],
  groups: AsyncIterable<readonly ColumnValue[][]>,
): StreamedAnswer {
  async function* body(): AsyncGenerator<Uint8Array> {
    const file = new (await import('../../formats/writers/parquet.js')).ParquetStream(columns);
    for await (const group of groups) {
      yield file.rowGroup(group);
      if (run.due) await run.pause();
    }
    yield file.end({ isoquad_scenes: scenesAsJson(run) });
  }
  return { contentType: CONTENT_TYPES.parquet, body: body() };
}

export function parquetAnswer(run: QueryRun, columns: readonly Column[], rows: Rows): StreamedAnswer {
  async function* groups(): AsyncGenerator<ColumnValue[][]> {
    let group = columns.map((): ColumnValue[] => []);
    for await (const row of rows) {
      for (const [i, values] of group.entries()) values.push(row[i] ?? null);
      if (group[0].length * columns.length < VALUES_IN_GROUP) continue;
      yield group;
      group = columns.map(() => []);
    }
    yield group;
  }
  return parquetOfGroups(run, columns, groups());
}
