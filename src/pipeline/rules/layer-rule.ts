import { createHash } from 'node:crypto';
import { checkIndexOptions, DEFAULT_BINS, type IndexOptions } from '../../bmmq/index-options.js';
import type { Entry } from '../../config/entry.js';
import { toNumbers } from '../../config/numbers.js';
import { timeReader } from '../../config/time-template.js';
import type { ReadOptions } from '../../formats/common/raster-file.js';
import { BBOX_FORM, isBbox } from '../../raster/places/places.js';
import { type MosaicRule, readMosaicRule } from './mosaic-rule.js';

export const LAYER_NAME = /^[a-z][a-z0-9_]{0,199}$/;
export const RULE_KEYS = [
  'name',
  'match',
  'variable',
  'band',
  'level',
  'select',
  'calibration',
  'nodata',
  'crs',
  'bins',
  'keep',
  'leaf',
  'mosaic',
  'bbox',
] as const;

/** Which fields of an object become layers, under what names and times, and how they are indexed. Plain JSON. */
export interface LayerRule {
  /** The name of the one field that is selected, or the prefix of several. */
  name?: string;
  /** Globs for the objects that it applies to. */
  match?: string[];
  time?: number;
  timePattern?: string;
  /** Only the members of a ZIP archive in `[from, to)`. It is in the recipe, since another period is other work. */
  period?: { from?: number; to?: number };
  read: ReadOptions;
  index: IndexOptions;
  /** Set when objects of one time are parts of one scene. */
  mosaic?: MosaicRule;
  /** West, south, east and north in degrees. Only the window that covers it is stored. */
  bbox?: number[];
}

export type RuleEntries = Partial<Record<(typeof RULE_KEYS)[number] | 'time' | 'timePattern', Entry>>;

/** From a pipeline file or from flags. Defaults are left out, so that spelling one out changes no identity. */
export function readLayerRule(entries: RuleEntries): LayerRule {
  const { name, match, time, timePattern, variable, band, select, calibration, nodata, crs, bins, keep, leaf } =
    entries;
  const unless = <T>(value: T | undefined, usual: T): T | undefined => (value === usual ? undefined : value);
  const index: IndexOptions = {
    keep: unless(keep?.choice(['values', 'bins'] as const), 'values'),
    leaf: unless(leaf?.choice(['block', 'cell'] as const), 'block'),
  };
  index.bins = bins && unless(readBins(bins, index), DEFAULT_BINS);
  (bins ?? keep)?.check(() => checkIndexOptions(index));
  timePattern?.check(() => timeReader(timePattern.text()));
  if (time && timePattern) timePattern.fail('cannot be used with a fixed time. Give one of the two.');
  const mosaic = entries.mosaic && readMosaicRule(entries.mosaic);
  if (mosaic?.bounds && !name) entries.mosaic?.fail('needs a layer name, since each part would get its own. Give one.');
  return {
    name: name?.matching(LAYER_NAME, 'a name of small letters, digits and _ that starts with a letter'),
    match: match?.list().map((glob) => glob.text()),
    time: time?.time(),
    timePattern: timePattern?.text(),
    read: {
      variable: variable?.text(),
      band: band?.integer(1),
      level: entries.level?.text(),
      select: select && Object.fromEntries(select.pairs().map(([dimension, at]) => [dimension, at.integer(0)])),
      calibration: unless(calibration?.choice(['auto', 'clip', 'radiance'] as const), 'auto'),
      // NaN is nodata in any case.
      nodata: /^nan$/i.test(String(nodata?.value)) ? undefined : nodata?.number(),
      crs: crs?.text(),
    },
    index,
    mosaic,
    bbox: entries.bbox && readBbox(entries.bbox),
  };
}

function readBbox(entry: Entry): number[] {
  const values = toNumbers(entry.value);
  return values && isBbox(values) ? values : entry.expected(BBOX_FORM);
}

/** One bare number is a count of bins, unless only edges make sense. */
function readBins(entry: Entry, { keep }: IndexOptions): number | number[] {
  const text = typeof entry.value === 'string' ? entry.value : '';
  const items = entry.list(',').filter(({ value }) => value !== '');
  const numbers = items.map((item) => item.number());
  const isCount = !Array.isArray(entry.value) && !text.includes(',') && !(text && keep === 'bins');
  return isCount ? (numbers[0] ?? Number.NaN) : numbers;
}

/** A short stand-in for plain JSON, whatever the order of its keys. */
export function fingerprint(value: unknown): string {
  const sorted = (_: string, item: unknown): unknown =>
    item?.constructor === Object ? Object.fromEntries(Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1))) : item;
  return createHash('sha256').update(JSON.stringify(value, sorted)).digest('base64url').slice(0, 16);
}

/** Stands for all of a rule that changes its result. */
export function recipeOf(rule: LayerRule): string {
  return fingerprint({ ...rule, match: undefined });
}
