import { BLOCK, mortonCol, mortonRow } from '../../bmmq/morton.js';
import { type Bounds, type BoundsFunction, valueBounds } from '../plan/bounds/bounds.js';
import type { Formula } from '../plan/rasters/raster.js';
import { InputBounds } from './conditions/descent.js';
import { inputOf } from './conditions/filter.js';
import { compileValues, type ValuesReader } from './conditions/terms.js';
import type { BlockBounds, View, Viewing } from './views/view.js';

/** Arithmetic on other views, whose result is reported. Conditions test the arithmetic itself, and never this. */
export class FormulaView implements View {
  private readonly views: readonly View[];
  private readonly inputBounds: InputBounds;
  private readonly boundsOf: BoundsFunction;
  private readonly read: ValuesReader;

  /** `views` has one for each of the formula's inputs. */
  constructor(viewing: Viewing, { of, inputs }: Formula, views: readonly View[]) {
    this.views = views;
    this.inputBounds = new InputBounds(viewing, inputs.length, [...inputs.keys()]);
    this.boundsOf = valueBounds(of, inputs);
    this.read = compileValues(of, { ...viewing, inputs: inputs.map(inputOf) });
  }

  bounds(col: number, row: number, size: number, out: Bounds): void {
    this.inputBounds.moveTo(this.views, col, row, size);
    const { low, high } = this.boundsOf(this.inputBounds.all);
    [out.low, out.high] = [low, high];
  }

  validCells(): number {
    return -1;
  }

  blockBounds(col: number, row: number): BlockBounds {
    return (block, out) => this.bounds(col + BLOCK * mortonCol(block), row + BLOCK * mortonRow(block), BLOCK, out);
  }

  readValues(col: number, row: number, mask: number, to: number): void {
    this.read(this.views, col, row, mask, to);
  }

  hasPage(col: number, row: number): boolean {
    return this.views.every((view) => view.hasPage(col, row));
  }

  wantPage(col: number, row: number): void {
    for (const view of this.views) view.wantPage(col, row);
  }

  release(): void {
    for (const view of this.views) view.release();
  }
}
