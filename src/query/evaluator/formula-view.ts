import type { Scene } from '../../catalog/scenes/scene.js';
import { type Expression, layersOf } from '../language/condition.js';
import { boundTerm, compileTerm, type Term, type TermContext } from './conditions/terms.js';
import type { ReadableView, View } from './views/view.js';

/** Arithmetic on other views, whose result is reported. Conditions test the arithmetic itself, and never this. */
export class FormulaView implements ReadableView {
  readonly scene: Scene;
  readonly valuesAt: number;
  low: number = 0;
  high: number = 0;
  private readonly operands: View[];
  private readonly term: Term;

  constructor(scene: Scene, formula: Expression, context: Omit<TermContext, 'spare'>) {
    const spare: number[] = [];
    this.scene = scene;
    this.operands = layersOf(formula).map(context.view);
    this.term = compileTerm(formula, { ...context, spare }, 0);
    this.valuesAt = spare[0];
  }

  probe(col: number, row: number, size: number): void {
    for (const view of this.operands) view.probe(col, row, size);
    boundTerm(this.term, this.operands, this);
  }

  readValues(col: number, row: number, mask: number): void {
    for (const view of this.operands) view.readValues(col, row, mask);
    this.term.compute(mask);
  }

  wantPage(col: number, row: number): void {
    for (const view of this.operands) view.wantPage(col, row);
  }
}
