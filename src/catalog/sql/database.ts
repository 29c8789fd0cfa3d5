export type SqlValue = string | number | null;

/** Statements use `$1`, `$2`... and only SQL that SQLite and PostgreSQL share. Integers come back as numbers. */
export interface Sql {
  query<Row>(statement: string, values?: readonly SqlValue[]): Promise<Row[]>;
}

/** Its own `query` is for reading; every write is in a transaction. */
export interface Database extends Sql {
  /**
   * Transactions run one at a time across all processes, and are durable once they resolve. The work must wait for
   * nothing but its statements.
   */
  transaction<T>(work: (sql: Sql) => Promise<T>): Promise<T>;
  /** Where the database can check its indexes against its tables, and build them again. */
  indexes?: { areSound(): Promise<boolean>; rebuild(): Promise<void> };
  close(): Promise<void>;
}
