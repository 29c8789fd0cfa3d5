import { keyFinder, storedOf } from '../../../bmmq/keys.js';
import { valueFunction } from '../../../raster/scale.js';
import type { Described } from '../rasters/raster.js';
import type { Bounds } from './bounds.js';
import { type Intervals, unite } from './ranges.js';
import { MAYBE, YES } from './verdict.js';

/** Enough to find a few bounds among 64-bit keys. */
const MAX_VERDICTS = 600;

/**
 * The values of a layer that pass a comparison of that layer alone, such as `c13 - 273.15 < -40`. Its keys are halved
 * until the comparison's verdict is sure of each part. Undefined if that does not happen soon.
 */
export function passingValues(
  layer: Pick<Described, 'name' | 'scale' | 'low' | 'high'>,
  verdict: (bounds: Bounds) => number,
): Intervals | undefined {
  const { scale } = layer;
  const toValue = valueFunction(scale);
  const passing: [number, number][] = [];
  const waiting = layer.low <= layer.high ? [keyFinder(scale)(layer.low, layer.high)] : [];
  let followsPassing = false;
  for (let keys = waiting.pop(), verdicts = 0; keys; keys = waiting.pop()) {
    const [first, last] = keys;
    const ends = keys.map((key) => toValue(storedOf(key, scale.sampleType)));
    const [low, high] = [Math.min(...ends), Math.max(...ends)];
    const found = verdict({ low, high });
    if (found === MAYBE) {
      if (first === last || verdicts > MAX_VERDICTS) return undefined;
      const middle = (first + last) >> 1n;
      waiting.push([middle + 1n, last], [first, middle]);
    } else {
      const [least, greatest] = (found === YES && followsPassing && passing.pop()) || [low, high];
      if (found === YES) passing.push([Math.min(least, low), Math.max(greatest, high)]);
      followsPassing = found === YES;
    }
    verdicts++;
  }
  return unite(layer, passing);
}
