/** A query counts as short until it has had this many slices. */
const SHORT_SLICES = 8;

const short: (() => void)[] = [];
const long: (() => void)[] = [];
let granted = 0;

function grant(): void {
  // Every fourth slice is kept for the long queries, so that a flood of short ones cannot starve them.
  const [first, second] = ++granted % 4 === 0 ? [long, short] : [short, long];
  (first.shift() ?? second.shift())?.();
  if (isCrowded()) setImmediate(grant);
}

/** Whether some query is waiting for its next slice. */
export function isCrowded(): boolean {
  return short.length + long.length > 0;
}

/**
 * Waits for a query's next slice of this thread. One slice is granted in each turn of the event loop, so a message or a
 * socket waits for one slice at most, however many queries are running.
 */
export function nextSlice(slicesHad: number): Promise<void> {
  return new Promise((resolve) => {
    if (!isCrowded()) setImmediate(grant);
    (slicesHad < SHORT_SLICES ? short : long).push(resolve);
  });
}
