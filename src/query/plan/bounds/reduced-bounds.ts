import type { Reduction } from '../../language/condition.js';

/** Covers the rounding in a mean of the most scans. */
const MEAN_MARGIN = 1e-10;

/**
 * The bounds of a reduction in each of some places, from the bounds of its scans there. For a condition, a scan's
 * bounds are 1 and 1 where it holds in every cell, and 0 and 1 where it may hold.
 */
export class ReducedBounds {
  readonly lows: Float64Array;
  readonly highs: Float64Array;
  private readonly name: Reduction['name'];

  constructor(name: Reduction['name'], places: number) {
    const isCount = name === 'count' || name === 'longest';
    this.name = name;
    this.lows = new Float64Array(places).fill(isCount ? 0 : Infinity);
    this.highs = new Float64Array(places).fill(isCount ? 0 : -Infinity);
  }

  /** Scans come oldest first. One that has nothing in a place is left out. */
  add(place: number, low: number, high: number, time: number): void {
    const { name, lows, highs } = this;
    if (name === 'count' || name === 'longest') {
      lows[place] = name === 'count' ? lows[place] + low : Math.max(lows[place], low);
      highs[place]++;
    } else if (name === 'sum') {
      // A cell may be nodata in any scan, which then adds nothing. The same order of adding keeps rounding monotone.
      const isFirst = lows[place] > highs[place];
      lows[place] = (isFirst ? 0 : lows[place]) + Math.min(0, low);
      highs[place] = (isFirst ? 0 : highs[place]) + Math.max(0, high);
    } else {
      lows[place] = Math.min(lows[place], name === 'first' ? time / 1000 : low);
      highs[place] = Math.max(highs[place], name === 'first' ? time / 1000 : high);
    }
  }

  end(): void {
    if (this.name !== 'mean') return;
    const { lows, highs } = this;
    for (let place = 0; place < lows.length; place++) {
      if (lows[place] > highs[place]) continue;
      const largest = Math.max(-lows[place], highs[place]);
      // A sum of such values may overflow.
      const isHuge = largest > 1e300;
      lows[place] = isHuge ? -Infinity : lows[place] - largest * MEAN_MARGIN;
      highs[place] = isHuge ? Infinity : highs[place] + largest * MEAN_MARGIN;
    }
  }
}
