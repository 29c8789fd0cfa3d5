// Interval arithmetic.
import { type Arithmetic, calculate } from '../language/condition.js';

/** All values lie in `[low, high]`. NaN where nothing can be promised, as when a divisor may be zero. */
export interface Bounds {
  low: number;
  high: number;
}

export function combinedBounds(operator: Arithmetic, left: Bounds, right: Bounds, out: Bounds): void {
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
}

export function absoluteBounds({ low, high }: Bounds, out: Bounds): void {
  out.low = Math.max(0, low, -high);
  out.high = Math.max(-low, high);
}
