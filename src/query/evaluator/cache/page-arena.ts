const SEGMENT_BITS = 20;
const SEGMENT = 2 ** SEGMENT_BITS;
/** The largest page is an eighth of a segment, so at least this much of each gets used. */
const USABLE = (7 * SEGMENT) / 8 - 8192;

interface Segment {
  /** Reads under way into it. */
  reads: number;
  /** The entries that point into it, to be cleared when it is used again. */
  tables: Uint32Array[];
  pages: number[];
}

/**
 * Pages kept where the kernels can compare them in place. Memory is handed out in segments, which are used again by
 * the clock rule: touching fresh memory costs more than reading a file into it.
 */
export class PageArena {
  static readonly MIN_BYTES: number = 8 * SEGMENT;
  /** The most that one call to `fill` may ask for. */
  readonly fillBytes: number;
  private readonly start: number;
  private readonly segments: Segment[] = [];
  private readonly used: Uint8Array;
  private hand: number = -1;
  private free: number = 0;
  private busy: number = 0;
  private readonly waiting: (() => void)[] = [];

  constructor(start: number, bytes: number) {
    this.start = start;
    this.used = new Uint8Array(Math.floor(bytes / SEGMENT));
    this.fillBytes = Math.min(16 * SEGMENT, bytes / 4);
  }

  get bytes(): number {
    return this.segments.length * SEGMENT;
  }

  touch(address: number): void {
    this.used[(address - this.start) >>> SEGMENT_BITS] = 1;
  }

  /** Has `read` fill room for pieces of these lengths, then enters `table[page] = address` for each pair it returns. */
  async fill(
    lengths: readonly number[],
    table: Uint32Array,
    read: (addresses: number[]) => Promise<[page: number, address: number][]>,
  ): Promise<void> {
    const needed = Math.ceil(lengths.reduce((sum, length) => sum + length, 0) / USABLE) + 1;
    // Half of the segments stay out of reach of reads, so that pages last long enough to be used.
    while (this.busy + needed > this.used.length / 2) await new Promise<void>((resolve) => this.waiting.push(resolve));
    const addresses = lengths.map((length) => this.take(length));
    try {
      for (const [page, address] of await read(addresses)) {
        if (table[page]) continue;
        table[page] = address;
        this.touch(address);
        this.segmentOf(address).tables.push(table);
        this.segmentOf(address).pages.push(page);
      }
    } finally {
      for (const address of addresses) if (--this.segmentOf(address).reads === 0) this.busy--;
      for (const wake of this.waiting.splice(0)) wake();
    }
  }

  private segmentOf(address: number): Segment {
    return this.segments[(address - this.start) >>> SEGMENT_BITS];
  }

  private take(length: number): number {
    if (length > this.free) this.advance();
    const address = this.start + (this.hand + 1) * SEGMENT - this.free;
    this.free -= length;
    if (this.segments[this.hand].reads++ === 0) this.busy++;
    return address;
  }

  private advance(): void {
    const { segments, used } = this;
    for (;;) {
      this.hand = (this.hand + 1) % used.length;
      if (!used[this.hand] && !segments[this.hand]?.reads) break;
      used[this.hand] = 0;
    }
    const { tables = [], pages = [] } = segments[this.hand] ?? {};
    for (const [i, table] of tables.entries()) table[pages[i]] = 0;
    segments[this.hand] = { reads: 0, tables: [], pages: [] };
    this.free = SEGMENT;
  }
}
