import { tileVersion } from '../../bmmq/tile-file.js';
import { tileKey } from '../../catalog/scenes/manifest.js';
import type { CountedTile } from '../../catalog/scenes/scene.js';
import type { TileResult } from '../threads/tile-thread.js';
import { type StageContext, startTiming } from './context.js';
import type { EncodedTile, StoredTile } from './pending-scene.js';

/** Writes a tile's file, and gives its buffer back to the pool. */
export async function storeTile({ archive, pool }: StageContext, key: string, tile: TileResult): Promise<CountedTile> {
  const { bytes, headBytes, valid, min, max } = tile;
  const version = tileVersion(bytes, key);
  const ref = { key, bytes: bytes.length, headBytes, version, valid, min: String(min), max: String(max) };
  await archive.store.put(key, bytes);
  pool.recycle(bytes);
  return ref;
}

export async function* persistTile(context: StageContext, built: EncodedTile): AsyncGenerator<StoredTile> {
  const { bytes: _, ...tile } = built;
  const { task, pending, index, window } = tile;
  const done = startTiming(context, 'persist', task);
  await pending.recorded;
  const ref = await storeTile(context, tileKey(pending.stem, index), built);
  done(ref.bytes, window.width * window.height);
  yield { ...tile, ref };
}
