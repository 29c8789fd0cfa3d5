// Giving one revision a copy in the present tile format.
//
// A copy is written as a scene is: a draft, its tiles, its manifest, and one catalog transaction. So no file ever
// changes, the sweep finishes or removes what a killed process left, and a writer that extends a mosaic starts again
// from the copy.
import { isDeepStrictEqual } from 'node:util';
import { TILE_VERSION } from '../../bmmq/tile-file.js';
import type { TileFile } from '../../bmmq/tile-writer.js';
import {
  copyNumber,
  encodeManifest,
  filesOf,
  firstStem,
  type Manifest,
  manifestKey,
  newStem,
  tileKey,
} from '../../catalog/scenes/manifest.js';
import type { Scene, TileRef } from '../../catalog/scenes/scene.js';
import { IsoquadError } from '../../errors/errors.js';
import type { StoredArchive } from '../archive.js';
import { inLanes } from '../lanes.js';
import { OWNER } from '../owner.js';
import { discardDrafts } from '../publish.js';
import { readManifest } from '../verify/files.js';
import type { ByteBudget } from './byte-budget.js';

export interface Copying extends StoredArchive {
  /** Gives a tile in the present format, and fails unless that holds the same cells. It may take the buffer away. */
  rewrite(bytes: Uint8Array<ArrayBuffer>, key: string): Promise<TileFile>;
  /** Bounds the tiles that are in memory. */
  budget: ByteBudget;
  signal?: AbortSignal;
  /** Told the old size of each tile that has been rewritten. */
  onTile?(bytes: number): void;
}

const TILES_AT_ONCE = 16;
/** The system's codes for a fault of one file, and not of the whole store. */
const UNREADABLE = ['EIO', 'EACCES', 'EISDIR'];

export function hasOldTiles(scene: Scene): boolean {
  return filesOf(scene).some(({ version = 1 }) => version < TILE_VERSION);
}

/** Rewrites each of a scene's files, and hands it to `take` with its number. Damage gives a `corrupt` error. */
export function rewriteFiles(
  { store, rewrite, budget, signal, onTile }: Copying,
  scene: Scene,
  take: (tile: TileFile, old: TileRef, index: number) => Promise<void>,
): Promise<void> {
  return inLanes(filesOf(scene).entries(), TILES_AT_ONCE, ([index, old]) =>
    // However small they are, only so many files are open at once.
    budget.spend(Math.max(old.bytes, Math.floor(budget.limit / (2 * TILES_AT_ONCE))), async () => {
      signal?.throwIfAborted();
      const into = new Uint8Array(old.bytes);
      await store.read(old.key, [{ offset: 0, length: old.bytes, into }]).catch((error) => unreadable(old.key, error));
      await take(await rewrite(into, old.key), old, index);
      onTile?.(old.bytes);
    }),
  );
}

function unreadable(key: string, cause: NodeJS.ErrnoException): never {
  if (!UNREADABLE.includes(cause.code ?? '')) throw cause;
  const message = `The store's object ${key} cannot be read (${cause.code}). Check its permissions and its disk.`;
  throw new IsoquadError('corrupt', 'unreadable-object', message, { cause });
}

/** Returns the copy once it is visible, or undefined if something else has taken the revision's place meanwhile. */
export async function copyScene(copying: Copying, old: Manifest): Promise<Manifest | undefined> {
  const { catalog, store } = copying;
  const { layer, time } = old.scene;
  await checkManifest(copying, old);
  const stem = newStem(layer, time);
  try {
    await catalog.revisions.addDrafts([stem], OWNER);
    const copy = await writeCopy(copying, old, stem);
    await store.put(manifestKey(stem), encodeManifest(copy));
    if ((await catalog.revisions.commit(copy, 'writer')) === 'published') return copy;
    // Another process's sweep may have made the commit.
    if ((await catalog.revisions.visibleStem(layer, time)) === stem) return copy;
  } catch (error) {
    // If this fails too, a sweep does it.
    await discardDrafts(copying, [stem]).catch(() => {});
    throw error;
  }
  await discardDrafts(copying, [stem]);
  return undefined;
}

/** A row that was damaged before rows had checksums passes its own, and a copy would replace the only sound record. */
async function checkManifest({ store }: StoredArchive, recorded: Manifest): Promise<void> {
  const key = manifestKey(recorded.stem);
  const stored = await readManifest(store, recorded.stem).catch((error) => unreadable(key, error));
  if (isDeepStrictEqual(stored, recorded)) return;
  await store.probe();
  const fault = typeof stored === 'object' ? "differs from the catalog's record" : `is ${stored}`;
  throw new IsoquadError('corrupt', 'corrupt-manifest', `The manifest ${key} ${fault}. Run "isoquad verify --repair".`);
}

async function writeCopy(copying: Copying, old: Manifest, stem: string): Promise<Manifest> {
  const { store } = copying;
  const files = new Map<string, TileRef>();
  await rewriteFiles(copying, old.scene, async ({ bytes, headBytes }, from, index) => {
    const key = tileKey(stem, index);
    await store.put(key, bytes);
    // The source is often gone, so this is about to be the only copy.
    const stored = await store.get(key);
    if (!stored || Buffer.compare(stored, bytes) !== 0) {
      const message = `The store did not give back ${key} as it was written. Check its disk or server.`;
      throw new IsoquadError('unavailable', 'write-lost', message);
    }
    const firstKey = from.firstKey ?? from.key;
    files.set(from.key, { key, bytes: bytes.length, headBytes, version: TILE_VERSION, firstKey });
  });
  const { extension: _, ...kept } = old;
  const copy = { of: firstStem(old), number: copyNumber(old) + 1 };
  return { ...kept, stem, scene: withFiles(old.scene, files), copy };
}

/** `files` are by the keys of those that they replace. */
function withFiles(scene: Scene, files: ReadonlyMap<string, TileRef>): Scene {
  const moved = <Tile extends TileRef>(tile: Tile): Tile => ({ ...tile, ...files.get(tile.key) });
  const tiles = scene.tiles.map((tile) => tile && moved(tile));
  if (!scene.mosaic) return { ...scene, tiles };
  const parts = scene.mosaic.parts.map((part) => {
    const fragments = Object.entries(part.fragments).map(([index, tile]) => [index, moved(tile)]);
    return { ...part, fragments: Object.fromEntries(fragments) };
  });
  return { ...scene, tiles, mosaic: { ...scene.mosaic, parts } };
}
