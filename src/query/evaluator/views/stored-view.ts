import { LRUCache } from 'lru-cache';
import { type KeyRange, keyBytes, keyFinder, keyValues } from '../../../bmmq/keys.js';
import { coveringSide, morton, PAGE, PAGE_BLOCKS } from '../../../bmmq/morton.js';
import { headBytesAtMost, PAGE_ENTRY } from '../../../bmmq/tile-file.js';
import type { Scene, TileRef } from '../../../catalog/scenes/scene.js';
import { SAMPLE_TYPES } from '../../../raster/samples.js';
import { isIdentity, valueFunction } from '../../../raster/scale.js';
import type { Scratch } from '../cache/scratch.js';
import type { OpenTile } from '../cache/tile-cache.js';
import type { QueryRun } from '../run/query-run.js';
import { readLimit } from '../run/read-ahead.js';
import { type Intervals, MASK_BYTES, type MaskFilter, VALUES_BYTES, type View } from './view.js';

const MAX_HELD_TILES = 4;
/** A tree this small is read with its header in any case, which may save a request later. */
const SMALL_TREE_BYTES = 4096;

/** The values of a scene's 16-bit keys, from its least. A temperature costs a logarithm, so they are kept. */
const valueTables = new LRUCache<string, Float64Array>({
  maxSize: 8 * 2 ** 20,
  sizeCalculation: (table) => table.byteLength + 512,
});

/** A scene on its own grid. */
export class SceneView implements View {
  readonly scene: Scene;
  readonly valuesAt: number;
  /** For the kernels: the code of the sample type, and the address of the values of 16-bit keys. */
  readonly type: number;
  readonly tableAt: () => number;
  low: number = 0;
  high: number = 0;
  valid: number = 0;

  private readonly run: QueryRun;
  private readonly min: number;
  private readonly max: number;
  /** Copied from the scene, whose shape varies: each new one would have the descent compiled again. */
  private readonly width: number;
  private readonly height: number;
  private readonly tileSize: number;
  private readonly tileKeys: readonly (string | undefined)[];
  private readonly tilesAcross: number;
  private readonly tileBits: number;
  private readonly findKeys: (low: number, high: number) => KeyRange;
  /** For keys too wide for a table, when their stored numbers are not their values. */
  private readonly convert: ((stored: number) => number) | undefined;
  private readonly scratch: Scratch;
  private readonly boundsAt: number;
  private readonly listAt: number;
  private readonly held = new Map<number, OpenTile>();
  private lastIndex: number = -1;
  private lastTile: OpenTile | undefined;
  /** For each tile whose head is missing, whether its tree is wanted too. */
  private readonly missingHeads = new Map<number, boolean>();
  private readonly missingPages = new Map<OpenTile, Set<number>>();

  constructor(run: QueryRun, scratch: Scratch, scene: Scene) {
    const { scale } = scene;
    const isWide = keyBytes(scale.sampleType) > 2;
    this.run = run;
    this.scene = scene;
    this.type = SAMPLE_TYPES.indexOf(scale.sampleType);
    this.min = scene.valid > 0 ? Number(scene.min) : Infinity;
    this.max = scene.valid > 0 ? Number(scene.max) : -Infinity;
    this.width = scene.grid.width;
    this.height = scene.grid.height;
    this.tileSize = scene.tileSize;
    this.tileKeys = scene.tiles.map((ref) => ref?.key);
    this.tilesAcross = Math.ceil(scene.grid.width / scene.tileSize);
    this.tileBits = 31 - Math.clz32(scene.tileSize);
    this.findKeys = keyFinder(scale);
    this.convert = isWide && !isIdentity(scale) ? valueFunction(scale) : undefined;
    this.scratch = scratch;
    this.valuesAt = scratch.shared(`values ${scene.layer}`, VALUES_BYTES);
    this.boundsAt = scratch.allocate(16 * PAGE_BLOCKS);
    this.tableAt = isWide ? () => 0 : scratch.constant(8 * 65536, (address) => this.writeTable(address));
    this.listAt = this.convert ? scratch.allocate(16 * MASK_BYTES) : 0;
  }

  get lacksHead(): boolean {
    return this.missingHeads.size > 0;
  }

  get missing(): boolean {
    return this.missingHeads.size + this.missingPages.size > 0;
  }

  /** The keys from the scene's least valid value to its greatest. */
  keys(): KeyRange {
    return this.findKeys(this.min, this.max);
  }

  /** Sets the bounds of the whole scene, which need no reading. */
  probeScene(): void {
    this.low = this.min;
    this.high = this.max;
    this.valid = -1;
  }

  probe(col: number, row: number, size: number): void {
    const { tileSize } = this;
    if (size > tileSize) {
      this.probeScene();
      return;
    }
    this.low = Infinity;
    this.high = -Infinity;
    this.valid = 0;
    const tile = this.tileAt(col, row, true);
    const x = col & (tileSize - 1);
    const y = row & (tileSize - 1);
    if (!tile?.tree || x >= tile.side || y >= tile.side) return;

    const { tree } = tile;
    const { pages } = tile.head;
    const { firstChild } = tree;
    let node = 0;
    for (let half = tile.side >> 1; half >= size && firstChild[node] >= 0; half >>= 1) {
      node = firstChild[node] + (x & half ? 1 : 0) + (y & half ? 2 : 0);
    }
    this.run.explain.nodesVisited++;
    if (size >= PAGE) {
      // A node's pages are consecutive, so its count is a difference.
      const first = morton(x >> 7, y >> 7) * PAGE_ENTRY.words + PAGE_ENTRY.validBefore;
      const end = first + (size >> 7) * (size >> 7) * PAGE_ENTRY.words;
      this.valid = (end < pages.length ? pages[end] : tile.head.valid) - pages[first];
    } else this.valid = -1;
    if (this.valid === 0 || tree.minB[node] > tree.maxB[node]) return;
    const first = tree.binFirst[tree.minB[node]];
    const last = tree.binLast[tree.maxB[node]];
    this.low = Math.min(first, last);
    this.high = Math.max(first, last);
  }

  blockProbe(col: number, row: number): (block: number) => void {
    const { kernels } = this.run;
    const bounds = new Float64Array(kernels.buffer, this.boundsAt, 2 * PAGE_BLOCKS);
    const page = this.pageAt(col, row);
    if (page) kernels.call.readBounds(this.type, page, this.tableAt(), this.boundsAt);
    else bounds.fill(Number.NaN);
    if (this.convert) bounds.set(bounds.map(this.convert));
    return (block) => {
      const first = bounds[2 * block];
      const last = bounds[2 * block + 1];
      const isEmpty = Number.isNaN(first);
      this.low = isEmpty ? Infinity : Math.min(first, last);
      this.high = isEmpty ? -Infinity : Math.max(first, last);
    };
  }

  rangeFilter(intervals: Intervals): MaskFilter {
    const { kernels, explain } = this.run;
    const ranges: KeyRange[] = [];
    const found = intervals.map(([low, high]) => this.findKeys(low, high)).filter(([first, last]) => first <= last);
    for (const range of found.sort((a, b) => (a[0] < b[0] ? -1 : 1))) {
      const before = ranges.at(-1);
      if (before && before[1] + 1n === range[0]) before[1] = range[1];
      else ranges.push(range);
    }
    const keys = BigUint64Array.from(ranges.flat());
    const rangesAt = this.scratch.constant(keys.byteLength, (address) =>
      kernels.bytes.set(new Uint8Array(keys.buffer), address),
    );
    return (col, row, mask) => {
      const page = this.pageAt(col, row);
      if (!page) kernels.bytes.fill(0, mask, mask + MASK_BYTES);
      else explain.blocksCompared += kernels.call.keepRanges(this.type, page, rangesAt(), ranges.length, mask);
    };
  }

  readValues(col: number, row: number, mask: number): void {
    const { call, buffer } = this.run.kernels;
    const page = this.pageAt(col, row);
    if (!page) {
      call.fillValues(Number.NaN, mask, this.valuesAt);
      return;
    }
    call.readValues(this.type, page, this.tableAt(), mask, this.valuesAt);
    if (!this.convert) return;
    const values = new Float64Array(buffer, this.valuesAt, PAGE * PAGE);
    for (const cell of new Uint16Array(buffer, this.listAt, call.listCells(mask, this.listAt)))
      values[cell] = this.convert(values[cell]);
  }

  hasPage(col: number, row: number): boolean {
    const tile = this.tileAt(col, row);
    return !tile || !this.lacks(tile, this.pageIndex(col, row));
  }

  wantPage(col: number, row: number): void {
    this.pageAt(col, row);
  }

  async load(): Promise<void> {
    if (!this.missing) return;
    const { cache, signal, explain } = this.run;
    const limit = readLimit(this.run);
    const heads = Array.from(this.missingHeads, async ([index, withTree]) => {
      const ref = this.scene.tiles[index] as TileRef;
      const length = withTree ? ref.headBytes : this.bytesBeforeTree(index, ref);
      this.held.set(index, await limit(() => cache.open(ref, length, explain, signal)));
      this.lastIndex = -1;
    });
    const pages = Array.from(this.missingPages, async ([tile, wanted]) => {
      const bytes = await limit(() => cache.readPages(tile, wanted, signal));
      explain.bytesRead += bytes;
    });
    this.missingHeads.clear();
    this.missingPages.clear();
    await Promise.all([...heads, ...pages]);
  }

  release(): void {
    if (this.held.size > MAX_HELD_TILES) this.held.clear();
  }

  /** Enough of a tile file to find its pages; the whole head, if the tree adds little. */
  private bytesBeforeTree(index: number, { headBytes }: TileRef): number {
    const { tileSize, tilesAcross } = this;
    const width = Math.min(tileSize, this.width - (index % tilesAcross) * tileSize);
    const height = Math.min(tileSize, this.height - Math.floor(index / tilesAcross) * tileSize);
    const bytes = headBytesAtMost(this.scene.scale, (coveringSide(width, height) / PAGE) ** 2, 0);
    return headBytes - bytes < SMALL_TREE_BYTES ? headBytes : bytes;
  }

  private tileAt(col: number, row: number, withTree: boolean = false): OpenTile | undefined {
    if (col >= this.width || row >= this.height) return undefined;
    const index = (row >> this.tileBits) * this.tilesAcross + (col >> this.tileBits);
    const tile = index === this.lastIndex ? this.lastTile : this.hold(index);
    if (tile ? withTree && !tile.tree : this.tileKeys[index])
      this.missingHeads.set(index, withTree || this.missingHeads.get(index) === true);
    return tile;
  }

  private hold(index: number): OpenTile | undefined {
    const held = this.held.get(index);
    if (held) [this.lastIndex, this.lastTile] = [index, held];
    const key = this.tileKeys[index];
    if (held || !key) return held;
    const cached = this.run.cache.find(key);
    if (cached) this.held.set(index, cached);
    return cached;
  }

  private pageIndex(col: number, row: number): number {
    const last = this.tileSize - 1;
    return morton((col & last) >> 7, (row & last) >> 7);
  }

  private lacks(tile: OpenTile, page: number): boolean {
    return !tile.pages[page] && tile.head.pages[page * PAGE_ENTRY.words + PAGE_ENTRY.length] > 0;
  }

  /** A page's address; 0 if it has no valid cell, or is missing. */
  pageAt(col: number, row: number): number {
    const tile = this.tileAt(col, row);
    if (!tile) return 0;
    const page = this.pageIndex(col, row);
    const address = tile.pages[page];
    if (address) this.run.cache.arena.touch(address);
    else if (this.lacks(tile, page))
      this.missingPages.set(tile, (this.missingPages.get(tile) ?? new Set<number>()).add(page));
    return address;
  }

  private writeTable(address: number): void {
    const { scale } = this.scene;
    const [first, last] = this.keys();
    const name = `${first}-${last}${JSON.stringify(scale)}`;
    let table = valueTables.get(name);
    if (!table) {
      table = keyValues(scale, Number(first), Number(last));
      valueTables.set(name, table);
    }
    new Float64Array(this.run.kernels.buffer, address, 65536).set(table, Number(first));
  }
}
