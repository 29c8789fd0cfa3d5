import { LRUCache } from 'lru-cache';
import { keyFinder, keyValues } from '../../../bmmq/keys.js';
import { jsonOf } from '../../../raster/json.js';
import type { ValueScale } from '../../../raster/scale.js';
import type { Bounds } from '../../plan/bounds/bounds.js';
import type { Viewing } from './view.js';

/** The values of the keys from `first` on, which include all within the bounds. */
interface KnownValues extends Bounds {
  first: number;
  values: Float64Array;
}

/** By a scale's JSON. A temperature costs a logarithm, so they are kept. */
const known = new LRUCache<string, KnownValues>({
  maxSize: 8 * 2 ** 20,
  sizeCalculation: ({ values }) => values.byteLength + 512,
});

function valuesWithin(scale: ValueScale, wanted: Bounds): KnownValues {
  const name = jsonOf(scale);
  const before = known.get(name);
  if (before && before.low <= wanted.low && wanted.high <= before.high) return before;
  const [low, high] = [Math.min(wanted.low, before?.low ?? Infinity), Math.max(wanted.high, before?.high ?? -Infinity)];
  const [first, last] = keyFinder(scale)(low, high).map(Number);
  const found = { low, high, first, values: keyValues(scale, first, last) };
  known.set(name, found);
  return found;
}

/** The value of each 16-bit key of a scale, in the kernels' memory, for all the scenes of that scale that are open. */
export class ValueTable {
  private readonly viewing: Viewing;
  private readonly scale: ValueScale;
  private readonly bounds: Bounds = { low: Infinity, high: -Infinity };
  private written: (() => number) | undefined;

  constructor(viewing: Viewing, scale: ValueScale) {
    this.viewing = viewing;
    this.scale = scale;
  }

  /** Call it for every scene before the table is first used. */
  include({ low, high }: Bounds): void {
    this.bounds.low = Math.min(this.bounds.low, low);
    this.bounds.high = Math.max(this.bounds.high, high);
  }

  get address(): number {
    this.written ??= this.viewing.scratch.constant(8 * 65536, (address) => {
      const { first, values } = valuesWithin(this.scale, this.bounds);
      new Float64Array(this.viewing.run.kernels.buffer, address, 65536).set(values, first);
    });
    return this.written();
  }
}
