// The one way down the trees.
import { BLOCK, PAGE, PAGE_BLOCKS } from '../../../bmmq/morton.js';
import { MAX_LAYERS } from '../../language/question.js';
import { type Bounds, noBounds } from '../../plan/bounds/bounds.js';
import { MAYBE, NO, type VerdictFunction } from '../../plan/bounds/verdict.js';
import { MASK_BYTES, type View, type Viewing } from '../views/view.js';

/** What to do after a square: go on to the next, go into its quarters, or end the descent. */
export const PASS = 0;
export const ENTER = 1;
export const STOP = 2;

const BLOCK_BOUNDS_BYTES = 16 * PAGE_BLOCKS;

export type SquareVisitor = (col: number, row: number, size: number) => number;

/** Visits an aligned square and, as far as the visitor enters them, its quarters in Morton order. True if it stopped. */
export function descend(col: number, row: number, size: number, visit: SquareVisitor): boolean {
  const next = visit(col, row, size);
  if (next !== ENTER) return next === STOP;
  const half = size >> 1;
  return (
    descend(col, row, half, visit) ||
    descend(col + half, row, half, visit) ||
    descend(col, row + half, half, visit) ||
    descend(col + half, row + half, half, visit)
  );
}

/** The bounds of some of the inputs of a condition or an expression, in one square or block at a time. */
export class InputBounds {
  /** One for each input. Only those that are read are kept up. */
  readonly all: readonly Bounds[];
  private readonly viewing: Viewing;
  private readonly read: readonly number[];

  constructor(viewing: Viewing, inputCount: number, read: readonly number[]) {
    const all: Bounds[] = [];
    while (all.length < inputCount) all.push(noBounds());
    this.all = all;
    this.viewing = viewing;
    this.read = read;
  }

  /** Sets them to a square's. False if a tree is missing, so that going deeper would tell nothing more. */
  moveTo(views: readonly View[], col: number, row: number, size: number): boolean {
    const { read, all } = this;
    const { loader } = this.viewing;
    const { misses } = loader;
    for (let i = 0; i < read.length; i++) views[read[i]].bounds(col, row, size, all[read[i]]);
    return loader.misses === misses;
  }

  /** Whether all the inputs are known to be valid in all of a square's cells, of which there are so many. */
  areValid(views: readonly View[], col: number, row: number, size: number, cells: number): boolean {
    for (const index of this.read) if (views[index].validCells(col, row, size) !== cells) return false;
    return true;
  }

  /** Goes on down to the blocks, to learn whether a page is worth reading. */
  mayHoldIn(views: readonly View[], verdictOf: VerdictFunction, pageCol: number, pageRow: number): boolean {
    return descend(pageCol, pageRow, PAGE, (col, row, size) => {
      const isKnown = this.moveTo(views, col, row, size);
      const verdict = verdictOf(this.all);
      if (verdict === NO) return PASS;
      return verdict === MAYBE && isKnown && size > BLOCK ? ENTER : STOP;
    });
  }

  /** Sets them to those of each block that has cells in a page's mask, and clears those not wanted. Counts the rest. */
  keepBlocks(
    views: readonly View[],
    col: number,
    row: number,
    mask: number,
    isWanted: (block: number) => boolean,
  ): number {
    const { read, all } = this;
    const { run, scratch } = this.viewing;
    const words = new Int32Array(run.kernels.buffer, mask, MASK_BYTES / 4);
    const room = scratch.shared('block bounds', MAX_LAYERS * BLOCK_BOUNDS_BYTES);
    const blocks = read.map((index, i) => views[index].blockBounds(col, row, room + i * BLOCK_BOUNDS_BYTES));
    let kept = 0;
    for (let block = 0, at = 0; block < PAGE_BLOCKS; block++, at += 8) {
      const firstHalf = words[at] | words[at + 1] | words[at + 2] | words[at + 3];
      if (!(firstHalf | words[at + 4] | words[at + 5] | words[at + 6] | words[at + 7])) continue;
      for (let i = 0; i < read.length; i++) blocks[i](block, all[read[i]]);
      if (isWanted(block)) kept++;
      else for (let word = at; word < at + 8; word++) words[word] = 0;
    }
    return kept;
  }
}
