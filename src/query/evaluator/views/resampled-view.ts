import { LRUCache } from 'lru-cache';
import { TILE_SIZE } from '../../../bmmq/index-options.js';
import { BLOCK, morton, mortonCol, mortonRow, PAGE, PAGE_CELLS } from '../../../bmmq/morton.js';
import type { Grid, Point } from '../../../raster/grid.js';
import { type Bounds, noBounds } from '../../plan/bounds/bounds.js';
import { type CellMap, cellMap, needLocator } from '../../plan/rasters/grid-match.js';
import type { Resampled } from '../../plan/rasters/raster.js';
import { StoredView } from './stored-view.js';
import { type BlockBounds, MASK_BYTES, VALUES_BYTES, type View, type Viewing } from './view.js';

// Used only within one synchronous call, so all queries can share them.
const sourceCols = new Int32Array(PAGE_CELLS);
const sourceRows = new Int32Array(PAGE_CELLS);
const targets = new Uint16Array(PAGE_CELLS);
const pairs = new Uint16Array(2 * PAGE_CELLS);

/** The least and greatest entry of a stretch of an axis map, leaving out the -1s. */
function reach(axis: Int32Array, from: number, size: number): [number, number] {
  let least = Infinity;
  let greatest = -1;
  for (let i = from; i < from + size && i < axis.length; i++) {
    if (axis[i] >= 0 && axis[i] < least) least = axis[i];
    if (axis[i] > greatest) greatest = axis[i];
  }
  return [least, greatest];
}

/** By the grid that is read. Scenes that share a grid share its map. */
const maps = new LRUCache<Grid, { onto: Grid; map: CellMap }>({ max: 8 });

function mapOf(raster: Resampled): CellMap {
  const known = maps.get(raster.of.grid);
  if (known?.onto === raster.grid) return known.map;
  const purpose = 'comparing layers on different grids';
  const map = cellMap(needLocator(raster, purpose), needLocator(raster.of, purpose));
  maps.set(raster.of.grid, { onto: raster.grid, map });
  return map;
}

export class ResampledView implements View {
  private readonly viewing: Viewing;
  private readonly source: StoredView;
  private readonly map: CellMap;
  private readonly found: Bounds = noBounds();

  constructor(viewing: Viewing, raster: Resampled) {
    this.viewing = viewing;
    this.map = mapOf(raster);
    this.source = new StoredView(viewing, raster.of);
  }

  bounds(col: number, row: number, size: number, out: Bounds): void {
    const { source, map, found } = this;
    source.bounds(0, 0, Infinity, out);
    if (!map.axes || size > TILE_SIZE) return;
    const [left, right] = reach(map.axes[0], col, size);
    const [top, bottom] = reach(map.axes[1], row, size);
    let side = BLOCK;
    while (2 * side <= Math.max(right - left, bottom - top)) side *= 2;
    [out.low, out.high] = [Infinity, -Infinity];
    for (let y = top - (top % side); y <= bottom; y += side) {
      for (let x = left - (left % side); x <= right; x += side) {
        source.bounds(x, y, side, found);
        out.low = Math.min(out.low, found.low);
        out.high = Math.max(out.high, found.high);
      }
    }
  }

  validCells(): number {
    return -1;
  }

  blockBounds(col: number, row: number): BlockBounds {
    return (block, out) => this.bounds(col + BLOCK * mortonCol(block), row + BLOCK * mortonRow(block), BLOCK, out);
  }

  readValues(col: number, row: number, mask: number, to: number): void {
    const { buffer, call } = this.viewing.run.kernels;
    const listAt = this.viewing.scratch.shared('resampled cells', 2 * PAGE_CELLS);
    const cells = new Uint16Array(buffer, listAt, call.listCells(mask, listAt));
    const values = new Float64Array(buffer, to, PAGE_CELLS);
    const found: Point = { x: 0, y: 0 };
    let waiting = 0;
    for (let i = 0; i < cells.length; i++) {
      const cell = cells[i];
      if (this.map.find(col + mortonCol(cell), row + mortonRow(cell), found)) {
        sourceCols[waiting] = found.x;
        sourceRows[waiting] = found.y;
        targets[waiting++] = cell;
      } else values[cell] = Number.NaN;
    }
    while (waiting > 0) waiting = this.serveFirstPage(waiting, values);
  }

  /** Copies the values that lie on the first waiting cell's page, and returns how many cells still wait. */
  private serveFirstPage(waiting: number, values: Float64Array): number {
    const { run, scratch } = this.viewing;
    const { buffer } = run.kernels;
    const [maskAt, fromAt] = [scratch.shared('source mask', MASK_BYTES), scratch.shared('source values', VALUES_BYTES)];
    const wanted = new Uint8Array(buffer, maskAt, MASK_BYTES).fill(0);
    const left = sourceCols[0] & -PAGE;
    const top = sourceRows[0] & -PAGE;
    let served = 0;
    let rest = 0;
    for (let i = 0; i < waiting; i++) {
      const x = sourceCols[i] - left;
      const y = sourceRows[i] - top;
      if (((x | y) & -PAGE) === 0) {
        const cell = morton(x, y);
        wanted[cell >> 3] |= 1 << (cell & 7);
        pairs[served++] = cell;
        pairs[served++] = targets[i];
      } else {
        sourceCols[rest] = sourceCols[i];
        sourceRows[rest] = sourceRows[i];
        targets[rest++] = targets[i];
      }
    }
    this.source.readValues(left, top, maskAt, fromAt);
    const from = new Float64Array(buffer, fromAt, PAGE_CELLS);
    for (let i = 0; i < served; i += 2) values[pairs[i + 1]] = from[pairs[i]];
    return rest;
  }

  hasPage(): boolean {
    return true;
  }

  wantPage(col: number, row: number): void {
    const found: Point = { x: 0, y: 0 };
    if (this.map.axes && this.map.find(col, row, found)) this.source.wantPage(found.x, found.y);
  }

  release(): void {
    this.source.release();
  }
}
