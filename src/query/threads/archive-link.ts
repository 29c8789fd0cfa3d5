// The catalog and the store belong to the main thread. These are the two ends of the pool's link to them.
import type { SceneIndex } from '../../catalog/scenes/scene.js';
import { BlockingReader } from '../../storage/blocking-reader.js';
import type { ByteRange, Store } from '../../storage/store.js';
import type { ThreadChannel } from './channel.js';
import type { MainMethods } from './messages.js';

type StoreReader = Pick<Store, 'read'>;

/** Cuts a buffer into a piece for each range. */
function piecesOf(bytes: Uint8Array, ranges: readonly ByteRange[]): Uint8Array[] {
  let end = 0;
  return ranges.map(({ length }) => {
    end += length;
    return bytes.subarray(end - length, end);
  });
}

export function archiveMethods(scenes: SceneIndex, store: StoreReader): MainMethods {
  const index = scenes as unknown as Record<string, (...values: unknown[]) => Promise<unknown>>;
  return {
    catalog: ({ method, values }) => index[method](...values),
    async read({ key, ranges }, { signal, transfer }) {
      const bytes = new Uint8Array(ranges.reduce((sum, { length }) => sum + length, 0));
      const pieces = piecesOf(bytes, ranges);
      await store.read(
        key,
        ranges.map((range, i) => ({ ...range, into: pieces[i] })),
        signal,
      );
      transfer.push(bytes.buffer);
      return bytes;
    },
  };
}

export function linkedScenes(main: ThreadChannel<MainMethods>): SceneIndex {
  return new Proxy({} as SceneIndex, {
    get:
      (_, method: string) =>
      (...values: unknown[]) =>
        main.call('catalog', { method, values }),
  });
}

export function linkedStore(main: ThreadChannel<MainMethods>, folder: string | undefined): StoreReader {
  const read: StoreReader['read'] = async (key, ranges, signal) => {
    const plain = ranges.map(({ offset, length }) => ({ offset, length }));
    const pieces = piecesOf(await main.call('read', { key, ranges: plain }, { signal }), ranges);
    return ranges.map(({ into }, i) => {
      into?.set(pieces[i]);
      return into ?? pieces[i].slice();
    });
  };
  if (!folder) return { read };
  // Files are read straight into this thread's cache. If that fails, the main thread's store knows best what is wrong.
  const files = new BlockingReader(folder);
  return { read: (key, ranges, signal) => files.read(key, ranges, signal).catch(() => read(key, ranges, signal)) };
}
