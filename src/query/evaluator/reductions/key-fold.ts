// `min` and `max` of a layer whose scans share one grid and one scale of 16-bit keys. The least key is the least value,
// so nothing is turned into a value until the end.
import { keyBytes, keyFinder, keyValues } from '../../../bmmq/keys.js';
import { PAGE_BLOCKS, PAGE_CELLS } from '../../../bmmq/morton.js';
import type { StoredView } from '../views/stored-view.js';
import { MASK_BYTES } from '../views/view.js';
import type { Fold } from './fold.js';
import type { Reducing } from './open-scans.js';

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
  { run, raster: { scans } }: Reducing,
  sign: 1 | -1,
  limit: number,
  isSingle: boolean,
): Fold | undefined {
  // Scenes share the objects for equal scales.
  const scale = scans[0]?.inputs[0].scale;
  const isUniform = scans.every(({ inputs: [input] }) => input.kind === 'stored' && input.scale === scale);
  if (!scale || !isUniform || keyBytes(scale.sampleType) > 2) return undefined;

  const low = scans.reduce((least, scan) => Math.min(least, scan.low), Infinity);
  const high = scans.reduce((most, scan) => Math.max(most, scan.high), -Infinity);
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
      const page = (scan.views[0] as StoredView).pageAt(col, row);
      if (page) run.kernels.call.keepLeastKeys(page, flip, limitKey, state, state + SEEN_AT, state + WORSTS_AT);
    },
    end(state) {
      if (!state) return Number.NaN;
      const page = isSingle ? new Float32Array(PAGE_CELLS) : new Float64Array(PAGE_CELLS);
      writeValues(state, flip, first, values, page);
      return page;
    },
  };
}
