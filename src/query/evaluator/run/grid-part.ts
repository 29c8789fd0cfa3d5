/** One thread's part of a grid that several threads split between them. */
export interface Share {
  index: number;
  count: number;
  /** The grid is dealt out in squares of this side, a power of two no smaller than a page. */
  side: number;
}

/** Neighbouring squares go to different threads, so that each gets about as much of any storm or polygon. */
export function isInShare({ index, count, side }: Share, col: number, row: number): boolean {
  const step = count < 5 ? 1 : 3;
  return (Math.floor(col / side) + step * Math.floor(row / side)) % count === index;
}
