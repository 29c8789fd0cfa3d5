// What can be told of a computed layer's values from the extremes of whole scenes, without reading any.
import type { Scene } from '../../catalog/scenes/scene.js';
import type { Grid } from '../../raster/grid.js';
import type { Expression } from '../language/condition.js';
import { absoluteBounds, type Bounds, combinedBounds } from '../plan/bounds.js';

const NO_VALUES: Bounds = { low: Infinity, high: -Infinity };

/** Holds every value of an expression. Low above high means that it has none. */
export function rangeOf(expression: Expression, sceneOf: (layer: string) => Scene): Bounds {
  if (expression.kind === 'number') return { low: expression.value, high: expression.value };
  if (expression.kind === 'layer') {
    const { valid, min, max } = sceneOf(expression.name);
    return valid > 0 ? { low: Number(min), high: Number(max) } : NO_VALUES;
  }
  const operands = expression.kind === 'abs' ? [expression.operand] : [expression.left, expression.right];
  const [left, right = left] = operands.map((operand) => rangeOf(operand, sceneOf));
  if (left.low > left.high || right.low > right.high) return NO_VALUES;
  const range = { ...NO_VALUES };
  if (expression.kind === 'abs') absoluteBounds(left, range);
  else combinedBounds(expression.operator, left, right, range);
  return Number.isNaN(range.low) ? { low: -Infinity, high: Infinity } : range;
}

/** The members that every computed scene has. Its `min` and `max` hold its values, but need not be among them. */
export function describedAs(layer: string, time: number, grid: Grid, { low, high }: Bounds): Omit<Scene, 'scale'> {
  const valid = low <= high ? grid.width * grid.height : 0;
  const [min, max] = [String(low), String(high)];
  return { layer, time, revision: 0, grid, tileSize: 4096, tiles: [], valid, min, max, sources: [], complete: true };
}
