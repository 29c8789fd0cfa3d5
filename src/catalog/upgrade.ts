// Only one release uses a catalog. A migration changes what its tables mean, so it runs while no other has it open.
import { setTimeout as sleep } from 'node:timers/promises';
import { IsoquadError } from '../errors/errors.js';
import { CATALOG_VERSION, runMigrations, versionOf } from './migrations.js';
import { liveNodes } from './nodes.js';
import type { Sql, Upgradable } from './sql/database.js';

/** Time for a short command to end, or for a daemon that has just been told to stop. */
const PATIENCE_MS = 3000;
const NAMED = 10;

/** Brings a catalog of an earlier release up to date, and leaves any other as it is. */
export async function upgrade(database: Upgradable, patienceMs: number = PATIENCE_MS): Promise<void> {
  // The waits differ, so that processes that start together do not keep each other out.
  for (const deadline = performance.now() + patienceMs; ; await sleep(20 + 80 * Math.random())) {
    // A new catalog has no table to read yet.
    const found = await versionOf(database).catch(() => 0);
    if (found === 0 || found >= CATALOG_VERSION) return;
    const users = await migrateAlone(database);
    if (!users) return;
    if (performance.now() >= deadline && (await versionOf(database)) === found) throw inUse(found, users);
  }
}

/** Undefined once it is done. A database does not show every user, but the nodes of a cluster also report to it. */
async function migrateAlone(database: Upgradable): Promise<string[] | undefined> {
  const nodes = database.hidesUsers ? await describeNodes(database) : [];
  if (nodes.length > 0) return nodes;
  return (await database.transactionAlone((sql) => runMigrations(sql)))?.others;
}

async function describeNodes(sql: Sql): Promise<string[]> {
  return (await liveNodes(sql)).map((name) => {
    const [host, pid] = name.split('_');
    return `process ${pid} on ${host}`;
  });
}

function inUse(found: number, users: string[]): IsoquadError {
  const more = users.length > NAMED ? `, and ${users.length - NAMED} more` : '';
  const who =
    users.length > 0 ? `${users.slice(0, NAMED).join(', ')}${more}` : 'another process, perhaps in a container';
  const fault = `The catalog must be migrated from version ${found} to ${CATALOG_VERSION}, but it is in use by ${who}.`;
  const remedy = 'Stop every process of the older release and try again, or give this command to the older release.';
  return new IsoquadError('unavailable', 'catalog-in-use', `${fault} Nothing was changed. ${remedy}`);
}
