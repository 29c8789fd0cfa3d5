import { ByteWriter, ParquetWriter } from 'hyparquet-writer';

type SchemaElement = ConstructorParameters<typeof ParquetWriter>[0]['schema'][number];

const TYPES = {
  int32: { type: 'INT32' },
  int64: { type: 'INT64' },
  float32: { type: 'FLOAT' },
  float64: { type: 'DOUBLE' },
  boolean: { type: 'BOOLEAN' },
  text: { type: 'BYTE_ARRAY', converted_type: 'UTF8', logical_type: { type: 'STRING' } },
  time: {
    type: 'INT64',
    converted_type: 'TIMESTAMP_MILLIS',
    logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: true, unit: 'MILLIS' },
  },
} as const satisfies Record<string, Partial<SchemaElement>>;

export interface Column {
  name: string;
  /** A `time` is given as ISO 8601 text. */
  type: keyof typeof TYPES;
}

/** Null for a missing value. */
export type ColumnValue = number | string | boolean | null;

function stored(values: ColumnValue[], type: Column['type']): unknown[] {
  if (type === 'int64') return values.map((value) => (value === null ? null : BigInt(value)));
  return type === 'time' ? values.map((value) => (value === null ? null : new Date(value as string))) : values;
}

/** A Parquet file that is sent as it is written: each call returns the bytes that follow those of the last. */
export class ParquetStream {
  private readonly columns: readonly Column[];
  private readonly bytes = new ByteWriter();
  private readonly writer: ParquetWriter;

  constructor(columns: readonly Column[]) {
    this.columns = columns;
    const leaves = columns.map(
      ({ name, type }): SchemaElement => ({ name, repetition_type: 'OPTIONAL', ...TYPES[type] }),
    );
    const schema = [{ name: 'root', num_children: columns.length }, ...leaves];
    this.writer = new ParquetWriter({ writer: this.bytes, schema, createdBy: 'isoquad' });
  }

  /** Writes one row group, from an array for each column. */
  rowGroup(values: readonly ColumnValue[][]): Uint8Array {
    const columnData = this.columns.map(({ name, type }, i) => ({
      name,
      data: stored(values[i], type),
      offsetIndex: false,
    }));
    if (values[0].length > 0) this.writer.write({ columnData, rowGroupSize: values[0].length });
    return this.take();
  }

  end(metadata: Readonly<Record<string, string>>): Uint8Array {
    this.writer.kvMetadata = Object.entries(metadata).map(([key, value]) => ({ key, value }));
    this.writer.finish();
    return this.take();
  }

  private take(): Uint8Array {
    const taken = this.bytes.getBytes().slice();
    this.bytes.index = 0;
    return taken;
  }
}
