import { IsoquadError } from '../../errors/errors.js';
import {
  type Arithmetic,
  type Condition,
  calculate,
  EQUAL,
  type Expression,
  GREATER,
  LESS,
  negate,
} from './condition.js';

interface Token {
  text: string;
  column: number;
}

type Node = Condition | Expression;

const MAX_LENGTH = 50_000;
/** Each operator is a pass over a page, and a page is the unit between which a query can be stopped. */
const MAX_OPERATORS = 500;
const TOKEN = /(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|[a-z_]\w*|<=|>=|!=|==|<>|\S/giu;
const KEYWORDS = ['and', 'or', 'not', 'in'];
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
const HINTS = new Map([
  ['&', ' Write "and".'],
  ['|', ' Write "or".'],
  ['!', ' Write "not" or "!=".'],
]);

const isCondition = (node: Node): node is Condition => node.kind === 'compare' || 'parts' in node;

function tooLarge(cause: string): IsoquadError {
  return new IsoquadError(
    'limit',
    'condition-too-large',
    `where ${cause}. Simplify it, or split it into several queries.`,
  );
}

/** The passes over unpacked values that a node needs. A layer compared with a number needs none. */
function operatorCount(node: Node): number {
  if ('parts' in node) return node.parts.reduce((sum, part) => sum + operatorCount(part), 0);
  if (!('left' in node)) return 0;
  const plain = node.kind === 'compare' && [node.left.kind, node.right.kind].sort().join() === 'layer,number';
  return plain ? 0 : 1 + operatorCount(node.left) + operatorCount(node.right);
}

/** Recursive descent. A parenthesis may hold a condition or a number, so kinds are checked where a node is used. */
class Parser {
  private readonly tokens: Token[];
  private readonly maxDepth: number;
  private at: number = 0;
  private depth: number = 0;
  private operators: number = 0;

  constructor(text: string, maxDepth: number) {
    this.tokens = [...text.matchAll(TOKEN)].map((match) => ({ text: match[0], column: match.index + 1 }));
    this.tokens.push({ text: '', column: text.length + 1 });
    this.maxDepth = maxDepth;
  }

  parse(): Condition {
    const condition = this.asCondition(this.joined('or'));
    if (this.next.text) throw this.expected('"and", "or" or the end');
    return condition;
  }

  private get next(): Token {
    return this.tokens[this.at];
  }

  private take(...texts: string[]): string | undefined {
    const text = this.next.text.toLowerCase();
    if (!texts.includes(text)) return undefined;
    this.at++;
    return text;
  }

  private need(...texts: string[]): string {
    const text = this.take(...texts);
    if (!text) throw this.expected(texts.map((one) => `"${one}"`).join(' or '));
    return text;
  }

  private error({ column }: Token, cause: string): IsoquadError {
    return new IsoquadError('usage', 'bad-condition', `where, column ${column}: ${cause}`, { extra: { column } });
  }

  private expected(what: string): IsoquadError {
    const { text } = this.next;
    return this.error(
      this.next,
      `expected ${what} but found ${text ? `"${text.slice(0, 40)}"` : 'the end'}.${HINTS.get(text) ?? ''}`,
    );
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
      throw tooLarge(`is nested more than ${this.maxDepth} deep (limits.conditionDepth)`);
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
      this.at++;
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
    if (++this.operators > MAX_OPERATORS) throw tooLarge(`has more than ${MAX_OPERATORS} operations between layers`);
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
    this.at++;
    return isNumber ? { kind: 'number', value: Number(token.text) } : { kind: 'layer', name: token.text };
  }
}

/** Throws a `usage` error that points at a column, or a `limit` error. */
export function parseCondition(text: string, maxDepth: number): Condition {
  if (text.length > MAX_LENGTH) throw tooLarge(`is longer than ${MAX_LENGTH} characters`);
  const condition = new Parser(text, maxDepth).parse();
  if (operatorCount(condition) > MAX_OPERATORS)
    throw tooLarge(`has more than ${MAX_OPERATORS} operations between layers`);
  return condition;
}
