/** In the order of their codes in the kernels. */
export const ARITHMETIC = ['+', '-', '*', '/'] as const;
export type Arithmetic = (typeof ARITHMETIC)[number];

/** A comparison is the set of orders that it accepts, so `<=` is `LESS | EQUAL` and negation flips all three. */
export const LESS = 1;
export const EQUAL = 2;
export const GREATER = 4;

/** Reductions of numbers, and reductions of the scans at which a condition is true. */
export const VALUE_REDUCTIONS = ['min', 'max', 'sum', 'mean'] as const;
export const CONDITION_REDUCTIONS = ['count', 'longest', 'first'] as const;

/** An earlier scene of a stored layer: the one before, or the one that is `backMs` older. */
export interface Prev {
  kind: 'prev';
  layer: string;
  backMs?: number;
}

/** One number for each cell from many scans. Without `spanMs`, it covers the query's `from` and `to`. */
export type Reduction = { kind: 'reduction'; spanMs?: number } & (
  | { name: (typeof VALUE_REDUCTIONS)[number]; of: Expression }
  | { name: (typeof CONDITION_REDUCTIONS)[number]; of: Condition }
);

/** A stored layer, or with `call` a computed one, whose name is the text of the call. */
export interface LayerNode {
  kind: 'layer';
  name: string;
  call?: Prev | Reduction;
}

export type Expression =
  | LayerNode
  | { kind: 'number'; value: number }
  | { kind: 'abs'; operand: Expression }
  | { kind: 'arithmetic'; operator: Arithmetic; left: Expression; right: Expression };

export interface Comparison {
  kind: 'compare';
  accepts: number;
  left: Expression;
  right: Expression;
}

/** There is no `not`: it is pushed into the comparisons, which keeps nodata from matching under it. */
export type Condition = Comparison | { kind: 'and' | 'or'; parts: Condition[] };

export function negate(condition: Condition): Condition {
  if (condition.kind === 'compare') return { ...condition, accepts: condition.accepts ^ (LESS | EQUAL | GREATER) };
  return { kind: condition.kind === 'and' ? 'or' : 'and', parts: condition.parts.map(negate) };
}

export function isCondition(node: Condition | Expression): node is Condition {
  return node.kind === 'compare' || 'parts' in node;
}

export function partsOf(node: Condition | Expression): readonly (Condition | Expression)[] {
  if (node.kind === 'layer' || node.kind === 'number') return [];
  if (node.kind === 'abs') return [node.operand];
  return 'parts' in node ? node.parts : [node.left, node.right];
}

/** Each layer once, in the order of first mention. It does not look inside calls. */
export function layerNodes(...nodes: readonly (Condition | Expression)[]): LayerNode[] {
  const found = new Map<string, LayerNode>();
  const visit = (node: Condition | Expression): void => {
    if (node.kind !== 'layer') partsOf(node).forEach(visit);
    else if (!found.has(node.name)) found.set(node.name, node);
  };
  nodes.forEach(visit);
  return [...found.values()];
}

export function isReduction(node: LayerNode): node is LayerNode & { call: Reduction } {
  return node.call?.kind === 'reduction';
}

export function layersOf(node: Condition | Expression): string[] {
  return layerNodes(node).map(({ name }) => name);
}

/** The stored layer that is named first in a layer or a call. */
export function storedLayer({ name, call }: LayerNode): string {
  if (!call) return name;
  return call.kind === 'prev' ? call.layer : storedLayer(layerNodes(call.of)[0]);
}

export function compareWith(left: Expression, accepts: number, value: number): Comparison {
  return { kind: 'compare', accepts, left, right: { kind: 'number', value } };
}

/** True at the cells where an expression is not nodata. */
export function hasValue(expression: Expression): Comparison {
  return compareWith(expression, GREATER | EQUAL, -Infinity);
}

export function calculate(operator: Arithmetic, a: number, b: number): number {
  if (operator === '+') return a + b;
  if (operator === '-') return a - b;
  return operator === '*' ? a * b : a / b;
}
