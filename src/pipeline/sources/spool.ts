import { randomUUID } from 'node:crypto';
import { mkdir, readdir, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { OWNER } from '../../archive/owner.js';
import { ifMissing } from '../../storage/files.js';

/** A path in the spool that nothing uses yet. It starts with the owner, by which the sweeper knows what a crash left. */
export async function newSpoolPath(spool: string): Promise<string> {
  await mkdir(spool, { recursive: true });
  return join(spool, `${OWNER}.${randomUUID()}`);
}

/** Removes the files whose paths start with one that `newSpoolPath` gave. */
export async function removeSpooled(stem: string): Promise<void> {
  for (const name of (await readdir(dirname(stem)).catch(ifMissing)) ?? []) {
    if (name.startsWith(basename(stem))) await rm(join(dirname(stem), name), { force: true });
  }
}
