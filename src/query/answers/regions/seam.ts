// Joins the regions of a grid that goes round the globe, where it meets itself.
import type { Seam } from '../../../raster/grid.js';
import { apart, type Connectivity, numberRoots, unite } from './labels.js';
import type { LabelledRuns } from './runs.js';

/** How the pieces that are connected on the grid make up regions on the globe. */
export interface Joined {
  count: number;
  regionOf: Int32Array;
  /** 1 for a piece that lies a whole turn further along the grid than the rest of its region. */
  turns: Uint8Array;
}

/** Calls `meet` for each run on the near side of the seam with each that touches it from the far side. */
function eachMeeting(
  runs: LabelledRuns,
  { isTurned, period }: Seam,
  connectivity: Connectivity,
  meet: (near: number, far: number) => void,
): void {
  const { first, start, end } = runs;
  const reach = connectivity >> 3;
  if (isTurned) {
    for (let a = first[0], b = first[period - 1]; a < first[1] && b < first[period]; ) {
      if (start[a] < end[b] + reach && start[b] < end[a] + reach) meet(a, b);
      if (end[a] < end[b]) a++;
      else b++;
    }
    return;
  }
  for (let row = 0; row < first.length - 1; row++) {
    if (first[row] === first[row + 1] || start[first[row]] > 0) continue;
    for (let other = Math.max(0, row - reach); other <= Math.min(first.length - 2, row + reach); other++)
      for (let far = first[other + 1] - 1; far >= first[other] && end[far] >= period; far--)
        if (start[far] < period || other === row) meet(first[row], far);
  }
}

export function joinAtSeam(
  runs: LabelledRuns,
  pieces: number,
  seam: Seam | undefined,
  connectivity: Connectivity,
): Joined {
  const { labels } = runs;
  const regionOf = apart(pieces);
  const turns = new Uint8Array(pieces);
  if (!seam) return { count: pieces, regionOf, turns };
  eachMeeting(runs, seam, connectivity, (near, far) => {
    unite(regionOf, labels[near], labels[far]);
    turns[labels[far]] = 1;
  });
  // A piece that reaches both sides stays where it is.
  eachMeeting(runs, seam, connectivity, (near) => {
    turns[labels[near]] = 0;
  });
  return { count: numberRoots(regionOf), regionOf, turns };
}
