import { FolderTree, type Rounds } from './folder-tree.js';
import type { SourceObject } from './source.js';

/** How many unchanged files are looked at in a second, and how many unchanged folders. */
const LOOKS_PER_SECOND = 400;

/** Lists the same folders again and again, at a cost that follows what has changed and not what is there. */
export class FolderChanges {
  private readonly looksPerListing: number;
  /** By location, the one that was listed longest ago first. */
  private readonly trees = new Map<string, { tree: FolderTree; size: Rounds }>();
  private readonly total: Rounds = { files: 0, folders: 0 };

  constructor(pollMs: number) {
    this.looksPerListing = LOOKS_PER_SECOND * Math.max(1, pollMs / 1000);
  }

  /** The files that may have changed since the last listing of this location, and those given to `again`. */
  async *list(location: string, signal?: AbortSignal): AsyncGenerator<SourceObject[]> {
    const { trees, total } = this;
    // Locations are listed in a fixed order, so one that was passed over is a period that has left the lookback.
    for (const other of trees.has(location) ? trees.keys() : []) {
      if (other === location) break;
      this.drop(other)?.close();
    }
    const [files, folders] = [total.files, total.folders].map((count) => Math.ceil(count / this.looksPerListing) || 1);
    const tree = this.drop(location) ?? new FolderTree(location, true);
    const entry = { tree, size: { files: 0, folders: 0 } };
    trees.set(location, entry);
    try {
      yield* tree.list({ files, folders }, signal);
    } finally {
      entry.size = tree.size;
      total.files += entry.size.files;
      total.folders += entry.size.folders;
    }
  }

  /** Puts a file in the next listing of its location, because its work is not yet settled. */
  again(location: string, path: string): void {
    this.trees.get(location)?.tree.again(path);
  }

  close(): void {
    for (const location of this.trees.keys()) this.drop(location)?.close();
  }

  private drop(location: string): FolderTree | undefined {
    const entry = this.trees.get(location);
    this.trees.delete(location);
    this.total.files -= entry?.size.files ?? 0;
    this.total.folders -= entry?.size.folders ?? 0;
    return entry?.tree;
  }
}
