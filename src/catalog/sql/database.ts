import { IsoquadError } from '../../errors/errors.js';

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
  /** Where a migration can miss this process: makes its transactions fail from now on, unless the version is this one. */
  requireVersion?(version: number): void;
  close(): Promise<void>;
}

/** A database as a process sees it before it joins its users. */
export interface Upgradable extends Sql {
  /** Set where a process can use the database without the database knowing, as between two connections to a server. */
  hidesUsers?: boolean;
  /**
   * Runs a transaction unless a process of another release has the database open. Then it runs nothing, and describes
   * those processes, as far as they are known.
   */
  transactionAlone(work: (sql: Sql) => Promise<void>): Promise<{ others: string[] } | undefined>;
}

export function newerCatalog(found: number, known: number): IsoquadError {
  const message = `The catalog has version ${found}, and this isoquad reads up to ${known}. Upgrade isoquad.`;
  return new IsoquadError('usage', 'newer-catalog', message);
}
