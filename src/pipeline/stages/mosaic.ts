// Joining a part to the mosaic that is there.
//
// A part is stored as fragments: one file for each tile that it reaches, empty but for its own cells. A tile with one
// fragment is that fragment; any other is merged from all of them. So the result does not depend on the order of
// arrival, and a part can be replaced without reading the others' objects again.

import type { Manifest } from '../../catalog/manifest.js';
import type { CountedTile, MosaicPart, Origin, Scene } from '../../catalog/scene.js';
import { sameGrid } from '../../raster/grid.js';
import { badPart } from './mosaic-plan.js';

/** Builds and stores one tile from its fragments, the last on top. */
export type Merge = (index: number, fragments: CountedTile[]) => Promise<CountedTile>;

/** What a part would replace. A scene that is no mosaic gives way to any part. */
export function rivalPart(id: string, visible: Manifest | undefined): Origin | undefined {
  return visible?.scene.mosaic?.parts.find((part) => part.id === id)?.origin;
}

/** The visible scene, if a part can join it. One made under another rule is begun afresh. */
function joinable(alone: Scene, { origin }: MosaicPart, visible: Manifest | undefined): Scene | undefined {
  if (!visible?.scene.mosaic) return undefined;
  const { grid, scale, sources } = visible.scene;
  const fits = sameGrid(grid, alone.grid);
  if (fits && JSON.stringify(scale) === JSON.stringify(alone.scale)) return visible.scene;
  if (visible.origin.recipe !== origin.recipe || sources.every((uri) => uri === origin.uri)) return undefined;
  const difference = fits ? 'sample type or scale' : 'CRS, cell size or alignment';
  throw badPart(
    origin.uri,
    `its ${difference} differs from that of ${sources[0]}. Convert the parts to one grid and type.`,
  );
}

/** `alone` is the scene that the part would be by itself. */
export async function joinPart(
  alone: Scene,
  part: MosaicPart,
  expected: number,
  visible: Manifest | undefined,
  merge: Merge,
): Promise<Scene> {
  const base = joinable(alone, part, visible);
  const before = base?.mosaic?.parts ?? [];
  const parts = [...before.filter(({ id }) => id !== part.id), part].sort((a, b) =>
    a.origin.uri < b.origin.uri ? -1 : 1,
  );
  const tiles = (base?.tiles.slice() ?? alone.tiles.map(() => null)) as (CountedTile | null)[];
  const replaced = before.find(({ id }) => id === part.id);
  for (const index of Object.keys({ ...replaced?.fragments, ...part.fragments }).map(Number)) {
    const fragments = parts.flatMap((one) => one.fragments[index] ?? []);
    tiles[index] = fragments.length > 1 ? await merge(index, fragments) : (fragments[0] ?? null);
  }
  return {
    ...(base ?? alone),
    tiles,
    ...totalsOf(tiles),
    sources: parts.map(({ origin }) => origin.uri),
    complete: parts.length >= expected,
    mosaic: { parts },
  };
}

export function totalsOf(tiles: readonly (CountedTile | null)[]): Pick<Scene, 'valid' | 'min' | 'max'> {
  let [valid, min, max] = [0, Infinity, -Infinity];
  for (const tile of tiles) {
    if (tile)
      [valid, min, max] = [valid + tile.valid, Math.min(min, Number(tile.min)), Math.max(max, Number(tile.max))];
  }
  return { valid, min: String(min), max: String(max) };
}
