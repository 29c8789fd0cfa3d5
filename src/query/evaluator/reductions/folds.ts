// The fold of each reduction.

import { keyBytes } from '../../../bmmq/keys.js';
import { PAGE_BLOCKS, PAGE_CELLS } from '../../../bmmq/morton.js';
import type { BmmqKernels } from '../../../kernels/bmmq.js';
import type { Bounds } from '../../plan/bounds/bounds.js';
import type { Scan } from '../../plan/rasters/raster.js';
import type { StoredView } from '../views/stored-view.js';
import { MASK_BYTES, VALUES_BYTES } from '../views/view.js';
import type { Fold, Page } from './fold.js';
import { keyExtremeFold } from './key-fold.js';
import type { OpenScan, Reducing } from './open-scans.js';

const COUNTS_BYTES = 2 * PAGE_CELLS;

/** Narrows the mask to where a scan's condition holds, and tells whether that is known. */
function test(scan: OpenScan, { col, row }: Page, isFull: boolean, mask: number): boolean {
  if (!isFull) scan.keep(col, row, mask);
  return !scan.isMissing;
}

function countFold({ call }: BmmqKernels): Fold {
  return {
    stateBytes: COUNTS_BYTES,
    mayChange: () => true,
    add(scan, page, isFull, mask, state) {
      if (test(scan, page, isFull, mask)) call.addToCells(mask, 1, state);
    },
    end: (state) => (state ? new Uint16Array(state) : 0),
  };
}

/** The longest runs, the current runs, and the scan that would continue them. */
function longestFold({ call, buffer }: BmmqKernels): Fold {
  return {
    stateBytes: 2 * COUNTS_BYTES + 8,
    mayChange: () => true,
    add(scan, page, isFull, mask, state) {
      if (!test(scan, page, isFull, mask)) return;
      const next = new Float64Array(buffer, state + 2 * COUNTS_BYTES, 1);
      // A scan that its bounds ruled out has ended every run.
      if (next[0] !== scan.scan.serial) new Uint8Array(buffer, state + COUNTS_BYTES, COUNTS_BYTES).fill(0);
      next[0] = scan.scan.serial + 1;
      call.extendRuns(mask, state + COUNTS_BYTES, state);
    },
    end: (state) => (state ? new Uint16Array(state.slice(0, COUNTS_BYTES)) : 0),
  };
}

/** Each cell's first scan, counted from 1; the mask of those that have one; and whether that is all of them. */
function firstFold({ call, buffer }: BmmqKernels, scans: readonly Scan[]): Fold {
  const isDoneAt = COUNTS_BYTES + MASK_BYTES;
  return {
    stateBytes: isDoneAt + 8,
    mayChange: (state) => !state || new Uint8Array(state)[isDoneAt] === 0,
    add(scan, page, isFull, mask, state) {
      call.subtractMask(mask, state + COUNTS_BYTES, mask);
      const open = call.countMask(mask);
      if (open === 0 || !test(scan, page, isFull, mask)) return;
      call.addToCells(mask, scan.index + 1, state);
      call.addMask(state + COUNTS_BYTES, mask);
      new Uint8Array(buffer, state)[isDoneAt] = call.countMask(mask) === open ? 1 : 0;
    },
    end(state) {
      if (!state) return Number.NaN;
      const [firsts, seconds] = [new Uint16Array(state), new Float64Array(PAGE_CELLS)];
      for (let cell = 0; cell < PAGE_CELLS; cell++)
        seconds[cell] = firsts[cell] > 0 ? scans[firsts[cell] - 1].time / 1000 : Number.NaN;
      return seconds;
    },
  };
}

/** The sums, and the number of values in each. `mayUseKeys` is for all the cells of a plain layer. */
function sumFold({ call }: BmmqKernels, isMean: boolean, mayUseKeys: boolean): Fold {
  return {
    stateBytes: VALUES_BYTES + COUNTS_BYTES,
    mayChange: () => true,
    add(scan, { col, row }, _, mask, state) {
      const [input] = scan.scan.inputs;
      if (mayUseKeys && input.kind === 'stored' && keyBytes(input.scale.sampleType) === 2) {
        const view = scan.views[0] as StoredView;
        const page = view.pageAt(col, row);
        if (page) call.addKeyValues(page, view.tableAt, state, state + VALUES_BYTES);
        return;
      }
      // In a scan of rain most blocks are empty, or off the Earth's disk.
      if (!scan.keepBlocks(col, row, mask, () => true)) return;
      const values = scan.values(col, row, mask);
      if (!scan.isMissing) call.addValues(values, mask, state, state + VALUES_BYTES);
    },
    end(state) {
      if (!state) return Number.NaN;
      const sums = new Float64Array(state, 0, PAGE_CELLS);
      const counts = new Uint16Array(state, VALUES_BYTES);
      for (let cell = 0; cell < PAGE_CELLS; cell++) {
        if (counts[cell] === 0) sums[cell] = Number.NaN;
        else if (isMean) sums[cell] /= counts[cell];
      }
      return sums;
    },
  };
}

/**
 * The least of each cell's values times `sign`, and the greatest of those in each block: NaN while a cell has none.
 * Values beyond `limit` do not matter to the query.
 */
function extremeFold({ call, buffer }: BmmqKernels, sign: 1 | -1, limit: number, isSingle: boolean): Fold {
  const canBeat = ({ low, high }: Bounds, worst: number): boolean => {
    const best = sign > 0 ? low : -high;
    return best <= limit && !(best >= worst);
  };
  return {
    stateBytes: VALUES_BYTES + 8 * PAGE_BLOCKS,
    begin: (state) => new Float64Array(state).fill(Number.NaN),
    mayChange: (state, bounds) =>
      state
        ? new Float64Array(state, VALUES_BYTES).some((worst) => canBeat(bounds, worst))
        : canBeat(bounds, Number.NaN),
    add(scan, { col, row }, _, mask, state) {
      const worsts = new Float64Array(buffer, state + VALUES_BYTES, PAGE_BLOCKS);
      if (!scan.keepBlocks(col, row, mask, (bounds, block) => canBeat(bounds, worsts[block]))) return;
      const values = scan.values(col, row, mask);
      if (!scan.isMissing) call.keepLeast(values, sign, mask, state, state + VALUES_BYTES);
    },
    end(state) {
      if (!state) return Number.NaN;
      const least = new Float64Array(state, 0, PAGE_CELLS);
      if (sign < 0) for (let cell = 0; cell < PAGE_CELLS; cell++) least[cell] = -least[cell];
      return isSingle ? new Float32Array(least) : least;
    },
  };
}

/** `limit` is for `min`, or its negative for `max`. */
export function foldOf(reducing: Reducing, limit: number): Fold {
  const { run, raster, cell } = reducing;
  const { kernels } = run;
  const { name, of } = raster.call;
  if (name === 'count') return countFold(kernels);
  if (name === 'longest') return longestFold(kernels);
  if (name === 'first') return firstFold(kernels, raster.scans);
  // The kernels that take keys as they are go through whole pages.
  const mayUseKeys = of.kind === 'layer' && !cell;
  if (name === 'sum' || name === 'mean') return sumFold(kernels, name === 'mean', mayUseKeys);
  const [sign, isSingle] = [name === 'min' ? 1 : -1, raster.scale.valueType === 'float32'] as const;
  return (mayUseKeys && keyExtremeFold(reducing, sign, limit, isSingle)) || extremeFold(kernels, sign, limit, isSingle);
}
