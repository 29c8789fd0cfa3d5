import { stat } from 'node:fs/promises';
import { ifMissing } from '../../storage/files.js';
import { describeFile, FolderTree } from './folder-tree.js';
import type { LocalCopy, Source, SourceObject } from './source.js';

/** Files are read where they lie. Names that start with a dot are passed over, and links are followed. */
export class FolderSource implements Source {
  readonly isLocal: boolean = true;

  list(location: string, signal?: AbortSignal): AsyncGenerator<SourceObject[]> {
    return new FolderTree(location, false).list({ files: 1, folders: 1 }, signal);
  }

  async find(uri: string): Promise<SourceObject | undefined> {
    const found = await stat(uri).catch(ifMissing);
    return found?.isFile() ? describeFile(uri, found) : undefined;
  }

  async fetch({ uri, version }: SourceObject): Promise<LocalCopy | undefined> {
    const intact = async (): Promise<boolean> => (await this.find(uri))?.version === version;
    return (await intact()) ? { path: uri, intact, release: async () => {} } : undefined;
  }

  close(): void {}
}
