// `min` and `max` of a layer whose scans share one grid and one scale of 16-bit keys. The least key is the least value,
// so nothing is turned into a value until the end.
import { keyBytes, keyFinder, keyValues } from '../../../bmmq/keys.js';
import { PAGE_BLOCKS, PAGE_CELLS } from '../../../bmmq/morton.js';
import { sameGrid } from '../../../raster/grid.js';
import type { SceneView } from '../views/stored-view.js';
import { MASK_BYTES } from '../views/view.js';
import type { Fold } from './fold.js';
import type { ReductionContext } from './scan.js';

const SEEN_AT = 2 * PAGE_CELLS;
const WORSTS_AT = SEEN_AT + MASK_BYTES;
const WORST_AT = WORSTS_AT + 4 * PAGE_BLOCKS;
const NO_KEY = 65536;

function writeValues(
  state: ArrayBuffer,
  flip: number,
  first: number,
  values: Float64Array,
  page: Float32Array | Float64Array,
): void {
  const held = new Uint16Array(state);
  const seen = new Uint8Array(state, SEEN_AT);
  for (let cell = 0; cell < PAGE_CELLS; cell++)
    page[cell] = (seen[cell >> 3] >> (cell & 7)) & 1 ? values[((held[cell] ^ flip) - first) | 0] : Number.NaN;
}

/** As `extremeFold`, or undefined if the scans do not allow it. */
export function keyExtremeFold(
  reduction: ReductionContext,
  sign: 1 | -1,
  limit: number,
  isSingle: boolean,
): Fold | undefined {
  const scenes = reduction.scans.map((scan) => scan.scenes[0]);
  const filled = scenes.filter(({ valid }) => valid > 0);
  if (reduction.call.of.kind !== 'layer' || filled.length === 0) return undefined;
  // The scans of a reduction share the objects for equal scales and grids.
  const [{ scale, grid }] = scenes;
  const isUniform = scenes.every((scene) => scene.scale === scale && scene.grid === grid);
  if (!isUniform || keyBytes(scale.sampleType) > 2 || !sameGrid(grid, reduction.grid)) return undefined;

  const low = filled.reduce((least, { min }) => Math.min(least, Number(min)), Infinity);
  const high = filled.reduce((most, { max }) => Math.max(most, Number(max)), -Infinity);
  const [first, last] = keyFinder(scale)(low, high).map(Number);
  const values = keyValues(scale, first, last);
  const flip = sign * values[0] <= sign * values[last - first] ? 0 : NO_KEY - 1;
  const valueOfHeld = (held: number): number => values[(held ^ flip) - first];
  let limitKey = Math.max(first ^ flip, last ^ flip);
  while (sign * valueOfHeld(limitKey) > limit) limitKey--;

  return {
    stateBytes: WORST_AT + 8,
    begin(state) {
      new Uint16Array(state, 0, PAGE_CELLS).fill(NO_KEY - 1);
      new Int32Array(state, WORSTS_AT).fill(NO_KEY);
    },
    mayChange(state, bounds) {
      const best = sign > 0 ? bounds.low : -bounds.high;
      const worst = state ? new Int32Array(state, WORST_AT, 1)[0] : NO_KEY;
      return best <= limit && (worst === NO_KEY || best < sign * valueOfHeld(worst));
    },
    add(scan, { col, row }, _, __, state) {
      const page = (scan.views[0] as SceneView).pageAt(col, row);
      if (page)
        reduction.run.kernels.call.keepLeastKeys(page, flip, limitKey, state, state + SEEN_AT, state + WORSTS_AT);
    },
    end(state) {
      if (!state) return Number.NaN;
      const page = isSingle ? new Float32Array(PAGE_CELLS) : new Float64Array(PAGE_CELLS);
      writeValues(state, flip, first, values, page);
      return page;
    },
  };
}
