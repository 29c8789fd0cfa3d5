import { PriorityQueue } from '@datastructures-js/priority-queue';
import { morton, PAGE } from '../../bmmq/morton.js';
import type { Piece } from '../evaluator/pieces.js';
import type { Selection } from '../evaluator/selection.js';
import { noBounds } from '../plan/bounds/bounds.js';
import type { Raster } from '../plan/rasters/raster.js';

/** A place in the order: by rank, which is the value or its negative, then by Morton index. */
export interface Ranked {
  rank: number;
  index: number;
}

export interface RankedCell extends Ranked {
  /** Of each raster asked for. */
  values: number[];
}

function compare(a: Ranked, b: Ranked): number {
  return a.rank === b.rank ? a.index - b.index : a.rank < b.rank ? -1 : 1;
}

/**
 * The first `limit` matches after a place, best first. Pages wait in a queue by the best value that their tree nodes
 * allow, and the search ends at the first that cannot beat the worst cell kept.
 */
export async function bestCells(
  selection: Selection,
  rasters: readonly Raster[],
  sign: 1 | -1,
  limit: number,
  after?: Ranked,
): Promise<RankedCell[]> {
  const { run, loader } = selection;
  const [view, bounds] = [selection.view(selection.plan.value), noBounds()];
  const pages = new PriorityQueue<Ranked & { piece: Piece }>(compare);
  for await (const pieces of selection.pieces()) {
    const bounded = await loader.result(() =>
      pieces.map((piece) => {
        view.bounds(piece.col, piece.row, PAGE, bounds);
        const [rank, worst] = sign > 0 ? [bounds.low, bounds.high] : [-bounds.high, -bounds.low];
        return { piece, rank, worst, index: morton(piece.col, piece.row) };
      }),
    );
    for (const page of bounded)
      if (!after || compare({ rank: page.worst, index: page.index + PAGE * PAGE }, after) > 0) pages.enqueue(page);
  }

  const kept = new PriorityQueue<RankedCell>((a, b) => compare(b, a));
  const canEnter = (place: Ranked): boolean => kept.size() < limit || compare(place, kept.front() as Ranked) < 0;
  const visit = ({ col, row }: Piece): boolean => {
    const first = morton(col, row);
    const own = selection.values();
    const values = rasters.map((one) => selection.values(one));
    for (const cell of selection.cells()) {
      const place = { rank: sign * own[cell], index: first + cell };
      if (!canEnter(place) || (after && compare(place, after) <= 0)) continue;
      kept.enqueue({ rank: place.rank, index: place.index, values: values.map((list) => list[cell]) });
      if (kept.size() > limit) kept.dequeue();
    }
    return false;
  };
  for (let page = pages.dequeue(); page && canEnter(page); page = pages.dequeue()) {
    for await (const _ of selection.evaluate([page.piece], { reads: rasters, visit }));
  }
  const cells: RankedCell[] = [];
  for (let cell = kept.dequeue(); cell; cell = kept.dequeue()) {
    if (cells.push(cell) % 1024 === 0 && run.due) await run.pause();
  }
  return cells.reverse();
}
