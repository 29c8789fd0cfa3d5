// Interval arithmetic, for whole scenes, quadrants, blocks and single keys alike.
import { type Arithmetic, calculate, type Expression, layersOf } from '../../language/condition.js';
import type { Described } from '../rasters/raster.js';

/** All values lie in `[low, high]`. Low above high means that there are none. */
export interface Bounds {
  low: number;
  high: number;
}

/** From the bounds of each input to those of an expression. They are good until the next call. */
export type BoundsFunction = (inputs: readonly Bounds[]) => Readonly<Bounds>;

export const noBounds = (): Bounds => ({ low: Infinity, high: -Infinity });

function combine(operator: Arithmetic, left: Bounds, right: Bounds, out: Bounds): Bounds {
  // Rounding is monotone, so the extremes are at the corners in floating point too.
  const a = calculate(operator, left.low, right.low);
  const b = calculate(operator, left.low, right.high);
  const c = calculate(operator, left.high, right.low);
  const d = calculate(operator, left.high, right.high);
  const isSafe =
    Number.isFinite(left.high - left.low + (right.high - right.low)) &&
    (operator !== '/' || right.low > 0 || right.high < 0);
  out.low = isSafe ? Math.min(a, b, c, d) : Number.NaN;
  out.high = isSafe ? Math.max(a, b, c, d) : Number.NaN;
  return out;
}

export function inputIndex(inputs: readonly Pick<Described, 'name'>[], name: string): number {
  return inputs.findIndex((input) => input.name === name);
}

/** For inputs that all have values. It gives NaN where nothing can be promised, as when a divisor may be zero. */
export function arithmeticBounds(expression: Expression, inputs: readonly Pick<Described, 'name'>[]): BoundsFunction {
  if (expression.kind === 'layer') {
    const index = inputIndex(inputs, expression.name);
    return (bounds) => bounds[index];
  }
  const out = noBounds();
  if (expression.kind === 'number') {
    out.low = out.high = expression.value;
    return () => out;
  }
  if (expression.kind === 'abs') {
    const operand = arithmeticBounds(expression.operand, inputs);
    return (bounds) => {
      const { low, high } = operand(bounds);
      out.low = Math.max(0, low, -high);
      out.high = Math.max(-low, high);
      return out;
    };
  }
  const { operator } = expression;
  const [left, right] = [arithmeticBounds(expression.left, inputs), arithmeticBounds(expression.right, inputs)];
  return (bounds) => combine(operator, left(bounds), right(bounds), out);
}

export function isAnyEmpty(bounds: readonly Bounds[], indexes: readonly number[]): boolean {
  for (let i = 0; i < indexes.length; i++) if (bounds[indexes[i]].low > bounds[indexes[i]].high) return true;
  return false;
}

/** For any inputs: bounds that hold all of an expression's values, and are never NaN. */
export function valueBounds(expression: Expression, inputs: readonly Pick<Described, 'name'>[]): BoundsFunction {
  const arithmetic = arithmeticBounds(expression, inputs);
  if (expression.kind === 'layer') return arithmetic;
  const used = layersOf(expression).map((name) => inputIndex(inputs, name));
  const [none, unknown] = [noBounds(), { low: -Infinity, high: Infinity }];
  return (bounds) => {
    if (isAnyEmpty(bounds, used)) return none;
    const found = arithmetic(bounds);
    return Number.isNaN(found.low) ? unknown : found;
  };
}
