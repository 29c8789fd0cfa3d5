// The scenes that `compact` looks at.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Catalog } from '../../catalog/catalog.js';
import type { Manifest } from '../../catalog/scenes/manifest.js';
import { isSound, manifestOf } from '../../catalog/scenes/rows.js';
import { noLayer, type Period } from '../selection.js';

export interface Walked {
  layer: string;
  time: number;
  /** Undefined if the catalog's row is damaged. */
  manifest: Manifest | undefined;
}

/** The layers that were named, which must exist, or else all. By name. */
export async function chooseLayers({ revisions }: Catalog, named: string[]): Promise<string[]> {
  const names = [...new Set((await revisions.totals()).map(({ name }) => name))].sort();
  for (const layer of named) if (!names.includes(layer)) throw noLayer(layer, names);
  return named.length > 0 ? names.filter((name) => named.includes(name)) : names;
}

/** The visible scenes of some layers, each layer's oldest first. It holds one page of them at a time. */
export async function* walkScenes(
  { audit }: Catalog,
  layers: string[],
  { from, to }: Period,
  signal?: AbortSignal,
): AsyncGenerator<Walked> {
  for (const layer of layers) {
    for await (const page of audit.visiblePages(layer, from, to)) {
      // The embedded catalog never waits, and signals and progress need their turn.
      await nextTurn();
      for (const row of page) {
        if (signal?.aborted) return;
        yield { layer, time: row.time, manifest: isSound(row) ? manifestOf(row) : undefined };
      }
    }
  }
}
