// Further passes over values that have been summarised, for histograms, percentiles and classes.
import type { Selection } from '../../evaluator/selection.js';
import { placeTask, splitByPlace } from '../../evaluator/split.js';
import { eachValues } from './summary.js';

/** A selection that is gone through again, or its values if they were few enough to keep. */
export type ValueSource = Selection | Float64Array;

interface Counter<Output> {
  add(values: Float64Array): void;
  /** Plain data, which `add` fills. */
  output: Output;
}

/** Returns a function that makes one pass and gives an output for each thread. Call it at the top level of a module. */
export function tally<Argument, Output>(
  name: string,
  start: (argument: Argument) => Counter<Output>,
): (source: ValueSource, argument: Argument) => Promise<Output[]> {
  const task = placeTask(name, async (selection, argument: Argument) => {
    const { add, output } = start(argument);
    await eachValues(selection, add);
    return output;
  });
  return async (source, argument) => {
    if (!(source instanceof Float64Array)) return splitByPlace(source, task, argument);
    const { add, output } = start(argument);
    add(source);
    return [output];
  };
}

export function addCounts([first, ...others]: readonly Float64Array[]): number[] {
  return Array.from(first, (count, i) => others.reduce((sum, counts) => sum + counts[i], count));
}
