// A condition, compiled twice over: to a verdict on bounds, for the trees, and to mask algebra, for the pages.

import type { Explain } from '../../../api/answers.js';
import { PAGE_BLOCKS } from '../../../bmmq/morton.js';
import { type Comparison, type Condition, EQUAL, GREATER, LESS, layersOf } from '../../language/condition.js';
import { passingValues } from '../../plan/passing-values.js';
import { acceptedValues, intersect, unite } from '../../plan/ranges.js';
import { MAYBE, NO, YES } from '../../plan/verdict.js';
import { SceneView } from '../views/stored-view.js';
import { type Intervals, MASK_BYTES, type MaskFilter, type View } from '../views/view.js';
import { pairFilter } from './pair-filter.js';
import { compileTerm, type TermContext } from './terms.js';

export { MAYBE, NO, YES };

export interface Filter {
  /** From the bounds that the views were last given by a probe. */
  verdict(): number;
  keep: MaskFilter;
  /** Cheap filters go first, and leave fewer blocks to the others. */
  cost: number;
}

export interface FilterContext extends TermContext {
  explain: Explain;
  /** Addresses of masks, shared by all the filters at one depth. */
  spareMasks: number[];
}

interface Range {
  view: View;
  intervals: Intervals;
}

/** Clears the blocks that their own bounds rule out, and returns how many are left. */
function pruneBlocks(
  filter: Filter,
  views: View[],
  context: FilterContext,
  col: number,
  row: number,
  mask: number,
): number {
  const words = new Int32Array(context.kernels.buffer, mask, MASK_BYTES / 4);
  const probes = views.map((view) => view.blockProbe(col, row));
  let left = 0;
  for (let block = 0, at = 0; block < PAGE_BLOCKS; block++, at += 8) {
    if (
      !(
        words[at] |
        words[at + 1] |
        words[at + 2] |
        words[at + 3] |
        words[at + 4] |
        words[at + 5] |
        words[at + 6] |
        words[at + 7]
      )
    )
      continue;
    for (const probe of probes) probe(block);
    if (filter.verdict() === NO) words.fill(0, at, at + 8);
    else left++;
  }
  return left;
}

function rangeFilter({ view, intervals }: Range, context: FilterContext): Filter {
  const keep = view.rangeFilter(intervals);
  const ends = Float64Array.from(intervals.flat());
  const verdict = (): number => {
    const { low, high } = view;
    let at = 0;
    while (at < ends.length && ends[at + 1] < low) at += 2;
    if (low > high || at === ends.length || ends[at] > high) return NO;
    return ends[at] <= low && high <= ends[at + 1] ? YES : MAYBE;
  };
  if (view instanceof SceneView) return { verdict, keep, cost: 0 };
  const filter: Filter = {
    verdict,
    keep(col, row, mask) {
      context.explain.blocksCompared += pruneBlocks(filter, [view], context, col, row, mask);
      keep(col, row, mask);
    },
    cost: 2,
  };
  return filter;
}

/** Compares keys where it can, and else unpacks the layers to float64. */
function comparisonFilter(comparison: Comparison, context: FilterContext): Filter | Range {
  const { accepts } = comparison;
  const views = layersOf(comparison).map(context.view);
  const [left, right] = [compileTerm(comparison.left, context, 0), compileTerm(comparison.right, context, 1)];
  const filter: Filter = {
    verdict() {
      for (const view of views) if (view.low > view.high) return NO;
      left.bound();
      right.bound();
      if (Number.isNaN(left.low) || Number.isNaN(right.low)) return MAYBE;
      const overlap = left.low <= right.high && right.low <= left.high;
      const possible =
        (left.low < right.high ? LESS : 0) | (overlap ? EQUAL : 0) | (left.high > right.low ? GREATER : 0);
      if (!(possible & accepts)) return NO;
      return possible & ~accepts ? MAYBE : YES;
    },
    keep(col, row, mask) {
      const blocks = pruneBlocks(filter, views, context, col, row, mask);
      if (blocks === 0) return;
      context.explain.blocksCompared += blocks;
      for (const view of views) view.readValues(col, row, mask);
      context.kernels.call.keepOrdered(accepts, left.compute(mask), right.compute(mask), mask);
    },
    cost: views.every((view) => view instanceof SceneView) ? 1 : 3,
  };
  const [view] = views;
  const intervals = views.length === 1 && view instanceof SceneView && passingValues(view, filter.verdict);
  if (intervals) return { view, intervals };
  filter.keep = pairFilter(comparison, views, filter.verdict, filter.keep, context);
  return filter;
}

function joinedFilter(kind: 'and' | 'or', parts: Filter[], context: FilterContext, depth: number): Filter {
  const { kernels, spareMasks } = context;
  const { call } = kernels;
  parts.sort((a, b) => a.cost - b.cost);
  spareMasks[depth] ??= context.scratch.allocate(2 * MASK_BYTES);
  const [found, trial] = [spareMasks[depth], spareMasks[depth] + MASK_BYTES];
  const [decisive, neutral] = kind === 'and' ? [NO, YES] : [YES, NO];
  const keepAll: MaskFilter = (col, row, mask) => {
    for (let i = 0; i < parts.length && (i === 0 || call.countMask(mask) > 0); i++) parts[i].keep(col, row, mask);
  };
  const keepAny: MaskFilter = (col, row, mask) => {
    kernels.bytes.fill(0, found, found + MASK_BYTES);
    for (const part of parts) {
      call.subtractMask(mask, found, trial);
      part.keep(col, row, trial);
      call.addMask(found, trial);
    }
    call.keepMask(mask, found);
  };
  return {
    verdict() {
      let verdict = neutral;
      for (const part of parts) {
        const one = part.verdict();
        if (one === decisive) return one;
        if (one === MAYBE) verdict = one;
      }
      return verdict;
    },
    keep: kind === 'and' ? keepAll : keepAny,
    cost: parts.at(-1)?.cost ?? 0,
  };
}

/** All that a condition says about one layer and numbers becomes one range, and so one pass over its blocks. */
function compile(condition: Condition, context: FilterContext, depth: number): Filter | Range {
  if (condition.kind === 'compare') {
    const { accepts, left, right } = condition;
    const [layer, number] = left.kind === 'layer' ? [left, right] : [right, left];
    if (layer.kind !== 'layer' || number.kind !== 'number') return comparisonFilter(condition, context);
    const mirrored = (accepts & EQUAL) | (accepts & LESS ? GREATER : 0) | (accepts & GREATER ? LESS : 0);
    const view = context.view(layer.name);
    return { view, intervals: acceptedValues(view.scene, layer === left ? accepts : mirrored, number.value) };
  }
  const parts: (Filter | Range)[] = [];
  const ranges = new Map<View, Intervals[]>();
  for (const part of condition.parts.map((one) => compile(one, context, depth + 1))) {
    if (!('view' in part)) parts.push(part);
    else if (!ranges.get(part.view)?.push(part.intervals)) ranges.set(part.view, [part.intervals]);
  }
  for (const [view, lists] of ranges) {
    parts.push({
      view,
      intervals: condition.kind === 'and' ? lists.reduce(intersect) : unite(view.scene, lists.flat()),
    });
  }
  if (parts.length === 1) return parts[0];
  return joinedFilter(
    condition.kind,
    parts.map((part) => asFilter(part, context)),
    context,
    depth,
  );
}

function asFilter(part: Filter | Range, context: FilterContext): Filter {
  return 'view' in part ? rangeFilter(part, context) : part;
}

export function compileFilter(condition: Condition, context: FilterContext): Filter {
  return asFilter(compile(condition, context, 0), context);
}
