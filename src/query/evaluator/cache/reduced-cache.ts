import { LRUCache } from 'lru-cache';

/** A page's values by Morton index, or the one value that all its cells have. */
export type ReducedPage = Float64Array | Float32Array | Uint16Array | number;

/** The pages and trees of reductions that were computed lately, so that a map of one pans without computing them again. */
export class ReducedCache {
  readonly maxBytes: number;
  private readonly entries: LRUCache<string, { value: ReducedPage }>;
  /** For each reduction that is being computed, the end of the last work that waits for it. */
  private readonly waiting = new Map<string, Promise<unknown>>();

  constructor(maxBytes: number) {
    this.maxBytes = maxBytes;
    this.entries = new LRUCache({
      maxSize: Math.ceil(maxBytes) || 1,
      sizeCalculation: ({ value }) => 256 + (typeof value === 'number' ? 0 : value.buffer.byteLength),
    });
  }

  get bytes(): number {
    return this.entries.calculatedSize;
  }

  get(key: string): ReducedPage | undefined {
    return this.entries.get(key)?.value;
  }

  set(key: string, value: ReducedPage): void {
    this.entries.set(key, { value });
  }

  /** Neighbouring map tiles need the same pages at the same time. One at a time, each finds what the last computed. */
  async oneAtATime(key: string, work: () => Promise<void>): Promise<void> {
    const done = (this.waiting.get(key) ?? Promise.resolve()).then(work, work);
    this.waiting.set(key, done);
    try {
      await done;
    } finally {
      if (this.waiting.get(key) === done) this.waiting.delete(key);
    }
  }
}
