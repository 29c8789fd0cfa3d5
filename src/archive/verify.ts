import { verifyTile } from '../bmmq/tile-file.js';
import {
  decodeManifest,
  encodeManifest,
  filesOf,
  type Manifest,
  manifestKey,
  parseKey,
  SCENES_PREFIX,
  sceneBytes,
  supersedes,
} from '../catalog/manifest.js';
import { formatTime } from '../config/time.js';
import { IsoquadError, isKind } from '../errors/errors.js';
import type { Store } from '../storage/store.js';
import type { StoredArchive } from './archive.js';
import { deleteFiles, isCatalogued, stemsOf } from './publish.js';

export interface Problem {
  code: 'damaged-scene' | 'damaged-manifest' | 'uncatalogued-scene';
  key: string;
  detail: string;
  repaired: boolean;
}

export interface Verification {
  /** What was read and found sound. */
  scenes: number;
  tiles: number;
  bytes: number;
  /** Files that no scene needs. They do no harm, and a repair removes those older than the grace period. */
  leftovers: number;
  problems: Problem[];
}

export interface VerifyOptions {
  repair: boolean;
  graceMs: number;
  /** Told the size of each tile that has been checked. */
  onTile?(bytes: number): void;
}

/** The files under one stem. */
interface Group {
  stem: string;
  files: number;
  modified: number;
}

/** Checks every checksum, and the catalog against the store. It is safe beside a running daemon. */
export async function verifyArchive(archive: StoredArchive, options: VerifyOptions): Promise<Verification> {
  if (options.repair) await refuseEmptyStore(archive);
  const check = new Check(archive, options);
  for await (const manifest of archive.catalog.revisions.visible()) await check.catalogued(manifest);
  for await (const group of groupsOf(archive.store)) await check.stored(group);
  await check.clearLeftovers();
  return check.result;
}

/** Against the wrong store, or an unmounted one, a repair would find every scene damaged. */
async function refuseEmptyStore({ catalog, store }: StoredArchive): Promise<void> {
  if ((await catalog.layers()).length === 0 || !(await groupsOf(store).next()).done) return;
  const message = 'The catalog has scenes and the store has none. Check --store; if it is right, begin a new catalog.';
  throw new IsoquadError('usage', 'empty-store', message);
}

async function* groupsOf(store: Store): AsyncGenerator<Group> {
  let group: Group | undefined;
  for await (const { key, modified } of store.list(SCENES_PREFIX)) {
    const stem = parseKey(key)?.stem;
    // Files that isoquad did not write are none of its business.
    if (!stem) continue;
    if (group && group.stem !== stem) yield group;
    if (group?.stem !== stem) group = { stem, files: 0, modified };
    group.files++;
    group.modified = Math.max(group.modified, modified);
  }
  if (group) yield group;
}

const title = ({ scene }: Manifest): string => `${scene.layer} at ${formatTime(scene.time)}`;

class Check {
  readonly result: Verification = { scenes: 0, tiles: 0, bytes: 0, leftovers: 0, problems: [] };
  private readonly archive: StoredArchive;
  private readonly options: VerifyOptions;
  private readonly unclaimed: Group[] = [];
  /** The stems that scenes outside the catalog need. */
  private readonly needed = new Set<string>();

  constructor(archive: StoredArchive, options: VerifyOptions) {
    this.archive = archive;
    this.options = options;
  }

  /** A scene that the catalog shows must be whole in the store. */
  async catalogued(manifest: Manifest): Promise<void> {
    const { catalog, store } = this.archive;
    const { repair } = this.options;
    const { stem, scene } = manifest;
    const sources = scene.sources.join(', ');
    const damage = await this.findDamage(manifest);
    const stored = await this.readManifest(stem);
    // A daemon may have replaced it meanwhile.
    if ((await catalog.revisions.slot(scene.layer, scene.time)).visible?.stem !== stem) return;
    if (damage) {
      if (repair) {
        await catalog.ledger.forget(scene.sources);
        await store.delete(manifestKey(stem));
        await catalog.revisions.retire([manifest]);
      }
      const remedy = repair ? `It was removed; ingest ${sources} again.` : `Its source is ${sources}.`;
      this.report('damaged-scene', damage.key, `${title(manifest)} is damaged. ${damage.fault} ${remedy}`);
      return;
    }
    this.count(manifest);
    if (JSON.stringify(stored) === JSON.stringify(manifest)) return;
    if (repair) await store.put(manifestKey(stem), encodeManifest(manifest));
    this.report(
      'damaged-manifest',
      manifestKey(stem),
      `The manifest of ${title(manifest)} is ${stored ? 'damaged' : 'missing'}.`,
    );
  }

  /** Files in the store must belong to a scene that the catalog knows, or to a draft. */
  async stored(group: Group): Promise<void> {
    const { stem } = group;
    const { catalog } = this.archive;
    const { repair } = this.options;
    // In this order, because a draft becomes a scene and never the other way.
    if ((await catalog.revisions.isDraft(stem)) || (await isCatalogued(this.archive, stem))) return;
    const key = manifestKey(stem);
    const manifest = await this.readManifest(stem);
    if (manifest === 'damaged') {
      const detail = `The manifest ${key} is damaged, and the catalog has no copy. Restore it, or delete it.`;
      this.result.problems.push({ code: 'damaged-manifest', key, detail, repaired: false });
    } else if (manifest && (await this.isWanted(manifest))) {
      const damage = await this.findDamage(manifest);
      if (damage || !repair) for (const needed of stemsOf(manifest)) this.needed.add(needed);
      if (damage) {
        const detail = `${title(manifest)} is not in the catalog, and is damaged. ${damage.fault}`;
        // Its files stay: the copying of a store may not have ended.
        const remedy = `Restore the tile, or delete ${key} and ingest ${manifest.origin.uri} again.`;
        this.result.problems.push({
          code: 'damaged-scene',
          key: damage.key,
          detail: `${detail} ${remedy}`,
          repaired: false,
        });
        return;
      }
      if (repair) await this.adopt(manifest);
      this.count(manifest);
      this.report('uncatalogued-scene', key, `${title(manifest)} is in the store and was not in the catalog.`);
    } else this.unclaimed.push(group);
  }

  /** Last, because a mosaic's manifest may claim files that were listed before it. */
  async clearLeftovers(): Promise<void> {
    const { repair, graceMs } = this.options;
    for (const { stem, files, modified } of this.unclaimed) {
      if (this.needed.has(stem) || (await isCatalogued(this.archive, stem))) continue;
      if (repair && modified <= Date.now() - graceMs) await deleteFiles(this.archive.store, stem);
      else this.result.leftovers += files;
    }
  }

  private async isWanted({ scene, origin }: Manifest): Promise<boolean> {
    const { visible } = await this.archive.catalog.revisions.slot(scene.layer, scene.time);
    if (visible?.scene.mosaic && scene.mosaic) return scene.revision > visible.scene.revision;
    return !visible || supersedes(origin, visible.origin);
  }

  /** It keeps its revision number unless the catalog has given that out again. */
  private async adopt(found: Manifest): Promise<void> {
    const { catalog, store } = this.archive;
    let manifest = found;
    while ((await catalog.revisions.commit(manifest, 'recovery')) !== 'published') {
      if ((await isCatalogued(this.archive, found.stem)) || !(await this.isWanted(found))) return;
      const { nextRevision: revision } = await catalog.revisions.slot(found.scene.layer, found.scene.time);
      manifest = { ...found, scene: { ...found.scene, revision } };
      await store.put(manifestKey(found.stem), encodeManifest(manifest));
    }
  }

  private async readManifest(stem: string): Promise<Manifest | 'damaged' | undefined> {
    const bytes = await this.archive.store.get(manifestKey(stem));
    try {
      const manifest = bytes && decodeManifest(bytes, manifestKey(stem));
      return manifest && manifest.stem !== stem ? 'damaged' : manifest;
    } catch (error) {
      if (isKind(error, 'corrupt')) return 'damaged';
      throw error;
    }
  }

  private async findDamage({ scene }: Manifest): Promise<{ key: string; fault: string } | undefined> {
    for (const { key, bytes: size } of filesOf(scene)) {
      const bytes = await this.archive.store.get(key);
      if (!bytes) return { key, fault: `${key} is missing.` };
      if (bytes.length !== size) return { key, fault: `${key} has ${bytes.length} bytes in place of ${size}.` };
      try {
        verifyTile(bytes, key);
      } catch (error) {
        if (isKind(error, 'corrupt')) return { key, fault: `${key} fails its checks.` };
        throw error;
      }
      this.options.onTile?.(size);
    }
    return undefined;
  }

  private count({ scene }: Manifest): void {
    this.result.scenes++;
    this.result.tiles += scene.tiles.filter(Boolean).length;
    this.result.bytes += sceneBytes(scene);
  }

  private report(code: Problem['code'], key: string, detail: string): void {
    this.result.problems.push({ code, key, detail, repaired: this.options.repair });
  }
}
