// A condition on inputs of known scales, in the form that both bounds and pages are tested with.
import { type Comparison, type Condition, EQUAL, GREATER, LESS, layersOf } from '../../language/condition.js';
import type { Described } from '../rasters/raster.js';
import { arithmeticBounds, inputIndex, isAnyEmpty } from './bounds.js';
import { passingValues } from './passing-values.js';
import { acceptedValues, type Intervals, intersect, needValues, unite } from './ranges.js';
import { MAYBE, NO, type VerdictFunction, YES } from './verdict.js';

/** One raster, or any of several that have one scale and whose values all lie in `[low, high]`. */
export interface Input extends Pick<Described, 'name' | 'scale' | 'low' | 'high'> {
  /** Whether its pages are stored keys, which can be compared as they are. */
  hasKeys: boolean;
}

interface Tested {
  /** The indexes of the inputs that it reads. */
  inputs: number[];
  verdict: VerdictFunction;
}

export type RangeTest = Tested & { kind: 'range'; intervals: Intervals };
export type ComparisonTest = Tested & { kind: 'compare'; comparison: Comparison };
export type Test = RangeTest | ComparisonTest | (Tested & { kind: 'and' | 'or'; parts: Test[] });

function rangeTest(input: number, intervals: Intervals): RangeTest {
  const ends = new Float64Array(2 * intervals.length);
  for (const [i, interval] of intervals.entries()) ends.set(interval, 2 * i);
  const verdict: VerdictFunction = (bounds) => {
    const { low, high } = bounds[input];
    let at = 0;
    while (at < ends.length && ends[at + 1] < low) at += 2;
    if (low > high || at === ends.length || ends[at] > high) return NO;
    return ends[at] <= low && high <= ends[at + 1] ? YES : MAYBE;
  };
  return { kind: 'range', inputs: [input], intervals, verdict };
}

function comparisonTest(comparison: Comparison, all: readonly Input[]): Test {
  const { accepts } = comparison;
  const inputs = layersOf(comparison).map((name) => inputIndex(all, name));
  for (const index of inputs) needValues(all[index], 'arithmetic between layers');
  const [leftOf, rightOf] = [arithmeticBounds(comparison.left, all), arithmeticBounds(comparison.right, all)];
  const verdict: VerdictFunction = (bounds) => {
    if (isAnyEmpty(bounds, inputs)) return NO;
    const left = leftOf(bounds);
    const right = rightOf(bounds);
    if (Number.isNaN(left.low) || Number.isNaN(right.low)) return MAYBE;
    const overlap = left.low <= right.high && right.low <= left.high;
    const possible = (left.low < right.high ? LESS : 0) | (overlap ? EQUAL : 0) | (left.high > right.low ? GREATER : 0);
    if (!(possible & accepts)) return NO;
    return possible & ~accepts ? MAYBE : YES;
  };
  const only = inputs.length === 1 ? all[inputs[0]] : undefined;
  const intervals = only?.hasKeys && passingValues(only, (bounds) => verdict(all.map(() => bounds)));
  return intervals ? rangeTest(inputs[0], intervals) : { kind: 'compare', inputs, comparison, verdict };
}

function joinedTest(kind: 'and' | 'or', parts: Test[]): Test {
  const [decisive, neutral] = kind === 'and' ? [NO, YES] : [YES, NO];
  const verdict: VerdictFunction = (bounds) => {
    let all = neutral;
    for (const part of parts) {
      const one = part.verdict(bounds);
      if (one === decisive) return one;
      if (one === MAYBE) all = one;
    }
    return all;
  };
  return { kind, inputs: [...new Set(parts.flatMap((part) => part.inputs))], parts, verdict };
}

/** All that a condition says about one layer and numbers becomes one range, and so one pass over its blocks. */
export function compileTest(condition: Condition, inputs: readonly Input[]): Test {
  if (condition.kind === 'compare') {
    const { accepts, left, right } = condition;
    const [layer, number] = left.kind === 'layer' ? [left, right] : [right, left];
    if (layer.kind !== 'layer' || number.kind !== 'number') return comparisonTest(condition, inputs);
    const mirrored = (accepts & EQUAL) | (accepts & LESS ? GREATER : 0) | (accepts & GREATER ? LESS : 0);
    const index = inputIndex(inputs, layer.name);
    return rangeTest(index, acceptedValues(inputs[index], layer === left ? accepts : mirrored, number.value));
  }
  const parts: Test[] = [];
  const ranges = new Map<number, Intervals[]>();
  for (const part of condition.parts.map((one) => compileTest(one, inputs))) {
    if (part.kind !== 'range') parts.push(part);
    else if (!ranges.get(part.inputs[0])?.push(part.intervals)) ranges.set(part.inputs[0], [part.intervals]);
  }
  for (const [index, lists] of ranges)
    parts.push(
      rangeTest(index, condition.kind === 'and' ? lists.reduce(intersect) : unite(inputs[index], lists.flat())),
    );
  return parts.length === 1 ? parts[0] : joinedTest(condition.kind, parts);
}

/** Whether it can hold where none of its inputs has a value, as `a > 5 or 1 < 2` does. */
export function mayHoldOnNodata(test: Test): boolean {
  if (!('parts' in test)) return test.inputs.length === 0;
  return test.kind === 'and' ? test.parts.every(mayHoldOnNodata) : test.parts.some(mayHoldOnNodata);
}
