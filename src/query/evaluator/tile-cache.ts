import { LRUCache } from 'lru-cache';
import { adjacent } from '../../bmmq/keys.js';
import { coveringSide } from '../../bmmq/morton.js';
import { checkPage, PAGE_ENTRY, pageRange, readHead, type TileHead } from '../../bmmq/tile-file.js';
import type { TileRef } from '../../catalog/scene.js';
import { valueFunction } from '../../raster/scale.js';
import type { Store } from '../../storage/store.js';

/** A tile's head, and those of its pages that have been read and checked. */
export interface OpenTile {
  key: string;
  head: TileHead;
  side: number;
  /** The physical values at the two ends of each bin, in the order of the stored numbers. */
  binFirst: Float64Array;
  binLast: Float64Array;
  pages: (Uint8Array | undefined)[];
  bytes: number;
}

/** What the runtime spends on each buffer besides its bytes. */
const BUFFER_OVERHEAD = 256;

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
    pages: new Array(pageCount).fill(undefined),
    bytes: head.headBytes + 8 * pageCount + 16 * edges.length + 8 * BUFFER_OVERHEAD,
  };
}

/** Tiles in memory, least recently used out first. A query keeps the tiles that it is working on either way. */
export class TileCache {
  /** Tiles found here and tiles opened, and all bytes read from the store. */
  readonly counters = { hits: 0, misses: 0, bytesRead: 0 };
  private readonly store: Store;
  private readonly tiles: LRUCache<string, OpenTile>;

  constructor(store: Store, maxBytes: number) {
    this.store = store;
    this.tiles = new LRUCache({ maxSize: Math.max(1, Math.floor(maxBytes)) });
  }

  get bytes(): number {
    return this.tiles.calculatedSize;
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
    return this.tiles.get(key) ?? this.keep(openTile(key, readHead(bytes, key)));
  }

  /** Reads and checks pages, and returns how many bytes that took. */
  async readPages(tile: OpenTile, pages: Iterable<number>, signal?: AbortSignal): Promise<number> {
    // Equal flat pages share their bytes.
    const wanted = Array.from(pages, (page) => ({ page, ...pageRange(tile.head, page) })).sort(
      (a, b) => a.offset - b.offset,
    );
    const ranges = wanted.filter(({ offset }, i) => offset !== wanted[i - 1]?.offset);
    const buffers = await this.store.read(tile.key, ranges, signal);
    let [range, read] = [-1, 0];
    for (const { page, offset, length } of wanted) {
      if (offset !== ranges[range]?.offset) {
        checkPage(tile.head, page, buffers[++range], tile.key);
        read += length;
        if (!tile.pages[page]) tile.bytes += length + BUFFER_OVERHEAD;
      }
      tile.pages[page] ??= buffers[range];
    }
    this.counters.bytesRead += read;
    this.keep(tile);
    return read;
  }

  private keep(tile: OpenTile): OpenTile {
    // Setting the same object again would leave its old size on the books.
    this.tiles.delete(tile.key);
    this.tiles.set(tile.key, tile, { size: tile.bytes });
    return tile;
  }
}
