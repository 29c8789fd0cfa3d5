/** In the order of their codes in the kernels. */
export const ARITHMETIC = ['+', '-', '*', '/'] as const;
export type Arithmetic = (typeof ARITHMETIC)[number];

/** A comparison is the set of orders that it accepts, so `<=` is `LESS | EQUAL` and negation flips all three. */
export const LESS = 1;
export const EQUAL = 2;
export const GREATER = 4;

export type Expression =
  | { kind: 'layer'; name: string }
  | { kind: 'number'; value: number }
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

/** In the order of first mention. */
export function layersOf(node: Condition | Expression): string[] {
  if (node.kind === 'layer') return [node.name];
  if (node.kind === 'number') return [];
  const parts = 'parts' in node ? node.parts : [node.left, node.right];
  return [...new Set(parts.flatMap(layersOf))];
}

export function compareLayer(name: string, accepts: number, value: number): Comparison {
  return { kind: 'compare', accepts, left: { kind: 'layer', name }, right: { kind: 'number', value } };
}

export function calculate(operator: Arithmetic, a: number, b: number): number {
  if (operator === '+') return a + b;
  if (operator === '-') return a - b;
  return operator === '*' ? a * b : a / b;
}
