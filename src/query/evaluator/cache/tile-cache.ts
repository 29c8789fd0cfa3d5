import { LRUCache } from 'lru-cache';
import type { Explain } from '../../../api/answers.js';
import { adjacent } from '../../../bmmq/keys.js';
import { coveringSide } from '../../../bmmq/morton.js';
import { PAGE_ENTRY } from '../../../bmmq/page-table.js';
import { type PageIndex, readHead, readPageIndex, type TileHead, type Tree } from '../../../bmmq/tile-file.js';
import { PageOpener, pageRange, pageRoom } from '../../../bmmq/tile-pages.js';
import type { TileRef } from '../../../catalog/scenes/scene.js';
import { type BmmqKernels, bmmqKernels } from '../../../kernels/bmmq.js';
import { valueFunction } from '../../../raster/scale.js';
import type { ByteRange, Store } from '../../../storage/store.js';
import { SceneCache } from '../../plan/scenes/scene-cache.js';
import { PageArena } from './page-arena.js';
import { ReducedCache } from './reduced-cache.js';
import { SCRATCH_BYTES, Scratch } from './scratch.js';

/** A tree, and the physical values at the two ends of each of its bins, in the order of the stored numbers. */
export interface OpenTree extends Tree {
  binFirst: Float64Array;
  binLast: Float64Array;
}

/** A tile's head, and where those of its pages are that have been read and checked. */
export interface OpenTile {
  key: string;
  head: PageIndex;
  side: number;
  /** It is most of a head's bytes, so it is read only when a question needs it. */
  tree: OpenTree | undefined;
  /** Addresses in the kernels' memory; 0 for a page that is not there. */
  pages: Uint32Array;
}

interface WantedRange extends ByteRange {
  pages: number[];
  /** The memory that it needs once it is expanded. */
  room: number;
}

/** WebAssembly has 4 GiB of addresses. */
const MAX_ARENA_BYTES = 3.5 * 2 ** 30;

/** A read of the start of a tile file that is under way. */
interface Opening {
  length: number;
  signal: AbortSignal | undefined;
  tile: Promise<OpenTile>;
}

function openTile(key: string, head: PageIndex): OpenTile {
  const side = coveringSide(head.window.width, head.window.height);
  return { key, head, side, tree: undefined, pages: new Uint32Array(head.pages.length / PAGE_ENTRY.words) };
}

function openTree(head: TileHead): OpenTree {
  const toValue = valueFunction(head.scale);
  const edges = Array.from(head.edges);
  return {
    firstChild: head.tree.firstChild,
    minB: head.tree.minB,
    maxB: head.tree.maxB,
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
  };
}

/** The fractions of a cache's bytes that go to pages, to heads, to what reductions have computed, and to scenes. */
const FOR_PAGES = 0.6;
const FOR_HEADS = 0.2;
const FOR_REDUCED = 0.15;
const FOR_SCENES = 0.05;

/** Tiles in memory. It owns the kernels that read them. */
export class TileCache {
  /** Tiles found here and tiles opened, and all bytes read from the store. */
  readonly counters = { hits: 0, misses: 0, bytesRead: 0 };
  /** Their memory never grows after this, so views of it stay good and the store can read straight into it. */
  readonly kernels: BmmqKernels = bmmqKernels();
  readonly arena: PageArena;
  readonly reduced: ReducedCache;
  readonly scenes: SceneCache;
  /** The most bytes of pages that it holds. */
  readonly pageBytes: number;
  private readonly scratchAt: number;
  private readonly opener: PageOpener;
  private readonly arenaAt: number;
  private readonly store: Pick<Store, 'read'>;
  private readonly tiles: LRUCache<string, OpenTile>;
  private readonly opening = new Map<string, Opening>();

  constructor(store: Pick<Store, 'read'>, maxBytes: number) {
    const arenaBytes = Math.max(PageArena.MIN_BYTES, Math.min(MAX_ARENA_BYTES, FOR_PAGES * maxBytes));
    this.reduced = new ReducedCache(FOR_REDUCED * maxBytes);
    this.scenes = new SceneCache(FOR_SCENES * maxBytes);
    this.store = store;
    this.pageBytes = arenaBytes;
    // In one piece, because each time that the memory grows, all garbage is collected.
    const arenaRoom = 64 * Math.ceil(arenaBytes / 64) + 64;
    this.arenaAt = this.kernels.allocate(arenaRoom + SCRATCH_BYTES + this.kernels.call.workBytes());
    this.scratchAt = this.arenaAt + arenaRoom;
    this.opener = new PageOpener(this.kernels, this.scratchAt + SCRATCH_BYTES);
    this.arena = new PageArena(this.arenaAt, arenaBytes);
    this.tiles = new LRUCache({
      maxSize: Math.ceil(FOR_HEADS * maxBytes) || 1,
      sizeCalculation: ({ head, tree, pages }) =>
        6 * (tree?.minB.length ?? 0) + head.pages.byteLength + 2 * pages.byteLength + 24 * head.edges.length + 4096,
    });
  }

  get bytes(): number {
    return this.tiles.calculatedSize + this.arena.bytes + this.reduced.bytes + this.scenes.bytes;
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

  /**
   * Reads the first `length` bytes of a tile file, which must reach its tree. The tile has its tree if they are the whole
   * head. Scans of one query that want the same tile at the same time share the read.
   */
  async open(ref: TileRef, length: number, cost: Pick<Explain, 'bytesRead'>, signal?: AbortSignal): Promise<OpenTile> {
    const earlier = this.opening.get(ref.key);
    // Another query's read would fail if that query were cancelled.
    if (earlier && earlier.signal === signal && earlier.length >= length) return earlier.tile;
    const opening = { length, signal, tile: this.readStart(ref, length, signal) };
    this.opening.set(ref.key, opening);
    cost.bytesRead += length;
    try {
      return await opening.tile;
    } finally {
      if (this.opening.get(ref.key) === opening) this.opening.delete(ref.key);
    }
  }

  /** Reads, checks and expands pages, and returns how many bytes that took. */
  async readPages(tile: OpenTile, pages: Iterable<number>, signal?: AbortSignal): Promise<number> {
    // Equal pages may share their bytes.
    const ranges = new Map<number, WantedRange>();
    for (const page of pages) {
      const { offset, length } = pageRange(tile.head, page);
      if (!ranges.get(offset)?.pages.push(page))
        ranges.set(offset, { offset, length, pages: [page], room: pageRoom(tile.head, page) });
    }
    const waiting = [...ranges.values()].sort((a, b) => a.offset - b.offset);
    let read = 0;
    while (waiting.length > 0) {
      let [count, room] = [0, 0];
      while (count < waiting.length && room + waiting[count].room <= this.arena.fillBytes)
        room += waiting[count++].room;
      const batch = waiting.splice(0, count);
      await this.readRanges(tile, batch, signal);
      const bytes = batch.reduce((sum, { length }) => sum + length, 0);
      this.counters.bytesRead += bytes;
      read += bytes;
    }
    return read;
  }

  private async readStart({ key, headBytes }: TileRef, length: number, signal?: AbortSignal): Promise<OpenTile> {
    const [bytes] = await this.store.read(key, [{ offset: 0, length }], signal);
    this.counters.misses++;
    this.counters.bytesRead += length;
    const head = length < headBytes ? undefined : readHead(bytes, key);
    // It may have been opened meanwhile, or earlier without its tree.
    const tile = this.tiles.get(key) ?? openTile(key, head ?? readPageIndex(bytes, key));
    if (head && !tile.tree) [tile.head, tile.tree] = [head, openTree(head)];
    // The size of an entry is taken only when it is added.
    this.tiles.delete(key);
    this.tiles.set(key, tile);
    return tile;
  }

  private readRanges({ key, head, pages }: OpenTile, ranges: WantedRange[], signal?: AbortSignal): Promise<void> {
    const { kernels } = this;
    return this.arena.fill(
      ranges.map(({ room }) => room),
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
          this.opener.open(head, range.pages[0], addresses[i], key);
          for (const page of range.pages) found.push([page, addresses[i]]);
        }
        return found;
      },
    );
  }
}
