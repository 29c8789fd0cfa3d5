// A part of dist/ is up to date when its stamp holds the digest of all that it is built from. The sources' times
// would not show new flags, a new compiler, or a file that is put back with its old time.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

export const STAMPS = '.stamps';

/** The files at or below a path, by their paths from `root`. */
export function filesIn(root, path) {
  const found = statSync(join(root, path), { throwIfNoEntry: false });
  if (!found?.isDirectory()) return found ? [path] : [];
  return readdirSync(join(root, path))
    .sort()
    .flatMap((name) => filesIn(root, `${path}/${name}`));
}

/** Calls `build` unless `output` is there and was made from the same `files` and `settings`. */
export async function buildIfChanged(root, { name, files, settings = [], output }, build) {
  const hash = createHash('sha256').update(JSON.stringify(settings));
  for (const path of files) {
    const bytes = readFileSync(join(root, path));
    hash.update(`${path} ${bytes.length}\n`).update(bytes);
  }
  const [digest, stamp] = [hash.digest('hex'), join(root, 'dist', STAMPS, name)];
  if (existsSync(join(root, output)) && existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) return;
  // A build that fails may have overwritten some of the last one.
  rmSync(stamp, { force: true });
  await build();
  mkdirSync(join(root, 'dist', STAMPS), { recursive: true });
  writeFileSync(stamp, digest);
}
