/** Works on up to `width` items at once. A failure begins no more, and is thrown once none is under way. */
export async function inLanes<T>(
  items: Iterable<T> | AsyncIterable<T>,
  width: number,
  work: (item: T) => Promise<void>,
): Promise<void> {
  const shared = (async function* (): AsyncGenerator<T> {
    yield* items;
  })();
  // A lane that fails closes the generator, which ends the others.
  const lane = async (): Promise<void> => {
    for await (const item of shared) await work(item);
  };
  for (const result of await Promise.allSettled(Array.from({ length: width }, lane))) {
    if (result.status === 'rejected') throw result.reason;
  }
}
