import { hostname } from 'node:os';
import pLimit from 'p-limit';
import pg from 'pg';
import { IsoquadError, messageOf } from '../../errors/errors.js';
import { type Database, newerCatalog, type Sql, type SqlValue, type Upgradable } from './database.js';
import { NO_TLS, tlsRemedy, withLibpqTls } from './postgres-tls.js';

/**
 * The advisory lock makes transactions run one at a time; its number spells "isoquad". The server ends the session of
 * a process that freezes while it holds the lock.
 */
const BEGIN = `BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = 10000;
  SELECT pg_advisory_xact_lock(29681794951504228)`;

const READ_VERSION = 'SELECT MAX(version) AS version FROM migrations';
/** Releases up to version 2 of the catalog call their sessions just `isoquad`. */
const OTHER_SESSIONS = `SELECT application_name AS name, pid, host(client_addr) AS address FROM pg_stat_activity
  WHERE datname = current_database() AND application_name ~ '^isoquad($|/)' AND application_name NOT LIKE $1
  ORDER BY pid`;

async function otherReleases(sql: Sql, release: string): Promise<string[]> {
  type Session = { name: string; pid: number; address: string | null };
  const sessions = await sql.query<Session>(OTHER_SESSIONS, [`${release} %`]);
  const described = sessions.map(({ name, pid, address }) => {
    const [, process, host] = name.split(' ');
    return host ? `process ${process} on ${host}` : `PostgreSQL's session ${pid}${address ? ` from ${address}` : ''}`;
  });
  return [...new Set(described)];
}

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

/**
 * Connections are made when they are needed, so a server that restarts is simply found again. One is kept open, and its
 * name tells later releases which `version` of the catalog this process uses.
 */
export function openPostgres(url: string, version = 0): Database & Upgradable {
  const release = `isoquad/${version}`;
  let required: number | undefined;
  const { connectionString, withoutTls } = withLibpqTls(url);
  const types = new pg.TypeOverrides();
  types.setTypeParser(pg.types.builtins.INT8, Number);
  const pool = new pg.Pool({
    connectionString,
    fallback_application_name: `${release} ${process.pid} ${hostname()}`,
    types,
    min: 1,
    max: 4,
    allowExitOnIdle: true,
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
      // One trip to the server, which answers with a result for each statement.
      const begun: unknown = await explained(() => client.query(required ? `${BEGIN}; ${READ_VERSION}` : BEGIN));
      const found = (begun as pg.QueryResult[]).at(-1)?.rows[0].version;
      if (required && found !== required) throw newerCatalog(found, required);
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
    hidesUsers: true,
    transactionAlone(work: (sql: Sql) => Promise<void>): Promise<{ others: string[] } | undefined> {
      return inTurn(() =>
        transact(async (sql) => {
          const others = await otherReleases(sql, release);
          if (others.length > 0) return { others };
          await work(sql);
          return undefined;
        }),
      );
    },
    requireVersion(wanted: number): void {
      required = wanted;
    },
    async close(): Promise<void> {
      await inTurn(() => {});
      if (!pool.ending) await pool.end();
    },
  };
}
