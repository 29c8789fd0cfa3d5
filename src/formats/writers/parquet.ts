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

/** A row group is held whole and encoded without a pause, so it is kept small. */
const VALUES_IN_GROUP = 2 ** 17;

/** A Parquet file that is sent as it is written: each call returns the bytes that follow those of the last. */
export class ParquetStream {
  /** The rows that are not yet written, as an array for each column. The caller adds to them. */
  readonly pending: ColumnValue[][];
  private readonly columns: readonly Column[];
  private readonly bytes = new ByteWriter();
  private readonly writer: ParquetWriter;

  constructor(columns: readonly Column[]) {
    this.columns = columns;
    this.pending = columns.map(() => []);
    const leaves = columns.map(
      ({ name, type }): SchemaElement => ({ name, repetition_type: 'OPTIONAL', ...TYPES[type] }),
    );
    const schema = [{ name: 'root', num_children: columns.length }, ...leaves];
    this.writer = new ParquetWriter({ writer: this.bytes, schema, createdBy: 'isoquad' });
  }

  get isFull(): boolean {
    return this.pending[0].length * this.pending.length >= VALUES_IN_GROUP;
  }

  /** Writes the pending rows as one row group. */
  take(): Uint8Array {
    this.writePending();
    return this.takeBytes();
  }

  end(metadata: Readonly<Record<string, string>>): Uint8Array {
    this.writePending();
    this.writer.kvMetadata = Object.entries(metadata).map(([key, value]) => ({ key, value }));
    this.writer.finish();
    return this.takeBytes();
  }

  private writePending(): void {
    const rowGroupSize = this.pending[0].length;
    const columnData = this.columns.map(({ name, type }, i) => ({
      name,
      data: stored(this.pending[i].splice(0), type),
      offsetIndex: false,
    }));
    if (rowGroupSize > 0) this.writer.write({ columnData, rowGroupSize });
  }

  private takeBytes(): Uint8Array {
    const taken = this.bytes.getBytes().slice();
    this.bytes.index = 0;
    return taken;
  }
}
