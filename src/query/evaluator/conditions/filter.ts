// A condition as mask algebra, for the pages.
import { type KeyRange, keyFinder } from '../../../bmmq/keys.js';
import type { ComparisonTest, Input, RangeTest, Test } from '../../plan/bounds/condition-test.js';
import { NO } from '../../plan/bounds/verdict.js';
import type { Raster } from '../../plan/rasters/raster.js';
import type { StoredView } from '../views/stored-view.js';
import { MASK_BYTES, type View } from '../views/view.js';
import { InputBounds } from './descent.js';
import { pairFilter } from './pair-filter.js';
import { type Compiling, compileTerm, inputAt, inputReader, type MaskFilter, spareAt } from './terms.js';

export function inputOf({ kind, name, scale, low, high }: Raster): Input {
  return { name, scale, low, high, hasKeys: kind === 'stored' };
}

/** Puts a test's ranges of keys in the kernels' memory. */
function keyRanges(
  { inputs: [index], intervals }: RangeTest,
  { inputs, run, scratch }: Compiling,
): { at: () => number; count: number } {
  const { kernels } = run;
  const findKeys = keyFinder(inputs[index].scale);
  const ranges: KeyRange[] = [];
  const found = intervals.map(([low, high]) => findKeys(low, high)).filter(([first, last]) => first <= last);
  for (const range of found.sort((a, b) => (a[0] < b[0] ? -1 : 1))) {
    const before = ranges.at(-1);
    if (before && before[1] + 1n === range[0]) before[1] = range[1];
    else ranges.push(range);
  }
  const at = scratch.constant(16 * ranges.length, (address) => {
    const keys = new BigUint64Array(kernels.buffer, address, 2 * ranges.length);
    for (const [i, range] of ranges.entries()) keys.set(range, 2 * i);
  });
  return { at, count: ranges.length };
}

function keyRangeFilter(test: RangeTest, compiling: Compiling): MaskFilter {
  const { kernels, explain } = compiling.run;
  const [[index], { at, count }] = [test.inputs, compiling.scratch.once(test, () => keyRanges(test, compiling))];
  return (views, col, row, mask) => {
    const view = views[index] as StoredView;
    const page = view.pageAt(col, row);
    if (!page) kernels.bytes.fill(0, mask, mask + MASK_BYTES);
    else explain.blocksCompared += kernels.call.keepRanges(view.type, page, at(), count, mask);
  };
}

/** Counts the matches of a whole page. `room` is that of a mask. */
export type PageCounter = (views: readonly View[], col: number, row: number, room: number) => number;

/** For the commonest question, ranges of one stored layer, which can be counted without making a mask. */
export function compileCounter(test: Test, compiling: Compiling): PageCounter | undefined {
  const [index] = test.inputs;
  if (test.kind !== 'range' || !compiling.inputs[index].hasKeys) return undefined;
  const { kernels, explain } = compiling.run;
  const { at, count } = compiling.scratch.once(test, () => keyRanges(test, compiling));
  return (views, col, row, room) => {
    const view = views[index] as StoredView;
    const page = view.pageAt(col, row);
    const both = page && kernels.call.countRanges(view.type, page, at(), count, room);
    explain.blocksCompared += both >> 16;
    return both & 0xffff;
  };
}

/** Clears the blocks that their own bounds rule out, unpacks the rest to float64, and lets `keep` test their cells. */
function valueFilter(test: Test, compiling: Compiling, keep: (mask: number) => void): MaskFilter {
  const bounds = new InputBounds(compiling, compiling.inputs.length, test.inputs);
  const read = inputReader(compiling, test.inputs);
  const mayHold = (): boolean => test.verdict(bounds.all) !== NO;
  return (views, col, row, mask) => {
    const blocks = bounds.keepBlocks(views, col, row, mask, mayHold);
    if (blocks === 0) return;
    compiling.run.explain.blocksCompared += blocks;
    read(views, col, row, mask);
    keep(mask);
  };
}

function valueRangeFilter(test: RangeTest, compiling: Compiling): MaskFilter {
  const { kernels } = compiling.run;
  const [ends, at] = [test.intervals.flat(), inputAt(compiling, test.inputs[0])];
  const endsAt = compiling.scratch.constant(8 * ends.length, (address) =>
    new Float64Array(kernels.buffer, address, ends.length).set(ends),
  );
  return valueFilter(test, compiling, (mask) => kernels.call.keepWithin(at, endsAt(), ends.length / 2, mask));
}

function comparisonFilter(test: ComparisonTest, compiling: Compiling): MaskFilter {
  const { call } = compiling.run.kernels;
  const { accepts } = test.comparison;
  const [left, right] = [
    compileTerm(test.comparison.left, compiling, 0),
    compileTerm(test.comparison.right, compiling, 1),
  ];
  const [leftAt, rightAt] = [spareAt(compiling, 0), spareAt(compiling, 1)];
  const keep = (mask: number): void => call.keepOrdered(accepts, left(mask, leftAt), right(mask, rightAt), mask);
  return pairFilter(test, valueFilter(test, compiling, keep), compiling);
}

/** Cheap filters go first, and leave fewer blocks to the others. */
function costOf(test: Test, inputs: readonly Input[]): number {
  if ('parts' in test) return Math.max(0, ...test.parts.map((part) => costOf(part, inputs)));
  return (test.kind === 'range' ? 0 : 1) + (test.inputs.every((index) => inputs[index].hasKeys) ? 0 : 2);
}

export function compileFilter(test: Test, compiling: Compiling, depth: number = 0): MaskFilter {
  const { inputs, run, scratch } = compiling;
  if (test.kind === 'compare') return comparisonFilter(test, compiling);
  if (test.kind === 'range')
    return inputs[test.inputs[0]].hasKeys ? keyRangeFilter(test, compiling) : valueRangeFilter(test, compiling);
  const { kernels } = run;
  const { call } = kernels;
  const parts = test.parts
    .map((part) => ({ cost: costOf(part, inputs), keep: compileFilter(part, compiling, depth + 1) }))
    .sort((a, b) => a.cost - b.cost);
  if (test.kind === 'and') {
    return (views, col, row, mask) => {
      for (let i = 0; i < parts.length && (i === 0 || call.countMask(mask) > 0); i++)
        parts[i].keep(views, col, row, mask);
    };
  }
  const found = scratch.shared(`masks ${depth}`, 2 * MASK_BYTES);
  const trial = found + MASK_BYTES;
  return (views, col, row, mask) => {
    kernels.bytes.fill(0, found, found + MASK_BYTES);
    for (const { keep } of parts) {
      call.subtractMask(mask, found, trial);
      keep(views, col, row, trial);
      call.addMask(found, trial);
    }
    call.keepMask(mask, found);
  };
}
