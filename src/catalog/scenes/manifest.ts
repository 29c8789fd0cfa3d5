import { createHash, randomUUID } from 'node:crypto';
import { formatTime } from '../../config/time.js';
import { IsoquadError } from '../../errors/errors.js';
import type { Origin, Scene, TileRef } from './scene.js';

const VERSION = 1;
/** The keys of all tile files and manifests start with this. */
export const SCENES_PREFIX = 'scenes/';
const STEM = /^scenes\/([a-z][a-z\d_]*)\/([\d+-]+)\/(\d\d)(\d\d)([\d.]+Z)-[\da-f]{12}/;

/** The store's record of one revision, from which the catalog can be rebuilt. Plain JSON. */
export interface Manifest {
  /** What the keys of its files start with. Never reused, so that no writer can overwrite another's work. */
  stem: string;
  scene: Scene;
  origin: Origin;
  /** For a GRIB field under a default name: the key of its `FieldIdentity`, which is the field that the layer holds. */
  fieldKey?: string;
  /** For a revision of a mosaic: the stem of the one that it adds parts to, and those of its other new parts. */
  extension?: { base?: string; drafts: string[] };
  /**
   * For a revision that `compact` has written again: the stem that it was published under, and the number of this copy,
   * from 1. A copy has the same cells, and all of its files lie under its own stem.
   */
  copy?: { of: string; number: number };
}

export const firstStem = ({ stem, copy }: Manifest): string => copy?.of ?? stem;
export const copyNumber = ({ copy }: Manifest): number => copy?.number ?? 0;

/** Whether they are one revision in two sets of files. */
export function areCopies(a: Manifest, b: Manifest | undefined): boolean {
  return b !== undefined && a.stem !== b.stem && firstStem(a) === firstStem(b) && a.scene.revision === b.scene.revision;
}

/** One layer at one time, as a key for a map. */
export const slotKey = ({ layer, time }: Pick<Scene, 'layer' | 'time'>): string => `${layer} ${time}`;
export const layerPrefix = (layer: string): string => `${SCENES_PREFIX}${layer}/`;

export function newStem(layer: string, time: number): string {
  const [day, clock] = formatTime(time).split('T');
  return `${layerPrefix(layer)}${day}/${clock.replaceAll(':', '')}-${randomUUID().slice(-12)}`;
}

/** Undefined for a key that isoquad did not write. */
export function parseKey(key: string): { stem: string; layer: string; time: number } | undefined {
  const [stem, layer, day, hour, minute, second] = STEM.exec(key) ?? [];
  const time = Date.parse(`${day}T${hour}:${minute}:${second}`);
  return stem && !Number.isNaN(time) ? { stem, layer, time } : undefined;
}

export const manifestKey = (stem: string): string => `${stem}.json`;
export const tileKey = (stem: string, name: number | string): string => `${stem}.${name}.bmmq`;

/** Every file that a scene needs. A mosaic shares some with its other revisions, under their stems. */
export function filesOf({ tiles, mosaic }: Scene): TileRef[] {
  const fragments = mosaic?.parts.flatMap((part) => Object.values(part.fragments)) ?? [];
  return [...new Map([...tiles, ...fragments].flatMap((tile) => (tile ? [[tile.key, tile] as const] : []))).values()];
}

export function sceneBytes(scene: Scene): number {
  return filesOf(scene).reduce((sum, tile) => sum + tile.bytes, 0);
}

/** Whether a scene from `a` takes the place of one from `b`, in whichever order they finish. */
export function supersedes(a: Origin, b: Origin): boolean {
  if (a.issued !== undefined && b.issued !== undefined && a.issued !== b.issued) return a.issued > b.issued;
  if (a.uri === b.uri) return a.seen >= b.seen;
  return a.rank === b.rank ? a.uri > b.uri : a.rank > b.rank;
}

/** The objects that a revision was made from, each with its id if it is a part of a mosaic. */
export function originsOf({ scene, origin }: Manifest): { origin: Origin; part: string }[] {
  return scene.mosaic?.parts.map((part) => ({ origin: part.origin, part: part.id })) ?? [{ origin, part: '' }];
}

/** Those that its writer has added. Of a mosaic, they are the parts under the writer's own stems. */
export function newOriginsOf(manifest: Manifest): { origin: Origin; part: string }[] {
  const { stem, scene, extension } = manifest;
  const own = new Set([stem, ...(extension?.drafts ?? [])]);
  const parts = scene.mosaic?.parts.filter((part) =>
    own.has(part.stem ?? Object.values(part.fragments)[0]?.key.slice(0, stem.length)),
  );
  return parts?.map(({ origin, id }) => ({ origin, part: id })) ?? originsOf(manifest);
}

/** Whether `a` holds all that `b` does, or something better in its place, so that nothing is lost with `b`. */
export function covers(a: Manifest, b: Manifest): boolean {
  const own = new Map(originsOf(a).map(({ origin, part }) => [part, origin]));
  return originsOf(b).every(({ origin, part }) => {
    const rival = own.get(part) ?? own.get('');
    return rival !== undefined && (rival.work === origin.work || supersedes(rival, origin));
  });
}

const checksum = (manifest: unknown): string => createHash('sha256').update(JSON.stringify(manifest)).digest('hex');

export function encodeManifest(manifest: Manifest): Uint8Array {
  return Buffer.from(`${JSON.stringify({ version: VERSION, sha256: checksum(manifest), ...manifest })}\n`);
}

export function decodeManifest(bytes: Uint8Array, key: string): Manifest {
  let parsed: Partial<Manifest> & { version?: number; sha256?: string } = {};
  try {
    parsed = JSON.parse(new TextDecoder().decode(bytes)) ?? {};
  } catch {
    // The checksum fails below.
  }
  const { version = 0, sha256, ...manifest } = parsed;
  if (version > VERSION) {
    const message = `The manifest ${key} has version ${version}, and this isoquad reads up to ${VERSION}. Upgrade isoquad.`;
    throw new IsoquadError('usage', 'newer-manifest', message);
  }
  if (version === VERSION && sha256 === checksum(manifest)) return manifest as Manifest;
  throw new IsoquadError('corrupt', 'corrupt-manifest', `The manifest ${key} fails its checksum.`);
}
