// Checking one revision's files in the store.
import { verifyTile } from '../../bmmq/tile-pages.js';
import {
  copyNumber,
  covers,
  decodeManifest,
  filesOf,
  type Manifest,
  manifestKey,
} from '../../catalog/scenes/manifest.js';
import { isKind } from '../../errors/errors.js';
import type { Store } from '../../storage/store.js';

export async function readManifest(store: Store, stem: string): Promise<Manifest | 'damaged' | 'missing'> {
  const bytes = await store.get(manifestKey(stem));
  if (!bytes) return 'missing';
  try {
    const manifest = decodeManifest(bytes, manifestKey(stem));
    return manifest.stem === stem ? manifest : 'damaged';
  } catch (error) {
    if (isKind(error, 'corrupt')) return 'damaged';
    throw error;
  }
}

/** The first tile that is missing or fails its checks. */
export async function findDamage(
  store: Store,
  { scene }: Manifest,
  onTile?: (bytes: number) => void,
): Promise<{ key: string; fault: string } | undefined> {
  for (const { key, bytes: size } of filesOf(scene)) {
    const bytes = await store.get(key);
    if (!bytes) return { key, fault: `${key} is missing.` };
    if (bytes.length !== size) return { key, fault: `${key} has ${bytes.length} bytes in place of ${size}.` };
    try {
      verifyTile(bytes, key);
    } catch (error) {
      if (isKind(error, 'corrupt')) return { key, fault: `${key} fails its checks.` };
      throw error;
    }
    onTile?.(size);
  }
  return undefined;
}

/** Whether queries should see `a` rather than `b`. Their origins decide, or else the later revision or copy wins. */
export function isPreferred(a: Manifest, b: Manifest | undefined): boolean {
  if (!b) return true;
  const wins = covers(a, b);
  if (wins !== covers(b, a)) return wins;
  return (a.scene.revision - b.scene.revision || copyNumber(a) - copyNumber(b)) > 0;
}
