import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import pg from 'pg';
import { describe, expect, it, onTestFinished } from 'vitest';
import { openCatalog } from '../../src/catalog/catalog.js';
import { CATALOG_VERSION, runMigrations, versionOf } from '../../src/catalog/migrations.js';
import { openPostgres } from '../../src/catalog/sql/postgres.js';
import { unopenedSqlite } from '../../src/catalog/sql/sqlite.js';
import { makeDatabase, runSql } from '../cluster/servers.js';
import { describeWith, service } from '../support/needs.js';
import { scratch } from '../support/scratch.js';

async function kept(opening) {
  const opened = await opening;
  onTestFinished(() => opened.close());
  return opened;
}

describe('an SQLite catalog of an older release', () => {
  function oldCatalog() {
    const path = join(scratch(), "it's.db");
    cpSync(fileURLToPath(new URL('../released/version-2/catalog.db', import.meta.url)), path);
    return path;
  }

  /** A process that has the file open and does nothing, as an idle server of any release does. */
  async function idleUser(path) {
    const script = `globalThis.db = new (require('libsql'))(process.argv[1]);
      db.exec('PRAGMA journal_mode = WAL'); console.log('open'); process.stdin.resume()`;
    const child = spawn(process.execPath, ['-e', script, path, 'postgres://me:secret@host']);
    onTestFinished(() => void child.kill());
    await once(child.stdout, 'data');
    return child;
  }

  it('is not migrated under another process, which is named without its arguments', async () => {
    const path = oldCatalog();
    const { pid } = await idleUser(path);
    const error = await openCatalog(path, 50).catch((thrown) => thrown);
    expect(error).toMatchObject({ code: 'catalog-in-use', message: expect.stringContaining('Stop every process') });
    if (process.platform === 'linux') expect(error.message).toContain(`in use by process ${pid} (node).`);
    expect(await versionOf(unopenedSqlite(path))).toBe(2);
  });

  it('is migrated once that process ends, by one of several that wait', async () => {
    const path = oldCatalog();
    const child = await idleUser(path);
    const opening = Promise.all([1, 2, 3].map(() => kept(openCatalog(path, 60_000))));
    child.stdin.end();
    for (const catalog of await opening) expect(await catalog.countScenes('heat', { limit: 9 })).toBe(2);
    expect(await versionOf(unopenedSqlite(path))).toBe(CATALOG_VERSION);
  });

  it('shows this release to a later one', async () => {
    const path = oldCatalog();
    await kept(openCatalog(path));
    expect(await unopenedSqlite(path).transactionAlone(async () => {})).toHaveProperty('others');
  });
});

describeWith([service('TEST_POSTGRES_URL')], 'a PostgreSQL catalog of an older release', () => {
  async function oldCatalog() {
    const url = await makeDatabase(process.env.TEST_POSTGRES_URL);
    const database = openPostgres(url, CATALOG_VERSION);
    await database.transaction(async (sql) => {
      await sql.query('CREATE TABLE migrations (version BIGINT PRIMARY KEY)');
      await runMigrations(sql, 2);
      await sql.query("INSERT INTO outcomes VALUES ('heat', 5, 'a.tif', 'p', 'r', 'w', '', 'v1', 9, 'removed', NULL)");
      const scene = JSON.stringify({ layer: 'heat', time: new Date(7).toISOString(), revision: 4 });
      await sql.query("INSERT INTO events VALUES (1, 'scene', $1)", [scene]);
    });
    await database.close();
    return url;
  }

  it('waits for its sessions and its nodes, and then keeps its removals and revisions', async () => {
    const url = await oldCatalog();
    const session = new pg.Client({ connectionString: url, application_name: 'isoquad' });
    await session.connect();
    await expect(openCatalog(url, 0)).rejects.toThrow(`in use by PostgreSQL's session ${session.processID}`);
    await session.end();
    await runSql(url, `INSERT INTO nodes VALUES ('worker-3_41_abcd', ${Date.now() + 60_000}, '{}')`);
    await expect(openCatalog(url, 0)).rejects.toThrow('in use by process 41 on worker-3.');
    expect((await runSql(url, 'SELECT * FROM migrations')).rowCount).toBe(2);

    const opening = Promise.all([1, 2].map(() => kept(openCatalog(url, 60_000))));
    await runSql(url, 'DELETE FROM nodes');
    const [{ revisions }] = await opening;
    expect(await revisions.slot('heat', 5)).toMatchObject({ removal: { objects: [{ uri: 'a.tif', version: 'v1' }] } });
    expect(await revisions.slot('heat', 7)).toMatchObject({ nextRevision: 5 });
  });

  it('shows this release to a later one, and takes no write from it after a migration', async () => {
    const url = await makeDatabase(process.env.TEST_POSTGRES_URL);
    const [catalog, later] = [await kept(openCatalog(url)), await kept(openPostgres(url, CATALOG_VERSION + 1))];
    const { others } = await later.transactionAlone(async () => {});
    expect(others).toEqual([expect.stringContaining(`process ${process.pid} on ${hostname().slice(0, 30)}`)]);
    await runSql(url, `INSERT INTO migrations VALUES (${CATALOG_VERSION + 1})`);
    await expect(catalog.ledger.setCursor('c', 1)).rejects.toMatchObject({ code: 'newer-catalog' });
  });
});
