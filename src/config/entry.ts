import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { IsoquadError } from '../errors/errors.js';
import { suggestion } from '../errors/suggest.js';
import { isS3Url, splitS3Url } from './s3-address.js';
import { parseDuration, parseTime } from './time.js';

export type KeyPath = readonly (string | number)[];

/** Where values were written: a file, the command line or the environment. */
export interface Provenance {
  /** Such as `a.yaml:3:9: source.poll` or `--port`. */
  describe(path: KeyPath, atKey?: boolean): string;
  /** Whether the value may be a secret, which no message repeats. */
  hidden(path: KeyPath): boolean;
  /** Where relative paths start. */
  folder: string;
}

const SIZE = /^(\d+(?:\.\d+)?)\s*(?:([kmgt])(i?))?b$/i;

/** `512MB` or `2GiB` to bytes. */
export function parseSize(text: string): number | undefined {
  const parts = SIZE.exec(text.trim());
  if (!parts) return undefined;
  const power = parts[2] ? 'kmgt'.indexOf(parts[2].toLowerCase()) + 1 : 0;
  return Math.round(Number(parts[1]) * (parts[3] ? 1024 : 1000) ** power);
}

/** A value that a user wrote. Each method reads it as one type, or throws an error that says where it stands. */
export class Entry {
  readonly value: unknown;
  private readonly provenance: Provenance;
  private readonly path: KeyPath;

  constructor(value: unknown, provenance: Provenance, path: KeyPath = []) {
    this.value = value;
    this.provenance = provenance;
    this.path = path;
  }

  get isMap(): boolean {
    return typeof this.value === 'object' && this.value !== null && !Array.isArray(this.value);
  }

  /** The message goes on from the entry's name. */
  fail(message: string, atKey = false): never {
    throw new IsoquadError('usage', 'bad-setting', `${this.provenance.describe(this.path, atKey)} ${message}`);
  }

  expected(what: string): never {
    if (typeof this.value === 'object' || this.provenance.hidden(this.path)) this.fail(`must be ${what}.`);
    return this.fail(`is ${JSON.stringify(this.value)}. Give ${what}.`);
  }

  /** Runs a check that knows nothing of places, and adds this one to its error. */
  check<T>(read: () => T): T {
    try {
      return read();
    } catch (error) {
      if (error instanceof IsoquadError && error.code !== 'bad-setting') this.fail(`is not usable. ${error.message}`);
      throw error;
    }
  }

  text(): string {
    return typeof this.value === 'object' || this.value === '' ? this.expected('some text') : String(this.value);
  }

  matching(pattern: RegExp, what: string): string {
    return pattern.test(this.text()) ? this.text() : this.expected(what);
  }

  choice<T extends string>(choices: readonly T[]): T {
    return choices.find((choice) => choice === this.value) ?? this.expected(`one of ${choices.join(', ')}`);
  }

  boolean(): boolean {
    if (/^(true|yes|1)$/i.test(String(this.value))) return true;
    return /^(false|no|0)$/i.test(String(this.value)) ? false : this.expected('true or false');
  }

  number(): number {
    return Number.isFinite(this.numeric) ? this.numeric : this.expected('a number');
  }

  integer(min: number, max: number = Number.MAX_SAFE_INTEGER): number {
    if (Number.isInteger(this.numeric) && this.numeric >= min && this.numeric <= max) return this.numeric;
    return this.expected(`a whole number from ${min}${max < Number.MAX_SAFE_INTEGER ? ` to ${max}` : ' up'}`);
  }

  /** In milliseconds. */
  duration(min = 0, max = Infinity): number {
    const duration = parseDuration(String(this.value)) ?? this.expected('a duration such as 10s, 5m, 48h or 7d');
    if (duration > max) this.expected(`at most ${max / 3_600_000}h`);
    return duration >= min ? duration : this.expected(`at least ${min}ms`);
  }

  /** In bytes. */
  size(): number {
    if (Number.isSafeInteger(this.numeric) && this.numeric > 0) return this.numeric;
    return parseSize(String(this.value)) || this.expected('a size such as 512MB or 2GiB');
  }

  time(): number {
    return parseTime(String(this.value)) ?? this.expected('an ISO 8601 time such as 2025-06-01T18:00Z');
  }

  /** An absolute path. */
  localPath(): string {
    if (/^[a-z][a-z\d+.-]+:\/\//i.test(this.text())) this.fail('must be a local path.');
    return resolve(this.provenance.folder, this.text().replace(/^~(?=\/|$)/, homedir));
  }

  /** An absolute path or an `s3://` URL. */
  location(): string {
    const text = this.text();
    if (!/^[a-z][a-z\d+.-]+:\/\//i.test(text)) return this.localPath();
    if (isS3Url(text) && /^[\w.-]+$/.test(splitS3Url(text).bucket)) return text;
    return this.fail('must be a local path or s3://BUCKET/PREFIX, with no credentials in it.');
  }

  httpUrl(): string {
    const url = URL.canParse(this.text()) ? new URL(this.text()) : undefined;
    if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password) return this.text();
    return this.fail('must be an http:// or https:// URL, with no credentials in it.');
  }

  /** A list, or one value that stands for a list of one. Text is split at a separator, if one is given. */
  list(separator?: string): Entry[] {
    const { value, provenance, path } = this;
    if (Array.isArray(value)) return value.map((item, index) => new Entry(item, provenance, [...path, index]));
    if (typeof value !== 'string' || !separator) return [this];
    return value.split(separator).map((item) => new Entry(item.trim(), provenance, path));
  }

  /** The keys that have a value, with those values. */
  pairs(): [string, Entry][] {
    if (!this.isMap) this.expected('a set of "key: value" lines');
    return Object.entries(this.value as object)
      .filter(([, value]) => value !== null && value !== undefined)
      .map(([key, value]) => [key, new Entry(value, this.provenance, [...this.path, key])]);
  }

  /** Refuses any other key. */
  map<Key extends string>(keys: readonly Key[]): Partial<Record<Key, Entry>> {
    const pairs = this.pairs();
    for (const key of Object.keys(this.value as object)) {
      if ((keys as readonly string[]).includes(key)) continue;
      const hint = suggestion(key, keys) || ` The known ones are ${keys.join(', ')}.`;
      new Entry(undefined, this.provenance, [...this.path, key]).fail(`is not a known key.${hint}`, true);
    }
    return Object.fromEntries(pairs) as Partial<Record<Key, Entry>>;
  }

  private get numeric(): number {
    const { value } = this;
    return typeof value === 'number' || (typeof value === 'string' && value.trim()) ? Number(value) : Number.NaN;
  }
}

/** `timePattern` to `time-pattern`. */
export function kebabCase(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

/** A value from the command line or the environment, under the name by which the user knows it. */
export function namedEntry(name: string, value: unknown, secret = false): Entry {
  return new Entry(value, { describe: () => name, hidden: () => secret, folder: process.cwd() });
}

/** The flags that were given, by their names in camel case. */
export function flagEntries(flags: Record<string, unknown>): Partial<Record<string, Entry>> {
  const given = Object.entries(flags).filter(([, value]) => value !== undefined);
  return Object.fromEntries(given.map(([name, value]) => [name, namedEntry(`--${kebabCase(name)}`, value)]));
}
