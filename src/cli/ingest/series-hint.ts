// Files that are named by their dates make a layer each, and so does each length of a GRIB total. Their user most
// often wanted one series.

import { timeReader } from '../../config/time-template.js';
import { baseName, slug, stemName } from '../../formats/common/layer-names.js';

/** How dates are written in names, the longest first. */
const DATES = [
  ...[
    '{year}{month}{day}T{hour}{minute}{second}',
    '{year}{month}{day}-{hour}{minute}{second}',
    '{year}{month}{day}_{hour}{minute}{second}',
  ],
  ...[
    '{year}{month}{day}{hour}{minute}{second}',
    '{year}{month}{day}T{hour}{minute}',
    '{year}{month}{day}_{hour}{minute}',
  ],
  ...[
    '{year}{month}{day}{hour}{minute}',
    '{year}{month}{day}{hour}',
    '{year}{month}{day}',
    '{year}-{month}-{day}',
    '{year}_{month}_{day}',
  ],
  ...['{year}.{month}.{day}', '{year}{doy}', '{year}-{month}', '{year}{month}'],
];
/** The part of a GRIB layer's name that gives the length of a total. */
const TOTAL = /_acc([1-9]\d*)(h|min)(?=_|$)/;
const MAX_KINDS = 100;
const MAX_HINTS = 3;

const shapeOf = (date: string): string =>
  date
    .replaceAll('.', '\\.')
    .replace('{year}', '(?:19|20)\\d\\d')
    .replace('{doy}', '\\d{3}')
    .replace(/\{[a-z]+\}/g, '\\d\\d');
const ANY_DATE = new RegExp(`(?<!\\d)(?:${DATES.map(shapeOf).join('|')})(?!\\d)`, 'g');
const quoted = (text: string): string => `'${text.replaceAll("'", `'\\''`)}'`;

export class SeriesHints {
  /** By their names with a `*` for each date. */
  private readonly kinds = new Map<string, { files: number; pattern: string | undefined }>();
  /** The lengths of totals in minutes, by the name that picks those since the start of a run. */
  private readonly totals = new Map<string, Set<number>>();
  private files: number = 0;
  /** The user's `--layer`, which one series takes as its name. */
  private givenName: string | undefined;

  /** Takes an object that was ingested under its default layer names. */
  add(uri: string, layers: readonly string[], isUndated: boolean): void {
    const name = baseName(uri);
    const [date] = name.match(ANY_DATE) ?? [];
    this.files++;
    for (const layer of layers) this.addTotal(layer);
    if (!date || !layers.some((layer) => layer.includes(slug(date)))) return;
    const key = name.replace(ANY_DATE, '*');
    const patterns = DATES.filter((one) => new RegExp(`^${shapeOf(one)}$`).test(date)).map(
      (one) => key.split('*')[0] + one,
    );
    const pattern = /[{}]/.test(name) ? undefined : patterns.find((one) => timeReader(one)(name) !== undefined);
    if (!pattern || (this.kinds.size === MAX_KINDS && !this.kinds.has(key))) return;
    this.kinds.set(key, { files: (this.kinds.get(key)?.files ?? 0) + 1, pattern: isUndated ? pattern : undefined });
  }

  /** Takes the layers that an object made under a name that the user gave. */
  addNamed(name: string, layers: readonly string[]): void {
    this.givenName = name;
    for (const layer of layers) this.addTotal(layer.slice(name.length + 1));
  }

  list(): string[] {
    return [...this.datedFiles(), ...this.growingTotals()];
  }

  private addTotal(layer: string): void {
    const [, count, unit] = TOTAL.exec(layer) ?? [];
    const name = layer.replace(TOTAL, '_accrun');
    if (!count || (this.totals.size === MAX_KINDS && !this.totals.has(name))) return;
    this.totals.set(name, (this.totals.get(name) ?? new Set<number>()).add(Number(count) * (unit === 'h' ? 60 : 1)));
  }

  /** A run's totals grow by one step at a time. Products such as totals of 1, 6 and 24 hours do not. */
  private growingTotals(): string[] {
    const growing = [...this.totals].filter(([, minutes]) =>
      minutes.has(2 * [...minutes].reduce((a, b) => Math.min(a, b))),
    );
    return growing
      .slice(0, MAX_HINTS)
      .map(
        ([name, { size }]) =>
          `Totals of ${size} lengths made a layer each. Those since the start of a run can be one series, in which "${this.givenName ?? name} - prev(${this.givenName ?? name})" is the amount of each step. Ingest them with: --variable ${name}`,
      );
  }

  private datedFiles(): string[] {
    const series = [...this.kinds].filter(([, { files }]) => files > 1).slice(0, MAX_HINTS);
    return series.map(([glob, { files, pattern }]) => {
      const flags = [
        `--layer ${stemName(glob.replaceAll('*', ''))}`,
        pattern && `--time-pattern ${quoted(pattern)}`,
        files < this.files && `--match ${quoted(glob)}`,
      ];
      return `${files} files named ${glob} made layers of their own. For one series, ingest them with: ${flags.filter(Boolean).join(' ')}`;
    });
  }
}
