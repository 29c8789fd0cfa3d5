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

/** Each scan on the grid that it was last put on. The rows of a series, and reductions inside another, share scans. */
const movedScans = new WeakMap<Scan, { grid: Grid; moved: Scan }>();

/** Returns a function that puts a raster on a grid. Its scenes are resampled first, and all else is computed there. */
export function onGrid(grid: Grid): (raster: Raster) => Raster {
  const matches = new Map<Grid, boolean>();

  function isOn(own: Grid): boolean {
    if (own !== grid && !matches.has(own)) matches.set(own, sameGrid(own, grid));
    return own === grid || matches.get(own) === true;
  }

  function moveScan(scan: Scan): Scan {
    const known = movedScans.get(scan);
    if (known?.grid === grid) return known.moved;
    const inputs = mapChanged(scan.inputs, move);
    const moved = inputs === scan.inputs ? scan : { ...scan, inputs };
    movedScans.set(scan, { grid, moved });
    return moved;
  }

  function move(raster: Raster): Raster {
    switch (raster.kind) {
      case 'stored': {
        if (isOn(raster.grid)) return raster;
        const { name, scale, units, description, classes, low, high } = raster;
        return { kind: 'resample', name, grid, scale, units, description, classes, low, high, of: raster };
      }
      case 'resample':
        return move(raster.of);
      case 'formula':
        return { ...raster, grid, inputs: mapChanged(raster.inputs, move) };
      case 'reduce':
        if (raster.isAligned && isOn(raster.grid)) return raster;
        return { ...raster, grid, isAligned: true, scans: mapChanged(raster.scans, moveScan) };
    }
  }
  return move;
}
