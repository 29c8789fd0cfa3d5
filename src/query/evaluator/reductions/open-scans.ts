// A reduction's scans as views, a group at a time, with what it goes through compiled once for all that are alike.
import { type Condition, type Expression, isCondition, layersOf } from '../../language/condition.js';
import { type Bounds, type BoundsFunction, valueBounds } from '../../plan/bounds/bounds.js';
import { compileTest, type Input, type Test } from '../../plan/bounds/condition-test.js';
import { NO, YES } from '../../plan/bounds/verdict.js';
import type { Raster, Reduced, Scan } from '../../plan/rasters/raster.js';
import { InputBounds } from '../conditions/descent.js';
import { compileFilter, inputOf } from '../conditions/filter.js';
import { type Compiling, compileValues, type MaskFilter, spareAt, type ValuesReader } from '../conditions/terms.js';
import { Loader } from '../views/loader.js';
import type { View, Viewing } from '../views/view.js';

/** A reduction, and how its scans are opened. */
export interface Reducing extends Pick<Viewing, 'run' | 'part' | 'cell'> {
  raster: Reduced;
  open(input: Raster, viewing: Viewing): View;
}

/** Each scale among them takes half a megabyte of a group's working memory. */
const MAX_GROUP_VIEWS = 48;

/** For a condition, the bounds that `ReducedBounds` takes. */
const NOWHERE: Bounds = { low: Infinity, high: -Infinity };
const MAY_HOLD: Bounds = { low: 0, high: 1 };
const HOLDS: Bounds = { low: 1, high: 1 };

/** The condition or the number inside a reduction. Each part is compiled when it is first needed. */
class Operand {
  readonly inputBounds: InputBounds;
  readonly test: Test | undefined;
  readonly boundsOf: BoundsFunction | undefined;
  private readonly of: Condition | Expression;
  private readonly compiling: Compiling;
  private filter: MaskFilter | undefined;
  private reader: ValuesReader | undefined;
  private valuesAt: number = 0;

  constructor(of: Condition | Expression, compiling: Compiling) {
    const { inputs } = compiling;
    this.of = of;
    this.compiling = compiling;
    this.inputBounds = new InputBounds(compiling, inputs.length, [...inputs.keys()]);
    this.test = isCondition(of) ? compileTest(of, inputs) : undefined;
    this.boundsOf = isCondition(of) ? undefined : valueBounds(of, inputs);
  }

  get keep(): MaskFilter {
    this.filter ??= compileFilter(this.test as Test, this.compiling);
    return this.filter;
  }

  values(views: readonly View[], col: number, row: number, mask: number): number {
    this.reader ??= compileValues(this.of as Expression, this.compiling);
    this.valuesAt ||= spareAt(this.compiling, 0);
    this.reader(views, col, row, mask, this.valuesAt);
    return this.valuesAt;
  }
}

export class OpenScan {
  readonly scan: Scan;
  /** Its place among the reduction's scans. */
  readonly index: number;
  readonly views: View[];
  private readonly operand: Operand;
  private readonly loader: Loader;

  constructor(scan: Scan, index: number, views: View[], operand: Operand, loader: Loader) {
    this.scan = scan;
    this.index = index;
    this.views = views;
    this.operand = operand;
    this.loader = loader;
  }

  get isMissing(): boolean {
    return this.loader.isMissing;
  }

  /** The least side of the tiles of its stored scenes. */
  get tileSize(): number {
    let side = Infinity;
    for (const input of this.scan.inputs) if (input.kind === 'stored') side = Math.min(side, input.tileSize);
    return side;
  }

  /** In an aligned square of so many cells. Undefined if there is nothing, or if the loader must bring a tree first. */
  bounds(col: number, row: number, size: number, cells: number): Readonly<Bounds> | undefined {
    const { inputBounds, test, boundsOf } = this.operand;
    if (!inputBounds.moveTo(this.views, col, row, size)) return undefined;
    let found = NOWHERE;
    if (boundsOf) found = boundsOf(inputBounds.all);
    else {
      const verdict = (test as Test).verdict(inputBounds.all);
      if (verdict !== NO)
        found = verdict === YES && inputBounds.areValid(this.views, col, row, size, cells) ? HOLDS : MAY_HOLD;
    }
    return found.low <= found.high ? found : undefined;
  }

  /** For a condition: whether a page is in memory, or else worth reading by the trees' lower levels. */
  mayHold(col: number, row: number): boolean {
    const { inputBounds, test } = this.operand;
    let isCold = false;
    for (const view of this.views) isCold ||= !view.hasPage(col, row);
    return !isCold || inputBounds.mayHoldIn(this.views, (test as Test).verdict, col, row);
  }

  /** For a condition: keeps the cells of a page's mask at which it holds. */
  keep(col: number, row: number, mask: number): void {
    this.operand.keep(this.views, col, row, mask);
  }

  /** For a number: clears the blocks of a page's mask whose bounds are not wanted, and tells whether any are left. */
  keepBlocks(col: number, row: number, mask: number, isWanted: (bounds: Bounds, block: number) => boolean): boolean {
    const { inputBounds, boundsOf } = this.operand;
    const kept = inputBounds.keepBlocks(this.views, col, row, mask, (block) => {
      const bounds = (boundsOf as BoundsFunction)(inputBounds.all);
      return bounds.low <= bounds.high && isWanted(bounds, block);
    });
    return kept > 0;
  }

  /** For a number: computes the cells of a page's mask, and returns their address. */
  values(col: number, row: number, mask: number): number {
    return this.operand.values(this.views, col, row, mask);
  }
}

export interface ScanGroup extends Viewing {
  scans: OpenScan[];
}

/** Widens the inputs to take in a scan, if its own have the same scales and kinds. */
function takeIn(inputs: Input[], scan: Scan): boolean {
  const isAlike = scan.inputs.every(
    ({ scale, kind }, i) => scale === inputs[i].scale && (kind === 'stored') === inputs[i].hasKeys,
  );
  for (let i = 0; isAlike && i < inputs.length; i++) {
    inputs[i].low = Math.min(inputs[i].low, scan.inputs[i].low);
    inputs[i].high = Math.max(inputs[i].high, scan.inputs[i].high);
  }
  return isAlike;
}

function openGroup({ run, part, cell, raster, open }: Reducing, first: number, end: number): ScanGroup {
  const { scans, call } = raster;
  const group: ScanGroup = { run, scratch: run.cache.scratch(), loader: new Loader(run), part, cell, scans: [] };
  for (let index = first; index < end; ) {
    const inputs = scans[index].inputs.map(inputOf);
    let alikeEnd = index + 1;
    while (alikeEnd < end && takeIn(inputs, scans[alikeEnd])) alikeEnd++;
    const operand = new Operand(call.of, { ...group, inputs });
    for (; index < alikeEnd; index++) {
      const views = scans[index].inputs.map((input) => open(input, group));
      group.scans.push(new OpenScan(scans[index], index, views, operand, group.loader));
    }
  }
  return group;
}

/**
 * A reduction's scans, oldest first, in groups whose reads are under way together. Only one group is in memory at a
 * time. `sizeOf` is asked for the size of each, given the number of scans before it.
 */
export function* scanGroups(reducing: Reducing, sizeOf: (before: number) => number): Generator<ScanGroup> {
  const { scans, call } = reducing.raster;
  // Inner reductions read ahead by themselves, and one after another each finds most of its pages in the cache.
  const isNested = scans[0]?.inputs.some(({ kind }) => kind === 'reduce');
  const most = isNested ? 1 : Math.floor(MAX_GROUP_VIEWS / layersOf(call.of).length);
  for (let first = 0; first < scans.length; ) {
    const end = Math.min(scans.length, first + Math.max(1, Math.min(sizeOf(first), most)));
    yield openGroup(reducing, first, end);
    first = end;
  }
}
