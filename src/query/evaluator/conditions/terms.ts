// Arithmetic between layers, on whole pages of float64.
import { ARITHMETIC, type Expression, layersOf } from '../../language/condition.js';
import { inputIndex } from '../../plan/bounds/bounds.js';
import type { Input } from '../../plan/bounds/condition-test.js';
import { VALUES_BYTES, type View, type Viewing } from '../views/view.js';

/** What is compiled for some inputs serves any views of them, so the scans of a reduction share it. */
export interface Compiling extends Viewing {
  inputs: readonly Input[];
}

/** Clears bits from the mask at an address, for the page whose corner is at `col`, `row`. */
export type MaskFilter = (views: readonly View[], col: number, row: number, mask: number) => void;

/** Computes the cells of a mask from the inputs' values, and returns their address: `to`, or that of an input's own. */
export type Term = (mask: number, to: number) => number;

/** Where an input's values are put, for as long as one comparison or formula takes. */
export function inputAt({ scratch }: Viewing, index: number): number {
  return scratch.shared(`input ${index}`, VALUES_BYTES);
}

/** Room for a page of values that no term of a lesser depth writes to. */
export function spareAt({ scratch }: Viewing, depth: number): number {
  return scratch.shared(`spare ${depth}`, VALUES_BYTES);
}

export function compileTerm(expression: Expression, compiling: Compiling, depth: number): Term {
  const { call } = compiling.run.kernels;
  if (expression.kind === 'layer') {
    const at = inputAt(compiling, inputIndex(compiling.inputs, expression.name));
    return () => at;
  }
  if (expression.kind === 'number') {
    const { value } = expression;
    return (mask, to) => {
      call.fillValues(value, mask, to);
      return to;
    };
  }
  if (expression.kind === 'abs') {
    const operand = compileTerm(expression.operand, compiling, depth);
    return (mask, to) => {
      call.absoluteValues(operand(mask, to), mask, to);
      return to;
    };
  }
  const operator = ARITHMETIC.indexOf(expression.operator);
  const [left, right] = [
    compileTerm(expression.left, compiling, depth),
    compileTerm(expression.right, compiling, depth + 1),
  ];
  const spare = spareAt(compiling, depth + 1);
  return (mask, to) => {
    call.combineValues(operator, left(mask, to), right(mask, spare), mask, to);
    return to;
  };
}

/** Returns a function that reads the cells of a mask from the inputs of these indexes, for terms to compute from. */
export function inputReader(compiling: Compiling, indexes: readonly number[]): MaskFilter {
  const addresses = indexes.map((index) => inputAt(compiling, index));
  return (views, col, row, mask) => {
    for (let i = 0; i < indexes.length; i++) views[indexes[i]].readValues(col, row, mask, addresses[i]);
  };
}

/** As a view's `readValues`, for an expression of some views. */
export type ValuesReader = (views: readonly View[], col: number, row: number, mask: number, to: number) => void;

export function compileValues(expression: Expression, compiling: Compiling): ValuesReader {
  const indexes = layersOf(expression).map((name) => inputIndex(compiling.inputs, name));
  if (expression.kind === 'layer')
    return (views, col, row, mask, to) => views[indexes[0]].readValues(col, row, mask, to);
  const [read, term] = [inputReader(compiling, indexes), compileTerm(expression, compiling, 0)];
  return (views, col, row, mask, to) => {
    read(views, col, row, mask);
    term(mask, to);
  };
}
