// Rows as CSV or as Parquet, from one list of columns.
import type { Column, ColumnValue } from '../../../formats/writers/parquet.js';
import type { QueryRun } from '../../evaluator/run/query-run.js';
import type { Feature } from '../../language/geometry.js';
import type { StreamedAnswer } from './answer.js';
import { csvAnswer } from './csv.js';
import { toJson } from './json.js';
import { parquetAnswer } from './parquet.js';

export interface TableColumn<Row> extends Column {
  of(row: Row): unknown;
}

type Named = Partial<Pick<Feature, 'id' | 'properties'>>;

/** The narrowest type that holds two values of a property. Objects and mixtures become text. */
function widened(type: Column['type'] | undefined, value: unknown): Column['type'] | undefined {
  if (value === null || value === undefined) return type;
  const number = Number.isSafeInteger(value) ? 'int64' : 'float64';
  const own = typeof value === 'number' ? number : typeof value === 'boolean' ? 'boolean' : 'text';
  if (!type || type === own) return own;
  return [type, own].every((one) => one.endsWith('64')) ? 'float64' : 'text';
}

/** A column for the features' ids and for each of their properties. A property gives way to a column in `taken`. */
export function featureColumns(features: readonly Named[], taken: readonly string[]): TableColumn<Named>[] {
  const types = new Map<string, Column['type'] | undefined>();
  for (const { properties = {} } of features)
    for (const [name, value] of Object.entries(properties)) types.set(name, widened(types.get(name), value));
  const idType = features.reduce<Column['type'] | undefined>((type, { id }) => widened(type, id), undefined);
  const hasIds = features.some(({ id }) => id !== undefined);
  const reserved = new Set([...taken, ...(hasIds ? ['id'] : [])]);
  const titles = new Set([...reserved, ...types.keys()]);
  const titleOf = (name: string): string => {
    if (!reserved.has(name)) return name;
    // The longer name may be that of another property.
    let title = `properties.${name}`;
    while (titles.has(title)) title = `properties.${title}`;
    titles.add(title);
    return title;
  };
  const columns = [...types].map(
    ([name, type = 'text']): TableColumn<Named> => ({
      name: titleOf(name),
      type,
      of: ({ properties = {} }) => (Object.hasOwn(properties, name) ? properties[name] : null),
    }),
  );
  return hasIds ? [{ name: 'id', type: idType ?? 'text', of: ({ id }) => id }, ...columns] : columns;
}

function typed(value: unknown, { type }: Column): ColumnValue {
  if (value === undefined || value === null) return null;
  return type === 'text' && typeof value !== 'string' ? toJson(value) : (value as ColumnValue);
}

export function tableAnswer<Row>(
  run: QueryRun,
  format: 'csv' | 'parquet',
  columns: readonly TableColumn<Row>[],
  batches: Iterable<readonly Row[]> | AsyncIterable<readonly Row[]>,
): StreamedAnswer {
  async function* values<Value>(convert: (value: unknown, column: Column) => Value): AsyncGenerator<Value[]> {
    for await (const rows of batches)
      for (const row of rows) yield columns.map((column) => convert(column.of(row), column));
  }
  if (format === 'parquet') return parquetAnswer(run, columns, values(typed));
  const names = columns.map(({ name }) => name);
  return csvAnswer(
    run,
    names,
    values((value) => value),
  );
}
