import { parseDuration } from '../../config/time.js';
import { IsoquadError } from '../../errors/errors.js';
import { suggestion } from '../../errors/suggest.js';
import {
  type Arithmetic,
  CONDITION_REDUCTIONS,
  type Condition,
  calculate,
  EQUAL,
  type Expression,
  GREATER,
  hasValue,
  isCondition,
  LESS,
  layerNodes,
  negate,
  type Prev,
  partsOf,
  type Reduction,
  VALUE_REDUCTIONS,
} from './condition.js';
import { type Token, Tokens } from './tokens.js';

type Node = Condition | Expression;

const MAX_LENGTH = 50_000;
/** Each operator is a pass over a page, and a page is the unit between which a query can be stopped. */
const MAX_OPERATORS = 500;
const KEYWORDS = ['and', 'or', 'not', 'in'];
const FUNCTIONS = ['abs', 'prev', ...VALUE_REDUCTIONS, ...CONDITION_REDUCTIONS];
const COMPARISONS = new Map([
  ['<', LESS],
  ['<=', LESS | EQUAL],
  ['>', GREATER],
  ['>=', GREATER | EQUAL],
  ['=', EQUAL],
  ['==', EQUAL],
  ['!=', LESS | GREATER],
  ['<>', LESS | GREATER],
]);

function tooLarge(parameter: string, cause: string): IsoquadError {
  const message = `${parameter} ${cause}. Simplify it, or split it into several queries.`;
  return new IsoquadError('limit', 'condition-too-large', message);
}

/** The passes over unpacked values that a node needs. A layer compared with a number needs none. */
function operatorCount(node: Node): number {
  if (node.kind === 'layer') return node.call?.kind === 'reduction' ? operatorCount(node.call.of) : 0;
  const isPlain = node.kind === 'compare' && [node.left.kind, node.right.kind].sort().join() === 'layer,number';
  const own = isPlain || node.kind === 'number' || 'parts' in node ? 0 : 1;
  return partsOf(node).reduce((sum, part) => sum + operatorCount(part), own);
}

/** Recursive descent. A parenthesis may hold a condition or a number, so kinds are checked where a node is used. */
class Parser extends Tokens {
  private readonly maxDepth: number;
  private depth: number = 0;
  private operators: number = 0;

  constructor(parameter: string, text: string, maxDepth: number) {
    if (text.length > MAX_LENGTH) throw tooLarge(parameter, `is longer than ${MAX_LENGTH} characters`);
    super(parameter, text);
    this.maxDepth = maxDepth;
  }

  wholeCondition(): Condition {
    return this.ended(this.asCondition(this.joined('or')), '"and", "or" or the end');
  }

  wholeExpression(): Expression {
    const start = this.next;
    const node = this.joined('or');
    if (isCondition(node))
      throw this.error(start, 'this is a condition, not a number. Give it as where, or put it inside count().');
    return this.ended(node, '"+", "-", "*", "/" or the end');
  }

  private ended<T extends Node>(node: T, expected: string): T {
    if (this.next.text) throw this.expected(expected);
    this.checkOperators(operatorCount(node));
    return node;
  }

  private checkOperators(count: number): void {
    if (count > MAX_OPERATORS)
      throw tooLarge(this.parameter, `has more than ${MAX_OPERATORS} operations between layers`);
  }

  private asCondition(node: Node): Condition {
    if (!isCondition(node)) throw this.expected('a comparison such as "< 235" or "in [200, 235)"');
    return node;
  }

  private asExpression(node: Node, where: Token): Expression {
    if (isCondition(node))
      throw this.error(where, 'a condition is used as a number. Join conditions with "and" or "or".');
    return node;
  }

  private nested<T>(parse: () => T): T {
    if (++this.depth > this.maxDepth)
      throw tooLarge(this.parameter, `is nested more than ${this.maxDepth} deep (limits.conditionDepth)`);
    const node = parse();
    this.depth--;
    return node;
  }

  private joined(kind: 'and' | 'or'): Node {
    const operand = (): Node => (kind === 'or' ? this.joined('and') : this.negation());
    const first = operand();
    if (this.next.text.toLowerCase() !== kind) return first;
    const parts = [this.asCondition(first)];
    while (this.take(kind)) parts.push(this.asCondition(operand()));
    return { kind, parts };
  }

  private negation(): Node {
    return this.take('not') ? this.nested(() => negate(this.asCondition(this.negation()))) : this.comparison();
  }

  private comparison(): Node {
    const start = this.next;
    const first = this.arithmetic('+', '-');
    const word = this.take('in', 'not');
    if (word === 'not') this.need('in');
    if (word) {
      const membership = this.membership(this.asExpression(first, start));
      return word === 'not' ? negate(membership) : membership;
    }
    // "200 <= c13 < 235" is a chain of comparisons.
    const parts: Condition[] = [];
    let left = first;
    for (let accepts = COMPARISONS.get(this.next.text); accepts; accepts = COMPARISONS.get(this.next.text)) {
      this.skip();
      const right = this.expression();
      parts.push({ kind: 'compare', accepts, left: this.asExpression(left, start), right });
      left = right;
    }
    return parts.length > 1 ? { kind: 'and', parts } : (parts[0] ?? first);
  }

  private membership(left: Expression): Condition {
    const start = this.next;
    const open = this.need('[', '(', '{');
    const compare = (accepts: number, right: Expression): Condition => ({ kind: 'compare', accepts, left, right });
    if (open === '{') {
      const parts: Condition[] = [];
      do parts.push(compare(EQUAL, this.expression()));
      while (this.need(',', '}') === ',');
      return { kind: 'or', parts };
    }
    const low = this.expression();
    this.need(',');
    const high = this.expression();
    if (this.next.text === ',') throw this.error(this.next, 'a range has two ends. Write a set in braces: {1, 2, 3}.');
    const close = this.need(']', ')');
    if (low.kind === 'number' && high.kind === 'number' && low.value > high.value) {
      throw this.error(start, `the range runs from ${low.value} down to ${high.value}. Put the lower end first.`);
    }
    return {
      kind: 'and',
      parts: [compare(GREATER | (open === '[' ? EQUAL : 0), low), compare(LESS | (close === ']' ? EQUAL : 0), high)],
    };
  }

  private expression(): Expression {
    const start = this.next;
    return this.asExpression(this.arithmetic('+', '-'), start);
  }

  private arithmetic(...operators: Arithmetic[]): Node {
    const operand = (): Node => (operators[0] === '+' ? this.arithmetic('*', '/') : this.term());
    let left = operand();
    for (let token = this.next; this.take(...operators); token = this.next) {
      left = this.combine(
        token.text as Arithmetic,
        this.asExpression(left, token),
        this.asExpression(operand(), token),
      );
    }
    return left;
  }

  private combine(operator: Arithmetic, left: Expression, right: Expression): Expression {
    if (left.kind === 'number' && right.kind === 'number')
      return { kind: 'number', value: calculate(operator, left.value, right.value) };
    this.checkOperators(++this.operators);
    return { kind: 'arithmetic', operator, left, right };
  }

  private term(): Node {
    const token = this.next;
    const sign = this.take('-', '+');
    if (sign) {
      const operand = this.asExpression(
        this.nested(() => this.term()),
        token,
      );
      return sign === '+' ? operand : this.combine('*', { kind: 'number', value: -1 }, operand);
    }
    if (this.take('(')) {
      const inner = this.nested(() => this.joined('or'));
      this.need(')');
      return inner;
    }
    const isNumber = /^\.?\d/.test(token.text);
    if (!isNumber && (!/^\w+$/.test(token.text) || KEYWORDS.includes(token.text.toLowerCase()))) {
      throw this.expected('a layer, a number or "("');
    }
    this.skip();
    if (isNumber) return { kind: 'number', value: Number(token.text) };
    return this.take('(') ? this.nested(() => this.call(token)) : { kind: 'layer', name: token.text };
  }

  /** What follows a function's name and its opening parenthesis. */
  private call(start: Token): Expression {
    const name = start.text.toLowerCase();
    if (!FUNCTIONS.includes(name)) {
      const remedy = suggestion(name, FUNCTIONS) || ` There are ${FUNCTIONS.join(', ')}.`;
      throw this.error(start, `there is no function "${start.text.slice(0, 40)}".${remedy}`);
    }
    if (name === 'abs') {
      const operand = this.expression();
      this.need(')');
      return operand.kind === 'number' ? { kind: 'number', value: Math.abs(operand.value) } : { kind: 'abs', operand };
    }
    const call = name === 'prev' ? this.prev() : this.reduction(name);
    return { kind: 'layer', name: this.textFrom(start), call };
  }

  private prev(): Prev {
    const start = this.next;
    const layer = this.expression();
    if (layer.kind !== 'layer' || layer.call)
      throw this.error(
        start,
        'prev takes the name of a layer. Write prev(a) - prev(b), or prev(a, 30m) to go further.',
      );
    return { kind: 'prev', layer: layer.name, backMs: this.closingDuration() };
  }

  private reduction(name: string): Reduction {
    const inside = this.next;
    const node = this.joined('or');
    if (layerNodes(node).length === 0) throw this.error(inside, `${name} goes through a layer's scans. Name a layer.`);
    const ofValues = VALUE_REDUCTIONS.find((one) => one === name);
    if (ofValues) {
      if (isCondition(node))
        throw this.error(inside, `${name} takes a number, not a condition. Use count, longest or first for that.`);
      return { kind: 'reduction', name: ofValues, of: node, spanMs: this.closingDuration() };
    }
    const of = name === 'count' && !isCondition(node) ? hasValue(node) : this.asCondition(node);
    const ofConditions = name as (typeof CONDITION_REDUCTIONS)[number];
    return { kind: 'reduction', name: ofConditions, of, spanMs: this.closingDuration() };
  }

  /** The end of a call: a duration if there is one, and the parenthesis. */
  private closingDuration(): number | undefined {
    if (this.need(',', ')') === ')') return undefined;
    const start = this.next;
    const duration = parseDuration(this.skip().text + this.skip().text);
    if (!duration || !Number.isSafeInteger(duration))
      throw this.error(start, 'expected a duration above zero, such as 30s, 15m, 3h or 1d.');
    this.need(')');
    return duration;
  }
}

/** Reads `where`. Throws a `usage` error that points at a column, or a `limit` error. */
export function parseCondition(text: string, maxDepth: number): Condition {
  return new Parser('where', text, maxDepth).wholeCondition();
}

/** Reads `value`, with the same errors. */
export function parseExpression(text: string, maxDepth: number): Expression {
  return new Parser('value', text, maxDepth).wholeExpression();
}
