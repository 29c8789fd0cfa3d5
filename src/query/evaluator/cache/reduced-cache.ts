import { LRUCache } from 'lru-cache';

/** A page's values by Morton index, or the one value that all its cells have. */
export type ReducedPage = Float64Array | Float32Array | Uint16Array | number;

/** The pages and trees of reductions that were computed lately, so that a map of one pans without computing them again. */
export class ReducedCache {
  private readonly entries: LRUCache<string, { value: ReducedPage }>;
  /** For each reduction that is being computed, the end of the last work that has asked for a turn. */
  private readonly turns = new Map<string, Promise<unknown>>();

  constructor(maxBytes: number) {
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

  /** Neighbouring map tiles need the same pages at the same time. Taking turns lets each find what the last computed. */
  async inTurn(key: string, work: () => Promise<void>): Promise<void> {
    const done = (this.turns.get(key) ?? Promise.resolve()).then(work, work);
    this.turns.set(key, done);
    try {
      await done;
    } finally {
      if (this.turns.get(key) === done) this.turns.delete(key);
    }
  }
}
