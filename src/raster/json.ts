import type { Grid } from './grid.js';
import type { ValueScale } from './scale.js';

const known = new WeakMap<Grid | ValueScale, string>();

/** As a key for what is worked out from a grid or a scale. Neither ever changes, and many scenes share one object. */
export function jsonOf(value: Grid | ValueScale): string {
  const json = known.get(value) ?? JSON.stringify(value);
  known.set(value, json);
  return json;
}
