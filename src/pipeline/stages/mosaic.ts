// Joining parts to the mosaic that is there.
//
// A part is stored as fragments: one file for each tile that it reaches, empty but for its own cells. A tile with one
// fragment is that fragment; any other is what merging all of them gives. So the result does not depend on the order of
// arrival, and a part can be replaced without reading the others' objects again.

import type { Manifest } from '../../catalog/scenes/manifest.js';
import { type CountedTile, type MosaicPart, type Scene, totalsOf } from '../../catalog/scenes/scene.js';
import { IsoquadError } from '../../errors/errors.js';
import { overlap, sameGrid, uncut } from '../../raster/grid.js';
import { badPart } from './mosaic-plan.js';

/** Builds and stores one tile from its fragments, the last on top. */
export type Merge = (index: number, fragments: CountedTile[]) => Promise<CountedTile>;

const timing = ({ interval, calendar }: Scene): string => `${interval?.from} ${interval?.to} ${calendar}`;
const byName = (a: MosaicPart, b: MosaicPart): number => (a.origin.uri < b.origin.uri ? -1 : 1);

/** The next revision of a mosaic, as parts are added to it. */
export class Joining {
  /** The visible revision, for as long as the new parts extend it. */
  base: Manifest | undefined;
  /** Gives the grid, the scale and the rule. */
  private model: Manifest | undefined;
  private readonly parts: Map<string, MosaicPart>;

  constructor(visible: Manifest | undefined) {
    this.base = this.model = visible?.scene.mosaic && visible;
    this.parts = new Map(visible?.scene.mosaic?.parts.map((part) => [part.id, part]));
  }

  partAt(id: string): MosaicPart | undefined {
    return this.parts.get(id);
  }

  /** `alone` is what the part would be by itself. If it does not fit, a mosaic of another rule is begun afresh. */
  add(part: MosaicPart, alone: Manifest): void {
    const { scene, origin } = this.model ?? alone;
    const fits = sameGrid(scene.grid, alone.scene.grid);
    if (!fits || JSON.stringify(scene.scale) !== JSON.stringify(alone.scene.scale)) {
      const other = [...this.parts.values()].find((one) => one.origin.uri !== part.origin.uri);
      if (other && origin.recipe === part.origin.recipe) {
        if (!fits && sameGrid(uncut(scene.grid), uncut(alone.scene.grid))) {
          const fault = `Another process began the mosaic of ${part.origin.uri} meanwhile, with another window for the bbox.`;
          throw new IsoquadError('unavailable', 'mosaic-not-published', `${fault} Try again.`);
        }
        const difference = fits ? 'sample type or scale' : 'CRS, cell size or alignment';
        const remedy = 'Convert the parts to one grid and type.';
        throw badPart(part.origin.uri, `its ${difference} differs from that of ${other.origin.uri}. ${remedy}`);
      }
      this.parts.clear();
      this.base = this.model = undefined;
    }
    // A part that takes the place of the only one brings its own units and timing.
    if (this.parts.size === 1 && this.parts.has(part.id)) {
      this.model = { ...alone, scene: { ...alone.scene, tiles: scene.tiles } };
    }
    this.model ??= alone;
    if (timing(this.model.scene) !== timing(alone.scene)) {
      // Whichever part comes first, the mosaic states only what all of them do.
      const { interval: _interval, calendar: _calendar, ...untimed } = this.model.scene;
      this.model = { ...this.model, scene: untimed };
    }
    this.parts.set(part.id, part);
  }

  /** Merges each tile that the new parts change, once. */
  async scene(expected: number, merge: Merge): Promise<Scene> {
    const model = (this.model as Manifest).scene;
    const parts = [...this.parts.values()].sort(byName);
    const before = new Set(this.base?.scene.mosaic?.parts);
    const replaced = [...before].filter((part) => this.parts.get(part.id) !== part);
    const changed = [...replaced, ...parts.filter((part) => !before.has(part))];
    const tiles = model.tiles.map((tile) => (this.base ? tile : null)) as (CountedTile | null)[];
    for (const index of new Set(changed.flatMap(({ fragments }) => Object.keys(fragments).map(Number)))) {
      const here = parts.filter((part) => part.fragments[index]);
      const [old, added] = [here.filter((part) => before.has(part)), here.filter((part) => !before.has(part))];
      // Mostly the new parts can go on top of the tile as it is, which spares reading all of its fragments.
      const goOnTop =
        !replaced.some((part) => part.fragments[index]) &&
        added.every((part) => old.every((other) => !mayCover(other, part)));
      const fragments = (goOnTop ? added : here).map((part) => part.fragments[index]);
      const below = goOnTop && tiles[index];
      if (below) fragments.unshift(below);
      tiles[index] = fragments.length > 1 ? await merge(index, fragments) : (fragments[0] ?? null);
    }
    return {
      ...model,
      tiles,
      ...totalsOf(tiles),
      sources: parts.map(({ origin }) => origin.uri),
      complete: parts.length >= expected,
      mosaic: { parts, expected },
    };
  }
}

function mayCover(upper: MosaicPart, lower: MosaicPart): boolean {
  return (
    (!upper.window || !lower.window || overlap(upper.window, lower.window) !== undefined) && byName(lower, upper) < 0
  );
}
