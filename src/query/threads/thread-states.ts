/** What a tile cache reports of itself. */
export interface CacheState {
  readonly bytes: number;
  readonly counters: { hits: number; misses: number; bytesRead: number };
}

/** The numbers that each thread has in the table. */
const QUERIES = 0;
const HINDRANCES = 1;
const CACHE_BYTES = 2;
const HITS = 3;
const MISSES = 4;
const BYTES_READ = 5;
const FIELDS = 8;

/** While no more queries than this are being evaluated, each may split over all the threads. */
const FEW_QUERIES = 2;

/**
 * The state of the pool's threads, in memory that all of them share. Each number has one writer, and serves only to
 * choose threads and for metrics, so a stale one does no harm.
 */
export class ThreadStates {
  readonly numbers: Float64Array;
  readonly size: number;

  constructor(numbers: Float64Array) {
    this.numbers = numbers;
    this.size = numbers.length / FIELDS;
  }

  static forThreads(size: number): ThreadStates {
    return new ThreadStates(new Float64Array(new SharedArrayBuffer(8 * FIELDS * size)));
  }

  /** The queries that a thread is evaluating. A stream that waits for its reader is not among them. */
  queries(thread: number): number {
    return this.numbers[thread * FIELDS + QUERIES];
  }

  addQueries(thread: number, change: number): void {
    this.numbers[thread * FIELDS + QUERIES] += change;
  }

  /** Whether a thread may be slow to answer: it is starting, is silent, or has a large request to parse. */
  isHindered(thread: number): boolean {
    return this.numbers[thread * FIELDS + HINDRANCES] > 0;
  }

  addHindrances(thread: number, change: number): void {
    this.numbers[thread * FIELDS + HINDRANCES] += change;
  }

  /** The threads over which a query on `own` should split. When all are busy, splitting would only add to the work. */
  available(own: number): number[] {
    let queries = 0;
    for (let thread = 0; thread < this.size; thread++) queries += this.queries(thread);
    const threads: number[] = [];
    for (let thread = 0; thread < this.size; thread++) {
      const canHelp = !this.isHindered(thread) && (queries <= FEW_QUERIES || this.queries(thread) === 0);
      if (thread === own || canHelp) threads.push(thread);
    }
    return threads;
  }

  /** Returns a function that posts a cache's figures. A new thread's counters carry on from those of the one before it. */
  reporter(thread: number, cache: CacheState): () => void {
    const own = this.numbers.subarray(thread * FIELDS);
    const before = own.slice(0, FIELDS);
    return () => {
      own[CACHE_BYTES] = cache.bytes;
      own[HITS] = before[HITS] + cache.counters.hits;
      own[MISSES] = before[MISSES] + cache.counters.misses;
      own[BYTES_READ] = before[BYTES_READ] + cache.counters.bytesRead;
    };
  }

  /** The threads' caches and one more, added up. */
  cachesWith({ bytes, counters }: CacheState): CacheState {
    const sum = (field: number): number =>
      this.numbers.reduce((total, value, at) => (at % FIELDS === field ? total + value : total), 0);
    return {
      bytes: bytes + sum(CACHE_BYTES),
      counters: {
        hits: counters.hits + sum(HITS),
        misses: counters.misses + sum(MISSES),
        bytesRead: counters.bytesRead + sum(BYTES_READ),
      },
    };
  }
}
