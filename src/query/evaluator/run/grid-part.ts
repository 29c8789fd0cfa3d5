/** One thread's part of a grid that several threads divide between them. */
export interface GridPart {
  index: number;
  count: number;
  /** The grid is divided in squares of this side, a power of two no smaller than a page. */
  side: number;
}

/**
 * Whether an aligned square lies wholly in other threads' parts. Neighbouring squares go to different threads, so that
 * each gets about as much of any storm or polygon.
 */
export function isElsewhere(part: GridPart | undefined, col: number, row: number, size: number): boolean {
  if (!part || size > part.side) return false;
  const { index, count, side } = part;
  const step = count < 5 ? 1 : 3;
  return (Math.floor(col / side) + step * Math.floor(row / side)) % count !== index;
}
