import { type Grid, sameGrid } from '../../../raster/grid.js';
import type { Raster, Scan } from './raster.js';

/** The very same list if nothing in it changes, so that the scans of a long period are not copied. */
function mapChanged<T>(list: readonly T[], change: (item: T) => T): readonly T[] {
  let changed: T[] | undefined;
  for (let i = 0; i < list.length; i++) {
    const item = change(list[i]);
    if (item !== list[i]) changed ??= [...list];
    if (changed) changed[i] = item;
  }
  return changed ?? list;
}

/** Returns a function that puts a raster on a grid. Its scenes are resampled first, and all else is computed there. */
export function onGrid(grid: Grid): (raster: Raster) => Raster {
  const matches = new Map<Grid, boolean>();
  const movedScans = new Map<Scan, Scan>();

  function moveScan(scan: Scan): Scan {
    const known = movedScans.size > 0 && movedScans.get(scan);
    if (known) return known;
    const inputs = mapChanged(scan.inputs, move);
    if (inputs === scan.inputs) return scan;
    const moved = { ...scan, inputs };
    movedScans.set(scan, moved);
    return moved;
  }

  function move(raster: Raster): Raster {
    switch (raster.kind) {
      case 'stored': {
        if (raster.grid === grid) return raster;
        if (!matches.has(raster.grid)) matches.set(raster.grid, sameGrid(raster.grid, grid));
        if (matches.get(raster.grid)) return raster;
        const { name, scale, units, description, classes, low, high } = raster;
        return { kind: 'resample', name, grid, scale, units, description, classes, low, high, of: raster };
      }
      case 'resample':
        return move(raster.of);
      case 'formula':
        return { ...raster, grid, inputs: mapChanged(raster.inputs, move) };
      case 'reduce': {
        const scans = mapChanged(raster.scans, moveScan);
        return scans === raster.scans && raster.grid === grid ? raster : { ...raster, grid, scans };
      }
    }
  }
  return move;
}
