import { IsoquadError } from '../../errors/errors.js';

export interface Token {
  text: string;
  column: number;
}

const TOKEN = /(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|[a-z_]\w*|<=|>=|!=|==|<>|\S/giu;
const HINTS = new Map([
  ['&', ' Write "and".'],
  ['|', ' Write "or".'],
  ['!', ' Write "not" or "!=".'],
]);

/** The words, numbers and signs of a parameter's text, and errors that point at one of them. */
export class Tokens {
  protected readonly parameter: string;
  private readonly text: string;
  /** The last one is empty, and stands for the end. */
  private readonly tokens: Token[];
  private at: number = 0;

  constructor(parameter: string, text: string) {
    this.parameter = parameter;
    this.text = text;
    this.tokens = [...text.matchAll(TOKEN)].map((match) => ({ text: match[0], column: match.index + 1 }));
    this.tokens.push({ text: '', column: text.length + 1 });
  }

  get next(): Token {
    return this.tokens[this.at];
  }

  skip(): Token {
    return this.next.text ? this.tokens[this.at++] : this.next;
  }

  /** Moves past the next token if it is one of these, in either case. */
  take(...texts: string[]): string | undefined {
    const text = this.next.text.toLowerCase();
    if (!texts.includes(text)) return undefined;
    this.at++;
    return text;
  }

  need(...texts: string[]): string {
    const text = this.take(...texts);
    if (!text) throw this.expected(texts.map((one) => `"${one}"`).join(' or '));
    return text;
  }

  /** What was written from a token up to the next one, on one line. */
  textFrom({ column }: Token): string {
    return this.text
      .slice(column - 1, this.next.column - 1)
      .trim()
      .replace(/\s+/g, ' ');
  }

  error({ column }: Token, cause: string): IsoquadError {
    const message = `${this.parameter}, column ${column}: ${cause}`;
    return new IsoquadError('usage', 'bad-condition', message, { extra: { column } });
  }

  expected(what: string): IsoquadError {
    const { text } = this.next;
    return this.error(
      this.next,
      `expected ${what} but found ${text ? `"${text.slice(0, 40)}"` : 'the end'}.${HINTS.get(text) ?? ''}`,
    );
  }
}
