import { keyBytes } from '../../../bmmq/keys.js';
import { morton, PAGE, PAGE_BLOCKS, PAGE_CELLS } from '../../../bmmq/morton.js';
import { PAGE_ENTRY } from '../../../bmmq/page-table.js';
import { headBytesBeforeTree } from '../../../bmmq/tile-file.js';
import type { TileRef } from '../../../catalog/scenes/scene.js';
import { SAMPLE_TYPES } from '../../../raster/samples.js';
import { isIdentity, valueFunction } from '../../../raster/scale.js';
import type { Bounds } from '../../plan/bounds/bounds.js';
import type { Stored } from '../../plan/rasters/raster.js';
import type { OpenTile } from '../cache/tile-cache.js';
import type { Loadable } from './loader.js';
import { ValueTable } from './value-table.js';
import type { BlockBounds, View, Viewing } from './view.js';

const MAX_HELD_TILES = 4;

interface Missing {
  /** For each tile whose head is missing, whether its tree is wanted too. */
  heads: Map<number, boolean>;
  pages: Map<OpenTile, Set<number>>;
}

/** A scene on its own grid. A reduction opens one for each scan, so making one must cost next to nothing. */
export class StoredView implements View, Loadable {
  /** The kernels' code for the sample type. */
  readonly type: number;
  private readonly viewing: Viewing;
  private readonly scene: Stored;
  /** Copied from the grid, whose shape varies: each new one would have the descent compiled again. */
  private readonly width: number;
  private readonly height: number;
  private readonly tileSize: number;
  private readonly tilesAcross: number;
  private readonly tileBits: number;
  /** Keys of 16 bits have a table. Wider ones are converted one by one, unless their stored numbers are their values. */
  private readonly table: ValueTable | undefined;
  private readonly convert: ((stored: number) => number) | undefined;
  /** The tile that was last used, and any others that the cache must not take away meanwhile. */
  private lastIndex: number = -1;
  private lastTile: OpenTile | undefined;
  private held: Map<number, OpenTile> | undefined;
  private missing: Missing | undefined;

  constructor(viewing: Viewing, scene: Stored) {
    const { scale, grid, tileSize } = scene;
    const isWide = keyBytes(scale.sampleType) > 2;
    this.viewing = viewing;
    this.scene = scene;
    this.type = SAMPLE_TYPES.indexOf(scale.sampleType);
    this.width = grid.width;
    this.height = grid.height;
    this.tileSize = tileSize;
    this.tilesAcross = Math.ceil(grid.width / tileSize);
    this.tileBits = 31 - Math.clz32(tileSize);
    this.convert = isWide && !isIdentity(scale) ? valueFunction(scale) : undefined;
    this.table = isWide ? undefined : viewing.scratch.once(scale, () => new ValueTable(viewing, scale));
    this.table?.include(scene);
  }

  /** The address of the values of its 16-bit keys. */
  get tableAt(): number {
    return this.table?.address ?? 0;
  }

  bounds(col: number, row: number, size: number, out: Bounds): void {
    const { tileSize } = this;
    const index = size > tileSize ? -1 : this.tileIndex(col, row);
    const tile = index < 0 ? undefined : this.tileAt(index, true);
    const tree = tile?.tree;
    if (size > tileSize || (!tree && index >= 0 && this.scene.tiles[index])) {
      out.low = this.scene.low;
      out.high = this.scene.high;
      return;
    }
    out.low = Infinity;
    out.high = -Infinity;
    const x = col & (tileSize - 1);
    const y = row & (tileSize - 1);
    if (!tile || !tree || x >= tile.side || y >= tile.side) return;

    const { firstChild } = tree;
    let node = 0;
    for (let half = tile.side >> 1; half >= size && firstChild[node] >= 0; half >>= 1) {
      node = firstChild[node] + (x & half ? 1 : 0) + (y & half ? 2 : 0);
    }
    this.viewing.run.explain.nodesVisited++;
    if (tree.minB[node] > tree.maxB[node]) return;
    const first = tree.binFirst[tree.minB[node]];
    const last = tree.binLast[tree.maxB[node]];
    out.low = Math.min(first, last);
    out.high = Math.max(first, last);
  }

  validCells(col: number, row: number, size: number): number {
    const tile = size >= PAGE && size <= this.tileSize && this.tileAt(this.tileIndex(col, row), false);
    if (!tile) return -1;
    // A node's pages are consecutive, so its count is a difference.
    const { pages, valid } = tile.head;
    const first = this.pageIndex(col, row) * PAGE_ENTRY.words + PAGE_ENTRY.validBefore;
    const end = first + (size >> 7) * (size >> 7) * PAGE_ENTRY.words;
    return (end < pages.length ? pages[end] : valid) - pages[first];
  }

  blockBounds(col: number, row: number, at: number): BlockBounds {
    const { kernels } = this.viewing.run;
    const { convert } = this;
    const ends = new Float64Array(kernels.buffer, at, 2 * PAGE_BLOCKS);
    const page = this.pageAt(col, row);
    if (page) kernels.call.readBounds(this.type, page, this.tableAt, at);
    return (block, out) => {
      let first = page ? ends[2 * block] : Number.NaN;
      let last = ends[2 * block + 1];
      if (convert) [first, last] = [convert(first), convert(last)];
      const isEmpty = Number.isNaN(first);
      out.low = isEmpty ? Infinity : Math.min(first, last);
      out.high = isEmpty ? -Infinity : Math.max(first, last);
    };
  }

  readValues(col: number, row: number, mask: number, to: number): void {
    const { call, buffer } = this.viewing.run.kernels;
    const page = this.pageAt(col, row);
    if (!page) {
      call.fillValues(Number.NaN, mask, to);
      return;
    }
    call.readValues(this.type, page, this.tableAt, mask, to);
    if (!this.convert) return;
    const listAt = this.viewing.scratch.shared('converted cells', 2 * PAGE_CELLS);
    const values = new Float64Array(buffer, to, PAGE_CELLS);
    for (const cell of new Uint16Array(buffer, listAt, call.listCells(mask, listAt)))
      values[cell] = this.convert(values[cell]);
  }

  hasPage(col: number, row: number): boolean {
    const index = this.tileIndex(col, row);
    if (index < 0 || !this.scene.tiles[index]) return true;
    const tile = this.tileAt(index, false);
    return tile !== undefined && !lacks(tile, this.pageIndex(col, row));
  }

  wantPage(col: number, row: number): void {
    this.pageAt(col, row);
  }

  /** A page's address; 0 if it has no valid cell, or if the loader now knows it to be missing. */
  pageAt(col: number, row: number): number {
    const index = this.tileIndex(col, row);
    const tile = index < 0 ? undefined : this.tileAt(index, false);
    if (!tile) return 0;
    const page = this.pageIndex(col, row);
    const address = tile.pages[page];
    if (address) this.viewing.run.cache.arena.touch(address);
    else if (lacks(tile, page)) {
      const { pages } = this.miss();
      if (!pages.get(tile)?.add(page)) pages.set(tile, new Set([page]));
    }
    return address;
  }

  async load(): Promise<void> {
    const { run } = this.viewing;
    const { cache, signal, explain } = run;
    const { heads, pages } = this.missing as Missing;
    this.missing = undefined;
    const opened = Array.from(heads, async ([index, withTree]) => {
      const ref = this.scene.tiles[index] as TileRef;
      const length = withTree ? ref.headBytes : this.bytesBeforeTree(index, ref);
      this.hold(index, await run.read(() => cache.open(ref, length, explain, signal)));
    });
    const read = Array.from(pages, async ([tile, wanted]) => {
      const bytes = await run.read(() => cache.readPages(tile, wanted, signal));
      explain.bytesRead += bytes;
    });
    await Promise.all([...opened, ...read]);
  }

  release(): void {
    if (this.held && this.held.size > MAX_HELD_TILES) this.held = undefined;
  }

  private miss(): Missing {
    this.viewing.loader.want(this);
    this.missing ??= { heads: new Map(), pages: new Map() };
    return this.missing;
  }

  /** Enough of a tile file to find its pages. A small tree comes with that. */
  private bytesBeforeTree(index: number, { headBytes }: TileRef): number {
    const { tileSize, tilesAcross } = this;
    const width = Math.min(tileSize, this.width - (index % tilesAcross) * tileSize);
    const height = Math.min(tileSize, this.height - Math.floor(index / tilesAcross) * tileSize);
    return Math.min(headBytes, headBytesBeforeTree(this.scene.scale, { width, height }));
  }

  /** -1 beyond the grid. */
  private tileIndex(col: number, row: number): number {
    if (col >= this.width || row >= this.height) return -1;
    return (row >> this.tileBits) * this.tilesAcross + (col >> this.tileBits);
  }

  private pageIndex(col: number, row: number): number {
    const last = this.tileSize - 1;
    return morton((col & last) >> 7, (row & last) >> 7);
  }

  private tileAt(index: number, withTree: boolean): OpenTile | undefined {
    let tile = this.lastTile;
    if (index !== this.lastIndex) {
      const ref = this.scene.tiles[index];
      if (!ref) return undefined;
      tile = this.held?.get(index) ?? this.viewing.run.cache.find(ref.key);
      if (tile) this.hold(index, tile);
    }
    if (!tile || (withTree && !tile.tree)) {
      const { heads } = this.miss();
      heads.set(index, withTree || heads.get(index) === true);
    }
    return tile;
  }

  private hold(index: number, tile: OpenTile): void {
    if (this.scene.tiles.length > 1) this.held = (this.held ?? new Map<number, OpenTile>()).set(index, tile);
    this.lastIndex = index;
    this.lastTile = tile;
  }
}

function lacks(tile: OpenTile, page: number): boolean {
  return !tile.pages[page] && tile.head.pages[page * PAGE_ENTRY.words + PAGE_ENTRY.length] > 0;
}
