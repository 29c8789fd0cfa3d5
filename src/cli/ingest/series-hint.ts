// Files that are named by their dates make a layer each, where their user most often wanted one series.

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
  private files: number = 0;

  /** Takes an object that was ingested under its default layer names. */
  add(uri: string, layers: readonly string[], isUndated: boolean): void {
    const name = baseName(uri);
    const [date] = name.match(ANY_DATE) ?? [];
    this.files++;
    if (!date || !layers.some((layer) => layer.includes(slug(date)))) return;
    const key = name.replace(ANY_DATE, '*');
    const patterns = DATES.filter((one) => new RegExp(`^${shapeOf(one)}$`).test(date)).map(
      (one) => key.split('*')[0] + one,
    );
    const pattern = /[{}]/.test(name) ? undefined : patterns.find((one) => timeReader(one)(name) !== undefined);
    if (!pattern || (this.kinds.size === MAX_KINDS && !this.kinds.has(key))) return;
    this.kinds.set(key, { files: (this.kinds.get(key)?.files ?? 0) + 1, pattern: isUndated ? pattern : undefined });
  }

  list(): string[] {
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
