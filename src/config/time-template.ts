import { IsoquadError } from '../errors/errors.js';
import { suggestion } from '../errors/suggest.js';
import { formatTime, parseTime } from './time.js';

const FIELDS = ['year', 'month', 'day', 'doy', 'hour', 'minute', 'second'] as const;
const URL_FIELDS = FIELDS.slice(0, 5);
const PLACEHOLDER = /\{([A-Za-z]+)\}/g;
const HOUR = 3_600_000;
const DAY = 24 * HOUR;

type FieldName = (typeof FIELDS)[number];

function refuse(message: string): never {
  throw new IsoquadError('usage', 'bad-template', message);
}

/** The placeholders of a template, which must fix a time from the year down. */
function fieldsOf(template: string, known: readonly FieldName[]): Set<string> {
  const fields = new Set(Array.from(template.matchAll(PLACEHOLDER), ([, name]) => name));
  for (const name of fields) {
    if (known.includes(name as FieldName)) continue;
    refuse(`{${name}} is not one of {${known.join('}, {')}}.${suggestion(name, known)}`);
  }
  const above = {
    month: 'year',
    doy: 'year',
    day: 'month',
    hour: fields.has('doy') ? 'doy' : 'day',
    minute: 'hour',
    second: 'minute',
  };
  for (const [name, needed] of Object.entries(above)) {
    if (fields.has(name) && !fields.has(needed)) refuse(`{${name}} fixes no time without {${needed}}. Add it.`);
  }
  return fields;
}

const digits = (name: string): string => `\\d{${name === 'year' ? 4 : name === 'doy' ? 3 : 2}}`;

/** A location with placeholders such as `{year}/{doy}/{hour}/`, which stands for one prefix each period. */
export class UrlTemplate {
  /** All before the first placeholder. */
  readonly root: string;
  private readonly template: string;
  private readonly fields: Set<string>;
  private readonly shape: RegExp;

  constructor(template: string) {
    this.template = template;
    this.fields = fieldsOf(template, URL_FIELDS);
    this.root = template.split(PLACEHOLDER)[0];
    const parts = template.split(PLACEHOLDER).map((part, index) => (index % 2 ? digits(part) : literal(part)));
    this.shape = new RegExp(`^${parts.join('')}`);
  }

  get timed(): boolean {
    return this.fields.size > 0;
  }

  /** Whether a URL lies under the prefix of some period. */
  covers(url: string): boolean {
    return this.shape.test(url);
  }

  /** The period that holds a time, as `[start, end)`, and its prefix. */
  period(time: number): { start: number; end: number; prefix: string } {
    const [year, month, day, hour] = formatTime(time).split(/[-T:]/);
    const newYear = Date.UTC(+year, 0);
    const doy = String(Math.floor((time - newYear) / DAY) + 1).padStart(3, '0');
    const values: Record<string, string> = { year, month, day, doy, hour };
    const prefix = this.template.replace(PLACEHOLDER, (_, name: string) => values[name]);
    const length = this.fields.has('hour') ? HOUR : this.fields.has('day') || this.fields.has('doy') ? DAY : 0;
    if (length)
      return { start: Math.floor(time / length) * length, end: (Math.floor(time / length) + 1) * length, prefix };
    if (this.fields.has('month')) return { start: Date.UTC(+year, +month - 1), end: Date.UTC(+year, +month), prefix };
    return { start: newYear, end: Date.UTC(+year + 1, 0), prefix };
  }

  /** The prefixes of the periods that overlap `[from, to)`, newest first. Without placeholders, the location itself. */
  *prefixes(from: number, to: number): Generator<string> {
    if (!this.timed) return yield this.template;
    for (let time = to - 1; time >= from; time = this.period(time).start - 1) yield this.period(time).prefix;
  }
}

function literal(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}

/**
 * Reads times from names by a pattern such as `_{year}{month}{day}T{hour}`, where `*` and `?` stand for any
 * characters but `/`. The pattern may lie anywhere in as many of the last parts of a path as it has itself.
 */
export function timeReader(pattern: string): (path: string) => number | undefined {
  if (!fieldsOf(pattern, FIELDS).has('year')) refuse(`The time pattern ${pattern} has no {year}. Add it.`);
  const parts = pattern.replace(/^\*+|\*+$/g, '').split(PLACEHOLDER);
  const wild = (part: string): string =>
    literal(part)
      .replace(/(\\\*)+/g, '[^/]*?')
      .replaceAll('\\?', '[^/]');
  const shape = new RegExp(parts.map((part, index) => (index % 2 ? `(${digits(part)})` : wild(part))).join(''), 'g');
  const depth = pattern.split('/').length;
  return (path) => {
    for (const match of path.split(/[\\/]/).slice(-depth).join('/').matchAll(shape)) {
      const values = Object.fromEntries(match.slice(1).map((value, index) => [parts[2 * index + 1], value]));
      const { year, month = '01', day = '01', doy, hour = '00', minute = '00', second = '00' } = values;
      const start = parseTime(`${year}-${doy ? '01-01' : `${month}-${day}`}T${hour}:${minute}:${second}Z`);
      const time = start === undefined ? undefined : start + (Number(doy ?? 1) - 1) * DAY;
      if (time !== undefined && formatTime(time).startsWith(year)) return time;
    }
    return undefined;
  };
}
