import { type DecimalMark, parseNumber } from './numbers.js';

const [TAB, NEWLINE, RETURN, SPACE, QUOTE, HASH, MINUS, ZERO] = Buffer.from('\t\n\r "#-0');
const MARKS: Record<DecimalMark, number> = { point: 46, comma: 44 };
const POWERS_OF_TEN = Array.from({ length: 16 }, (_, exponent) => Number(`1e${exponent}`));

/**
 * A cursor over delimited UTF-8 text. It reads numbers straight from the bytes, because making a string of each
 * field would take longer than gridding them. A space as the delimiter means any run of spaces and tabs.
 */
export class Rows {
  /** The line on which the current row starts, from 1. */
  line: number = 0;
  /** Its number of fields, without empty ones at the end. */
  width: number = 0;
  /** Whether it starts with `#`, which is then no part of its first field. */
  commented: boolean = false;
  /** Whether it opens a quotation that never closes. */
  unclosed: boolean = false;
  private readonly bytes: Buffer;
  private readonly delimiter: number;
  private readonly starts: number[] = [];
  private readonly ends: number[] = [];
  private position: number = 0;
  private nextLine: number = 1;

  constructor(bytes: Buffer, delimiter: string) {
    this.bytes = bytes;
    this.delimiter = delimiter.charCodeAt(0);
  }

  /** Moves to the next row that is not empty. */
  next(): boolean {
    while (this.position < this.bytes.length) {
      this.split();
      if (this.width > 0) return true;
    }
    return false;
  }

  /** Moves on until the next row is the first after a line. */
  skipThrough(line: number): this {
    while (this.nextLine <= line && this.position < this.bytes.length) this.split();
    return this;
  }

  text(field: number): string {
    if (field >= this.width) return '';
    return this.bytes.toString('utf8', this.starts[field], this.ends[field]).replaceAll('""', '"').trim();
  }

  texts(): string[] {
    return Array.from({ length: this.width }, (_, field) => this.text(field));
  }

  /** NaN if the field is not a number. */
  number(field: number, mark: DecimalMark): number {
    if (field >= this.width) return Number.NaN;
    const { bytes } = this;
    const start = this.starts[field];
    const end = this.ends[field];
    const point = MARKS[mark];
    const first = bytes[start] === MINUS ? start + 1 : start;
    let whole = 0;
    let pointAt = -1;
    let at = first;
    for (; at < end; at++) {
      const digit = bytes[at] - ZERO;
      if (digit >= 0 && digit <= 9) whole = whole * 10 + digit;
      else if (bytes[at] === point && pointAt < 0) pointAt = at;
      else break;
    }
    const digits = at - first - (pointAt < 0 ? 0 : 1);
    // Fifteen digits and a power of ten are both exact, so their quotient is rounded correctly.
    if (at === end && digits > 0 && digits <= 15) {
      const size = pointAt < 0 ? whole : whole / POWERS_OF_TEN[end - pointAt - 1];
      return first > start ? 0 - size : size;
    }
    if (mark === 'point' && digits > 0 && (at === end || (bytes[at] | 32) === 101)) {
      const value = Number(bytes.toString('latin1', start, end));
      if (Number.isFinite(value)) return value;
    }
    return parseNumber(this.text(field), mark);
  }

  private split(): void {
    const { bytes, delimiter, starts, ends } = this;
    const { length } = bytes;
    const spaced = delimiter === SPACE;
    const alternative = spaced ? TAB : delimiter;
    let at = this.position;
    this.line = this.nextLine++;
    this.width = 0;
    this.unclosed = false;
    this.commented = bytes[at] === HASH;
    while (at < length && bytes[at] === HASH) at++;
    for (let field = 0; ; field++) {
      while (at < length && (bytes[at] === SPACE || (spaced && bytes[at] === TAB))) at++;
      let start = at;
      const closing = at < length && bytes[at] === QUOTE ? this.closingQuote(at) : -1;
      if (closing >= 0) at = closing + 1;
      let byte = NEWLINE;
      for (; at < length; at++) {
        byte = bytes[at];
        if (byte === delimiter || (byte <= RETURN && (byte === NEWLINE || byte === RETURN || byte === alternative)))
          break;
      }
      let end = at;
      while (end > start && bytes[end - 1] === SPACE) end--;
      if (closing >= 0 && end === closing + 1) [start, end] = [start + 1, closing];
      starts[field] = start;
      ends[field] = end;
      if (end > start) this.width = field + 1;
      if (at++ >= length || byte === NEWLINE) break;
      if (byte === RETURN) {
        if (bytes[at] === NEWLINE) at++;
        break;
      }
    }
    this.position = at;
  }

  private closingQuote(opening: number): number {
    const { bytes } = this;
    let lines = 0;
    for (let at = opening + 1; at < bytes.length; at++) {
      if (bytes[at] === NEWLINE) {
        if (this.commented) return -1;
        lines++;
      } else if (bytes[at] === QUOTE && bytes[++at] !== QUOTE) {
        // A stray quote must not swallow the rows up to the next quoted field.
        if (lines > 0 && at < bytes.length && bytes[at] > SPACE && bytes[at] !== this.delimiter) break;
        this.nextLine += lines;
        return at - 1;
      }
    }
    this.unclosed = true;
    return -1;
  }
}
