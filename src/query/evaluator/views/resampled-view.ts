import { BLOCK, morton, mortonCol, mortonRow, PAGE, PAGE_CELLS } from '../../../bmmq/morton.js';
import type { Scene } from '../../../catalog/scenes/scene.js';
import type { Point } from '../../../raster/grid.js';
import type { CellMap } from '../../plan/grid-match.js';
import type { Scratch } from '../cache/scratch.js';
import type { QueryRun } from '../run/query-run.js';
import { SceneView } from './stored-view.js';
import { type Intervals, MASK_BYTES, type MaskFilter, VALUES_BYTES, type View, valuesFilter } from './view.js';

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

/** A scene on another grid than its own: each cell takes the value of the cell that holds its centre. */
export class ResampledView implements View {
  readonly scene: Scene;
  readonly valuesAt: number;
  readonly valid: number = -1;
  low: number = 0;
  high: number = 0;

  private readonly run: QueryRun;
  private readonly scratch: Scratch;
  private readonly source: SceneView;
  private readonly map: CellMap;
  private readonly listAt: number;
  private readonly maskAt: number;

  constructor(run: QueryRun, scratch: Scratch, scene: Scene, map: CellMap) {
    this.run = run;
    this.scene = scene;
    this.map = map;
    this.source = new SceneView(run, scratch, scene);
    this.scratch = scratch;
    this.valuesAt = scratch.shared(`resampled ${scene.layer}`, VALUES_BYTES);
    this.listAt = scratch.shared('resampled cells', 2 * PAGE_CELLS);
    this.maskAt = scratch.allocate(MASK_BYTES);
  }

  get lacksHead(): boolean {
    return this.source.lacksHead;
  }

  get missing(): boolean {
    return this.source.missing;
  }

  probe(col: number, row: number, size: number): void {
    const { source, map } = this;
    source.probeScene();
    [this.low, this.high] = [source.low, source.high];
    if (!map.axes || size > source.scene.tileSize) return;
    const [left, right] = reach(map.axes[0], col, size);
    const [top, bottom] = reach(map.axes[1], row, size);
    let side = BLOCK;
    while (2 * side <= Math.max(right - left, bottom - top)) side *= 2;
    [this.low, this.high] = [Infinity, -Infinity];
    for (let y = top - (top % side); y <= bottom; y += side) {
      for (let x = left - (left % side); x <= right; x += side) {
        source.probe(x, y, side);
        this.low = Math.min(this.low, source.low);
        this.high = Math.max(this.high, source.high);
      }
    }
  }

  blockProbe(col: number, row: number): (block: number) => void {
    return (block) => this.probe(col + BLOCK * mortonCol(block), row + BLOCK * mortonRow(block), BLOCK);
  }

  rangeFilter(intervals: Intervals): MaskFilter {
    return valuesFilter(this, intervals, this.run.kernels, this.scratch);
  }

  readValues(col: number, row: number, mask: number): void {
    const { buffer, call } = this.run.kernels;
    const cells = new Uint16Array(buffer, this.listAt, call.listCells(mask, this.listAt));
    const values = new Float64Array(buffer, this.valuesAt, PAGE_CELLS);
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
    const { buffer } = this.run.kernels;
    const wanted = new Uint8Array(buffer, this.maskAt, MASK_BYTES).fill(0);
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
    this.source.readValues(left, top, this.maskAt);
    const from = new Float64Array(buffer, this.source.valuesAt, PAGE_CELLS);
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

  load(): Promise<void> {
    return this.source.load();
  }

  release(): void {
    this.source.release();
  }
}
