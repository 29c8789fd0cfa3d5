import { existsSync } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import Libsql from 'libsql';
import pLimit from 'p-limit';
import { IsoquadError, messageOf } from '../../errors/errors.js';
import { makeFolder } from '../../storage/files.js';
import type { Database, Sql, SqlValue, Upgradable } from './database.js';
import { lockHolders } from './lock-holders.js';

export const IN_MEMORY = ':memory:';
const LOCK_WAIT_MS = 60_000;

class Connection implements Sql {
  private readonly path: string;
  private readonly native: Libsql.Database;
  private readonly statements = new Map<string, Libsql.Statement>();

  /** `path` is the catalog's, for messages. */
  constructor(path: string, opened: string = path) {
    this.path = path;
    try {
      this.native = new Libsql(opened);
    } catch (error) {
      throw this.explain(error);
    }
  }

  async query<Row>(text: string, values: readonly SqlValue[] = []): Promise<Row[]> {
    try {
      let statement = this.statements.get(text);
      if (!statement) {
        statement = this.native.prepare(text.replaceAll('$', '?'));
        this.statements.set(text, statement);
      }
      if (text.startsWith('SELECT')) return statement.all(values) as Row[];
      statement.run(values);
      return [];
    } catch (error) {
      // A statement that failed may stay open, and hold its lock.
      this.statements.delete(text);
      throw this.explain(error);
    }
  }

  /** False if another connection's lock is in the way. */
  tryToExecute(text: string): boolean {
    try {
      this.native.exec(text);
      return true;
    } catch (error) {
      if (/locked|busy/i.test(messageOf(error))) return false;
      throw this.explain(error);
    }
  }

  /** Waits for other processes on a timer, because SQLite's own wait would hold up the event loop. */
  async execute(text: string): Promise<void> {
    for (const deadline = Date.now() + LOCK_WAIT_MS; !this.tryToExecute(text); await sleep(1 + Math.random() * 10)) {
      if (Date.now() > deadline) throw this.explain(new Error('database is locked'));
    }
  }

  /** Does the work of a transaction that has begun, and ends it. */
  async complete<T>(work: (sql: Sql) => Promise<T>): Promise<T> {
    try {
      const result = await work(this);
      await this.execute('COMMIT');
      return result;
    } catch (error) {
      // After some errors SQLite has rolled back by itself.
      if (this.native.inTransaction) this.native.exec('ROLLBACK');
      throw error;
    }
  }

  close(): void {
    this.statements.clear();
    this.native.close();
  }

  private explain(cause: unknown): IsoquadError {
    const fault = `The catalog ${this.path} failed: ${messageOf(cause)}.`;
    if (/malformed|not a database/.test(fault)) {
      const remedy = 'Move it and its -wal and -shm files away, then run "isoquad verify --repair" to rebuild it.';
      return new IsoquadError('corrupt', 'corrupt-catalog', `${fault} ${remedy}`, { cause });
    }
    const remedy = 'Check the free space and the permissions of its folder.';
    return new IsoquadError('unavailable', 'catalog-unavailable', `${fault} ${remedy}`, { cause });
  }
}

/**
 * Every connection to a file in WAL mode holds a shared lock for as long as it is open, whatever its release. So this
 * holds none between calls. The driver keeps a closed connection open until its prepared statements have been
 * collected, which is why a query attaches the file, and why nothing is prepared until the exclusive lock is won.
 */
export function unopenedSqlite(path: string): Upgradable {
  return {
    async query<Row>(text: string, values?: readonly SqlValue[]): Promise<Row[]> {
      const memory = new Connection(path, IN_MEMORY);
      try {
        // Attaching would make a file that is missing.
        await memory.execute(`ATTACH '${existsSync(path) ? path.replaceAll("'", "''") : IN_MEMORY}' AS catalog`);
        return await memory.query<Row>(text, values).finally(() => memory.tryToExecute('DETACH catalog'));
      } finally {
        memory.close();
      }
    },
    async transactionAlone(work: (sql: Sql) => Promise<void>): Promise<{ others: string[] } | undefined> {
      const connection = new Connection(path);
      try {
        // A connection that enters WAL mode while it is exclusive can never share the file again.
        await connection.execute('PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL');
        if (connection.tryToExecute('PRAGMA locking_mode = EXCLUSIVE; BEGIN IMMEDIATE')) {
          // The lock is let go at the next read.
          const share = 'PRAGMA locking_mode = NORMAL; SELECT 1 FROM sqlite_master LIMIT 1';
          await connection.complete(work).finally(() => connection.execute(share));
          return undefined;
        }
      } finally {
        connection.close();
      }
      return { others: await lockHolders(path) };
    },
  };
}

export async function openSqlite(path: string): Promise<Database> {
  const onDisk = path !== IN_MEMORY;
  if (onDisk) await makeFolder(dirname(path));
  const writer = new Connection(path);
  await writer.execute('PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA journal_size_limit = 16777216');
  // Readers have a connection of their own, so that they never see half a transaction.
  const reader = onDisk ? new Connection(path) : writer;
  await reader.execute('PRAGMA busy_timeout = 5000');
  const inTurn = pLimit(1);
  let log: Promise<FileHandle> | undefined;
  let closed = false;

  const refuseIfClosed = (): void => {
    if (closed) throw new IsoquadError('unavailable', 'catalog-closed', 'The catalog is closed. Open it again.');
  };
  const transact = async <T>(work: (sql: Sql) => Promise<T>): Promise<T> => {
    refuseIfClosed();
    await writer.execute('BEGIN IMMEDIATE');
    return writer.complete(work);
  };
  // What `synchronous = FULL` does at a commit, but off the event loop. SQLite holds no lock on this file, and keeps
  // it for as long as any connection is open.
  const syncLog = async (): Promise<void> => {
    log ??= open(`${path}-wal`, 'r+').catch((error) => {
      log = undefined;
      throw error;
    });
    await (await log).datasync();
  };
  return {
    async query<Row>(text: string, values?: readonly SqlValue[]): Promise<Row[]> {
      refuseIfClosed();
      return reader.query<Row>(text, values);
    },
    async transaction<T>(work: (sql: Sql) => Promise<T>): Promise<T> {
      const result = await inTurn(() => transact(work));
      if (onDisk) await syncLog();
      return result;
    },
    indexes: {
      async areSound(): Promise<boolean> {
        const [{ verdict }] = await reader.query<{ verdict: string }>(
          'SELECT integrity_check AS verdict FROM pragma_integrity_check LIMIT 1',
        );
        return verdict === 'ok';
      },
      rebuild: () => inTurn(() => writer.execute('REINDEX')),
    },
    async close(): Promise<void> {
      await inTurn(() => {});
      if (closed) return;
      closed = true;
      await (await log?.catch(() => undefined))?.close();
      if (onDisk) reader.close();
      writer.close();
    },
  };
}
