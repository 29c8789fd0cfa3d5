import type { Stats } from 'node:fs';
import { readdir, realpath, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { IsoquadError } from '../../errors/errors.js';
import { ifMissing } from '../../storage/files.js';
import type { LocalCopy, Source, SourceObject } from './source.js';

/** Small, so that the reads of a query never queue long behind a listing. */
const PAGE = 200;

function describe(uri: string, { size, mtimeMs }: Stats): SourceObject {
  return { uri, version: `${size}-${mtimeMs}`, size, modified: Math.floor(mtimeMs) };
}

/** Files are read where they lie. Names that start with a dot are passed over, and links are followed. */
export class FolderSource implements Source {
  readonly isLocal: boolean = true;

  async *list(location: string, signal?: AbortSignal): AsyncGenerator<SourceObject[]> {
    if (!(await stat(location).catch(ifMissing))?.isDirectory()) {
      throw new IsoquadError('not-found', 'no-source', `The folder ${location} does not exist. Check the path.`);
    }
    const visited = new Set<string>();
    const unreadable: string[] = [];
    const attempt = <T>(path: string, read: Promise<T>): Promise<T | undefined> =>
      read.catch((error: NodeJS.ErrnoException) => {
        if (!['ENOENT', 'ENOTDIR', 'ELOOP'].includes(error.code ?? '')) unreadable.push(`${path} (${error.code})`);
        return undefined;
      });
    for (const folders = [location]; folders.length > 0; ) {
      const folder = folders.pop() as string;
      const real = await attempt(folder, realpath(folder));
      if (!real || visited.has(real)) continue;
      visited.add(real);
      const names = (await attempt(folder, readdir(folder))) ?? [];
      const paths = names
        .filter((name) => name[0] !== '.' && name !== 'lost+found')
        .sort()
        .map((name) => join(folder, name));
      for (let start = 0; start < paths.length; start += PAGE) {
        signal?.throwIfAborted();
        const page = paths.slice(start, start + PAGE);
        const stats = await Promise.all(page.map((path) => attempt(path, stat(path))));
        folders.push(...page.filter((_, index) => stats[index]?.isDirectory()));
        yield stats.flatMap((found, index) => (found?.isFile() ? describe(page[index], found) : []));
      }
    }
    // Last, so that one closed folder hides no other.
    if (unreadable.length > 0) {
      throw new IsoquadError(
        'unavailable',
        'unreadable-source',
        `${unreadable[0]} cannot be read. Check its permissions.`,
      );
    }
  }

  async find(uri: string): Promise<SourceObject | undefined> {
    const found = await stat(uri).catch(ifMissing);
    return found?.isFile() ? describe(uri, found) : undefined;
  }

  async fetch({ uri, version }: SourceObject): Promise<LocalCopy | undefined> {
    const intact = async (): Promise<boolean> => (await this.find(uri))?.version === version;
    return (await intact()) ? { path: uri, intact, release: async () => {} } : undefined;
  }

  close(): void {}
}
