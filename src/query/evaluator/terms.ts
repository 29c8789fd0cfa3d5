// Arithmetic between layers: interval arithmetic for pruning, and whole pages of float64 for the cells that remain.
import type { BmmqKernels } from '../../kernels/bmmq.js';
import { ARITHMETIC, calculate, type Expression } from '../language/condition.js';
import { needValues } from './ranges.js';
import type { Scratch } from './scratch.js';
import { VALUES_BYTES, type View } from './view.js';

export interface Term {
  /** Set by `bound`. NaN where nothing can be promised, as when a divisor may be zero. */
  low: number;
  high: number;
  /** Takes the bounds that the views were last given by a probe. None of them may be empty. */
  bound(): void;
  /** Computes the cells of a mask from values that the views have read, and returns their address. */
  compute(mask: number): number;
}

export interface TermContext {
  kernels: BmmqKernels;
  scratch: Scratch;
  view(layer: string): View;
  /** Addresses of pages of values, shared by all the terms at one depth. */
  spare: number[];
}

export function compileTerm(expression: Expression, context: TermContext, depth: number): Term {
  if (expression.kind === 'layer') {
    const view = context.view(expression.name);
    needValues(view.scene, 'arithmetic between layers');
    return {
      low: 0,
      high: 0,
      bound() {
        this.low = view.low;
        this.high = view.high;
      },
      compute: () => view.valuesAt,
    };
  }

  const { call } = context.kernels;
  context.spare[depth] ??= context.scratch.allocate(VALUES_BYTES);
  const to = context.spare[depth];
  if (expression.kind === 'number') {
    const { value } = expression;
    return {
      low: value,
      high: value,
      bound() {},
      compute(mask) {
        call.fillValues(value, mask, to);
        return to;
      },
    };
  }

  const { operator } = expression;
  const left = compileTerm(expression.left, context, depth);
  const right = compileTerm(expression.right, context, depth + 1);
  return {
    low: 0,
    high: 0,
    bound() {
      left.bound();
      right.bound();
      // Rounding is monotone, so the extremes are at the corners in floating point too.
      const a = calculate(operator, left.low, right.low);
      const b = calculate(operator, left.low, right.high);
      const c = calculate(operator, left.high, right.low);
      const d = calculate(operator, left.high, right.high);
      const isSafe =
        Number.isFinite(left.high - left.low + (right.high - right.low)) &&
        (operator !== '/' || right.low > 0 || right.high < 0);
      this.low = isSafe ? Math.min(a, b, c, d) : Number.NaN;
      this.high = isSafe ? Math.max(a, b, c, d) : Number.NaN;
    },
    compute(mask) {
      call.combineValues(ARITHMETIC.indexOf(operator), left.compute(mask), right.compute(mask), mask, to);
      return to;
    },
  };
}
