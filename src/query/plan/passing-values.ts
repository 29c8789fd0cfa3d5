import { storedOf } from '../../bmmq/keys.js';
import { valueFunction } from '../../raster/scale.js';
import type { SceneView } from '../evaluator/views/stored-view.js';
import type { Intervals } from '../evaluator/views/view.js';
import { unite } from './ranges.js';
import { MAYBE, YES } from './verdict.js';

/** Enough to find a few bounds among 64-bit keys. */
const MAX_VERDICTS = 600;

/**
 * The values of a scene that pass a comparison of that layer alone, such as `c13 - 273.15 < -40`. Its keys are halved
 * until the comparison's verdict is sure of each part. Undefined if that does not happen soon.
 */
export function passingValues(view: SceneView, verdict: () => number): Intervals | undefined {
  const { scene } = view;
  const toValue = valueFunction(scene.scale);
  const passing: [number, number][] = [];
  const waiting = scene.valid > 0 ? [view.keys()] : [];
  let followsPassing = false;
  for (let keys = waiting.pop(), verdicts = 0; keys; keys = waiting.pop()) {
    const [first, last] = keys;
    const ends = keys.map((key) => toValue(storedOf(key, scene.scale.sampleType)));
    const [low, high] = [Math.min(...ends), Math.max(...ends)];
    [view.low, view.high] = [low, high];
    const found = verdict();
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
  return unite(scene, passing);
}
