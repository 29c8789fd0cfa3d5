import { LRUCache } from 'lru-cache';
import { adjacent } from '../../bmmq/keys.js';
import { coveringSide } from '../../bmmq/morton.js';
import { checkPage, PAGE_ENTRY, pageRange, readHead, type TileHead } from '../../bmmq/tile-file.js';
import type { TileRef } from '../../catalog/scene.js';
import { type BmmqKernels, bmmqKernels } from '../../kernels/bmmq.js';
import { valueFunction } from '../../raster/scale.js';
import type { ByteRange, Store } from '../../storage/store.js';
import { PageArena } from './page-arena.js';
import { SCRATCH_BYTES, Scratch } from './scratch.js';

/** A tile's head, and where those of its pages are that have been read and checked. */
export interface OpenTile {
  key: string;
  head: TileHead;
  side: number;
  /** The physical values at the two ends of each bin, in the order of the stored numbers. */
  binFirst: Float64Array;
  binLast: Float64Array;
  /** Addresses in the kernels' memory; 0 for a page that is not there. */
  pages: Uint32Array;
}

interface WantedRange extends ByteRange {
  pages: number[];
}

/** WebAssembly has 4 GiB of addresses. */
const MAX_ARENA_BYTES = 3.5 * 2 ** 30;

function openTile(key: string, head: TileHead): OpenTile {
  const toValue = valueFunction(head.scale);
  const edges = Array.from(head.edges);
  const pageCount = head.pages.length / PAGE_ENTRY.words;
  return {
    key,
    head,
    side: coveringSide(head.window.width, head.window.height),
    binFirst: Float64Array.from([head.least, ...edges], toValue),
    // An edge at zero parts -0 from 0, so the bin below it may hold a zero too.
    binLast: Float64Array.from(
      [
        ...edges.map((edge) =>
          edge === 0 && head.scale.sampleType[0] === 'f' ? 0 : adjacent(edge, head.scale.sampleType, -1),
        ),
        head.greatest,
      ],
      toValue,
    ),
    pages: new Uint32Array(pageCount),
  };
}

/** Tiles in memory: heads in a quarter of the bytes and pages in the rest. It owns the kernels that read them. */
export class TileCache {
  /** Tiles found here and tiles opened, and all bytes read from the store. */
  readonly counters = { hits: 0, misses: 0, bytesRead: 0 };
  /** Their memory never grows after this, so views of it stay good and the store can read straight into it. */
  readonly kernels: BmmqKernels = bmmqKernels();
  readonly arena: PageArena;
  private readonly scratchAt: number;
  private readonly arenaAt: number;
  private readonly store: Pick<Store, 'read'>;
  private readonly tiles: LRUCache<string, OpenTile>;

  constructor(store: Pick<Store, 'read'>, maxBytes: number) {
    const arenaBytes = Math.max(PageArena.MIN_BYTES, Math.min(MAX_ARENA_BYTES, 0.75 * maxBytes));
    this.store = store;
    this.arenaAt = this.kernels.allocate(arenaBytes);
    this.scratchAt = this.kernels.allocate(SCRATCH_BYTES);
    this.arena = new PageArena(this.arenaAt, arenaBytes);
    this.tiles = new LRUCache({
      maxSize: Math.ceil(maxBytes / 4) || 1,
      sizeCalculation: ({ head, pages }) => head.headBytes + pages.byteLength + 16 * head.edges.length + 2048,
    });
  }

  get bytes(): number {
    return this.tiles.calculatedSize + this.arena.bytes;
  }

  scratch(): Scratch {
    return new Scratch(this.kernels, this.scratchAt);
  }

  /** Touches the memory that the first queries will use, unless some have come already. */
  reserve(): void {
    if (this.arena.bytes > 0) return;
    this.kernels.bytes.fill(0, this.arenaAt, this.arenaAt + PageArena.MIN_BYTES);
  }

  find(key: string): OpenTile | undefined {
    const tile = this.tiles.get(key);
    if (tile) this.counters.hits++;
    return tile;
  }

  async open({ key, headBytes }: TileRef, signal?: AbortSignal): Promise<OpenTile> {
    const [bytes] = await this.store.read(key, [{ offset: 0, length: headBytes }], signal);
    this.counters.misses++;
    this.counters.bytesRead += headBytes;
    // Another query may have opened it meanwhile.
    const tile = this.tiles.get(key) ?? openTile(key, readHead(bytes, key));
    this.tiles.set(key, tile);
    return tile;
  }

  /** Reads and checks pages, and returns how many bytes that took. */
  async readPages(tile: OpenTile, pages: Iterable<number>, signal?: AbortSignal): Promise<number> {
    // Equal flat pages share their bytes.
    const ranges = new Map<number, WantedRange>();
    for (const page of pages) {
      const { offset, length } = pageRange(tile.head, page);
      if (!ranges.get(offset)?.pages.push(page)) ranges.set(offset, { offset, length, pages: [page] });
    }
    const waiting = [...ranges.values()].sort((a, b) => a.offset - b.offset);
    let read = 0;
    while (waiting.length > 0) {
      let [count, bytes] = [0, 0];
      while (count < waiting.length && bytes + waiting[count].length <= this.arena.fillBytes)
        bytes += waiting[count++].length;
      await this.readRanges(tile, waiting.splice(0, count), signal);
      this.counters.bytesRead += bytes;
      read += bytes;
    }
    return read;
  }

  private readRanges({ key, head, pages }: OpenTile, ranges: WantedRange[], signal?: AbortSignal): Promise<void> {
    const { kernels } = this;
    return this.arena.fill(
      ranges.map(({ length }) => length),
      pages,
      async (addresses) => {
        const targets = ranges.map(({ offset, length }, i) => ({
          offset,
          length,
          into: new Uint8Array(kernels.buffer, addresses[i], length),
        }));
        await this.store.read(key, targets, signal);
        const found: [number, number][] = [];
        for (const [i, range] of ranges.entries()) {
          checkPage(head, range.pages[0], kernels.call.checksum(addresses[i], range.length), key);
          for (const page of range.pages) found.push([page, addresses[i]]);
        }
        return found;
      },
    );
  }
}
