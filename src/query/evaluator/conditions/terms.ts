// Arithmetic between layers: interval arithmetic for pruning, and whole pages of float64 for the cells that remain.
import type { BmmqKernels } from '../../../kernels/bmmq.js';
import { ARITHMETIC, type Expression } from '../../language/condition.js';
import { absoluteBounds, type Bounds, combinedBounds } from '../../plan/bounds.js';
import { needValues } from '../../plan/ranges.js';
import type { Scratch } from '../cache/scratch.js';
import { VALUES_BYTES, type View } from '../views/view.js';

export interface Term extends Bounds {
  /** Sets its own from the bounds that the views were last given by a probe. None of them may be empty. */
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

  if (expression.kind === 'abs') {
    const operand = compileTerm(expression.operand, context, depth);
    return {
      low: 0,
      high: 0,
      bound() {
        operand.bound();
        absoluteBounds(operand, this);
      },
      compute(mask) {
        call.absoluteValues(operand.compute(mask), mask, to);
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
      combinedBounds(operator, left, right, this);
    },
    compute(mask) {
      call.combineValues(ARITHMETIC.indexOf(operator), left.compute(mask), right.compute(mask), mask, to);
      return to;
    },
  };
}

/** Sets bounds that hold a term's values, from what a probe has given the views that it reads. */
export function boundTerm(term: Term, views: readonly View[], out: Bounds): void {
  out.low = Infinity;
  out.high = -Infinity;
  for (const view of views) if (view.low > view.high) return;
  term.bound();
  const isKnown = !Number.isNaN(term.low);
  out.low = isKnown ? term.low : -Infinity;
  out.high = isKnown ? term.high : Infinity;
}
