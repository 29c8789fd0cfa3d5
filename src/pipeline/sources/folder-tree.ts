import { type FSWatcher, type Stats, watch } from 'node:fs';
import { lstat, readdir, realpath, stat } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { IsoquadError } from '../../errors/errors.js';
import { ifMissing } from '../../storage/files.js';
import type { SourceObject } from './source.js';

/** Small, so that the reads of a query never queue long behind a listing. */
const PAGE = 200;
/** The coarsest step of a file system's clock. A folder may change again within it and keep its time. */
const TICK_MS = 2000;
/** Linux allows a user as few as 8,192 watched folders, for all programs together. */
const MAX_WATCHED = 4096;
let watched = 0;

export function describeFile(uri: string, { size, mtimeMs }: Stats): SourceObject {
  return { uri, version: `${size}-${mtimeMs}`, size, modified: Math.floor(mtimeMs) };
}

const isHidden = (name: string): boolean => name[0] === '.' || name === 'lost+found';

interface Folder {
  /** Its real path, which is the same under every link to it. */
  identity: string;
  /** Tells it from a folder that takes its place, as when a disk is mounted. */
  inode: number;
  /** Its times when its names were last read, and when it was first seen with them. */
  stamp?: { times: string; since: number; isFinal: boolean };
  /** Each name has a number, which gives it a turn to be looked at. */
  names: Map<string, number>;
  subfolders: Set<string>;
  /** The names to look at in the next listing. */
  pending: Set<string>;
  number: number;
  watcher?: FSWatcher;
}

/** Over how many listings the looks at unchanged files, and at unchanged folders, are spread. */
export interface Rounds {
  files: number;
  folders: number;
}

/**
 * The files under a folder. The first listing gives them all. Later ones give those that the system has reported, those
 * that are new in a folder whose time has changed, and a share of the rest, since a network disk reports nothing.
 */
export class FolderTree {
  private readonly location: string;
  private readonly isFollowed: boolean;
  private readonly folders = new Map<string, Folder>();
  private nameCount = 0;
  private folderCount = 0;
  private turn = 0;
  private unreadable: string[] = [];

  /** A tree that `isFollowed` asks the system for reports, and must be closed. */
  constructor(location: string, isFollowed: boolean) {
    this.location = location;
    this.isFollowed = isFollowed;
  }

  get size(): Rounds {
    let files = 0;
    for (const { names } of this.folders.values()) files += names.size;
    return { files, folders: this.folders.size };
  }

  async *list(rounds: Rounds, signal?: AbortSignal): AsyncGenerator<SourceObject[]> {
    const root = resolve(this.location);
    const found = await stat(root).catch(ifMissing);
    if (!found?.isDirectory()) {
      this.close();
      throw new IsoquadError('not-found', 'no-source', `The folder ${this.location} does not exist. Check the path.`);
    }
    this.turn++;
    this.unreadable = [];
    const [reached, identities] = [new Set<string>(), new Set<string>()];
    for (const paths = [root]; paths.length > 0; ) {
      const path = paths.pop() as string;
      let folder = this.folders.get(path);
      if (path === root || !folder?.stamp?.isFinal || this.hasTurn(folder.number, rounds.folders)) {
        const stats = path === root ? found : await this.attempt(path, stat(path));
        folder = stats?.isDirectory() ? await this.refresh(path, stats, identities) : undefined;
      }
      if (!folder || identities.has(folder.identity)) continue;
      identities.add(folder.identity);
      reached.add(path);
      for (const [name, number] of folder.names) if (this.hasTurn(number, rounds.files)) folder.pending.add(name);
      if (folder.pending.size > 0) yield* this.look(path, folder, signal);
      for (const name of [...folder.subfolders].sort()) paths.push(join(path, name));
    }
    for (const path of this.folders.keys()) if (!reached.has(path)) this.forget(path);
    // Last, so that one closed folder hides no other.
    if (this.unreadable.length > 0) {
      const message = `${this.unreadable[0]} cannot be read. Check its permissions.`;
      throw new IsoquadError('unavailable', 'unreadable-source', message);
    }
  }

  /** Puts a file in the next listing, whether or not it changes. */
  again(path: string): void {
    this.folders.get(dirname(path))?.pending.add(basename(path));
  }

  close(): void {
    for (const path of this.folders.keys()) this.forget(path);
  }

  private hasTurn(number: number, rounds: number): boolean {
    return (number + this.turn) % rounds === 0;
  }

  /** Reads a folder's names if they may have changed. Undefined if this listing has met it under another path. */
  private async refresh(path: string, stats: Stats, met: Set<string>): Promise<Folder | undefined> {
    const real = await this.attempt(path, realpath(path));
    if (!real || met.has(real)) return undefined;
    if (this.folders.get(path)?.identity !== real || this.folders.get(path)?.inode !== stats.ino) this.forget(path);
    const folder = this.folders.get(path) ?? this.add(path, real, stats.ino);
    const [times, now] = [`${stats.mtimeMs} ${stats.ctimeMs}`, Date.now()];
    const known = folder.stamp?.times === times ? folder.stamp : undefined;
    if (known?.isFinal) return folder;
    const names = await this.attempt(path, readdir(path));
    const since = known?.since ?? now;
    folder.stamp = names && { times, since, isFinal: since <= now - TICK_MS };
    for (const name of names ?? []) if (!folder.names.has(name) && !isHidden(name)) folder.pending.add(name);
    return folder;
  }

  private add(path: string, identity: string, inode: number): Folder {
    const number = this.folderCount++;
    const folder: Folder = { identity, inode, names: new Map(), subfolders: new Set(), pending: new Set(), number };
    this.folders.set(path, folder);
    if (!this.isFollowed || watched >= MAX_WATCHED) return folder;
    try {
      folder.watcher = watch(path, { persistent: false }, (_, name) => {
        if (name && !isHidden(name)) folder.pending.add(name);
      }).on('error', () => {});
      watched++;
    } catch {
      // Reports only save time: without them, every change is still found in its turn.
    }
    return folder;
  }

  private forget(path: string): void {
    const watcher = this.folders.get(path)?.watcher;
    if (watcher) watched--;
    watcher?.close();
    this.folders.delete(path);
  }

  private async *look(path: string, folder: Folder, signal?: AbortSignal): AsyncGenerator<SourceObject[]> {
    const { names, subfolders, pending } = folder;
    const all = [...pending].sort();
    for (let start = 0; start < all.length; start += PAGE) {
      signal?.throwIfAborted();
      const page = all.slice(start, start + PAGE);
      const lookAt = async (name: string): Promise<SourceObject | undefined> => {
        const file = join(path, name);
        pending.delete(name);
        const stats = await this.attempt(file, stat(file), () => pending.add(name));
        // A link to nothing keeps its turn, since its target may come.
        if (!stats && !(await lstat(file).catch(() => undefined))) names.delete(name);
        else if (!names.has(name)) names.set(name, this.nameCount++);
        if (stats?.isDirectory()) subfolders.add(name);
        else subfolders.delete(name);
        return stats?.isFile() ? describeFile(file, stats) : undefined;
      };
      const files = (await Promise.all(page.map(lookAt))).filter((file) => file !== undefined);
      let isTaken = false;
      try {
        yield files;
        isTaken = true;
      } finally {
        // The caller has failed, as when the catalog is down.
        if (!isTaken) for (const name of page) pending.add(name);
      }
    }
  }

  private attempt<T>(path: string, read: Promise<T>, onUnreadable?: () => void): Promise<T | undefined> {
    return read.catch(({ code = '' }: NodeJS.ErrnoException) => {
      if (['ENOENT', 'ENOTDIR', 'ELOOP'].includes(code)) return undefined;
      this.unreadable.push(`${path} (${code})`);
      onUnreadable?.();
      return undefined;
    });
  }
}
