import pLimit from 'p-limit';
import pg from 'pg';
import { IsoquadError, messageOf } from '../../errors/errors.js';
import type { Database, Sql, SqlValue } from './database.js';
import { NO_TLS, tlsRemedy, withLibpqTls } from './postgres-tls.js';

/**
 * The advisory lock makes transactions run one at a time; its number spells "isoquad". The server ends the session of
 * a process that freezes while it holds the lock.
 */
const BEGIN = `BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = 10000;
  SELECT pg_advisory_xact_lock(29681794951504228)`;

/** No cause and no address: this reaches clients, and the driver's errors may hold the URL. */
function explain(error: unknown): IsoquadError {
  const { code } = error as NodeJS.ErrnoException;
  const fault = error instanceof pg.DatabaseError ? error.message : (code ?? messageOf(error));
  const message = `The PostgreSQL catalog cannot be used (${fault}). ${tlsRemedy(fault) ?? 'Check the server and --catalog.'}`;
  return new IsoquadError('unavailable', 'catalog-unavailable', message);
}

/** SQLite finds no row for a value that its column could not hold, where PostgreSQL would refuse the statement. */
function storable(value: SqlValue): SqlValue {
  if (typeof value === 'string') return value.replaceAll('\0', '\ufffd');
  return value && Math.round(Math.max(Number.MIN_SAFE_INTEGER, Math.min(Number.MAX_SAFE_INTEGER, value)));
}

async function explained<T>(call: () => Promise<T>): Promise<T> {
  try {
    return await call();
  } catch (error) {
    throw explain(error);
  }
}

function sqlOver(client: pg.PoolClient): Sql {
  return {
    query: <Row>(statement: string, values: readonly SqlValue[] = []): Promise<Row[]> =>
      explained(async () => (await client.query(statement, values.map(storable))).rows),
  };
}

/** Connections are made when they are needed, so a server that restarts is simply found again. */
export function openPostgres(url: string): Database {
  const { connectionString, withoutTls } = withLibpqTls(url);
  const types = new pg.TypeOverrides();
  types.setTypeParser(pg.types.builtins.INT8, Number);
  const pool = new pg.Pool({
    connectionString,
    fallback_application_name: 'isoquad',
    types,
    max: 4,
    keepAlive: true,
    connectionTimeoutMillis: 5000,
    query_timeout: 25_000,
  });
  // A broken connection fails its next statement, which is where it is reported.
  pool.on('error', () => {}).on('connect', (client) => client.on('error', () => {}));
  const connected = <T>(call: () => Promise<T>): Promise<T> =>
    explained(() =>
      call().catch((error) => {
        if (!withoutTls || messageOf(error) !== NO_TLS) throw error;
        pool.options.connectionString = withoutTls;
        return call();
      }),
    );

  const transact = async <T>(work: (sql: Sql) => Promise<T>): Promise<T> => {
    const client = await connected(() => pool.connect());
    const sql = sqlOver(client);
    let committed = false;
    try {
      await sql.query(BEGIN);
      const result = await work(sql);
      await sql.query('COMMIT');
      committed = true;
      return result;
    } finally {
      // Closing the connection rolls back, whatever state it is in.
      client.release(!committed);
    }
  };
  // Only one connection of a process waits for the lock, which leaves the others to readers.
  const inTurn = pLimit(1);
  return {
    async query<Row>(statement: string, values: readonly SqlValue[] = []): Promise<Row[]> {
      return (await connected(() => pool.query(statement, values.map(storable)))).rows;
    },
    transaction<T>(work: (sql: Sql) => Promise<T>): Promise<T> {
      return inTurn(() => transact(work));
    },
    async close(): Promise<void> {
      await inTurn(() => {});
      if (!pool.ending) await pool.end();
    },
  };
}
