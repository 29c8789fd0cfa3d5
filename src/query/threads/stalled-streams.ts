/** A streamed answer that waits for its reader. */
export interface WaitingStream {
  since: number;
  /** Of the memory budget. */
  heldBytes: number;
  drop(): void;
}

/** A reader that takes no chunk for this long has stalled, and is not merely slow. */
const STALLED_MS = 2000;

/** The streams that wait for their readers, longest first. They stay until other queries need what they hold. */
export class StalledStreams {
  private readonly waiting = new Set<WaitingStream>();
  private readonly maxStreams: number;

  constructor(maxStreams: number) {
    this.maxStreams = maxStreams;
  }

  get size(): number {
    return this.waiting.size;
  }

  /** Each holds a few chunks outside the budget, so their number is bounded too. */
  add(stream: WaitingStream): void {
    this.waiting.add(stream);
    if (this.waiting.size <= this.maxStreams) return;
    const [longest] = this.waiting;
    this.drop(longest);
  }

  delete(stream: WaitingStream): void {
    this.waiting.delete(stream);
  }

  /** Drops the stalled streams that hold some of the budget, and returns the bytes that they will give back. */
  freeMemory(): number {
    const before = performance.now() - STALLED_MS;
    const holders = [...this.waiting].filter(({ since, heldBytes }) => since < before && heldBytes > 0);
    for (const stream of holders) this.drop(stream);
    return holders.reduce((sum, { heldBytes }) => sum + heldBytes, 0);
  }

  private drop(stream: WaitingStream): void {
    this.waiting.delete(stream);
    stream.drop();
  }
}
