// Names the fields of a GRIB file, and picks those that were asked for.
import { type IsoquadError, isKind } from '../../errors/errors.js';
import { suggestion } from '../../errors/suggest.js';
import { slug } from '../common/layer-names.js';
import type { ReadOptions } from '../common/raster-file.js';
import { misfit } from '../common/refusals.js';
import { readLevel } from './levels.js';
import { type Product, productOf } from './product.js';
import type { GribRecord } from './sections.js';

export interface NamedRecord {
  record: GribRecord;
  product: Product;
  /** The parameter with its qualifiers, and that with its level. */
  variable: string;
  suffix: string;
}

export interface Refused {
  band: number;
  error: IsoquadError;
}

const LISTED = 40;

function listed(names: (string | undefined)[]): string {
  const distinct = [...new Set(names.filter(Boolean))];
  return distinct.slice(0, LISTED).join(', ') + (distinct.length > LISTED ? ' and more' : '') || 'none';
}

/** Gives undefined for a field of a kind that is not read, and notes it in `refused`. */
export function unlessUnsupported<T>({ band }: GribRecord, refused: Refused[], read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (!isKind(error, 'bad-input') || error.code !== 'unsupported-format') throw error;
    refused.push({ band, error });
    return undefined;
  }
}

/** NCEP writes a total twice when its two intervals coincide. */
function isRepeat(a: GribRecord, b: GribRecord): boolean {
  return (
    a.data.length === b.data.length &&
    (['grid', 'product', 'packing'] as const).every((key) => a[key].bytes.equals(b[key].bytes))
  );
}

/** Fields that nothing else tells apart get a number, the same whichever are chosen. */
function nameRecords(records: GribRecord[], keepsRepeats: boolean, refused: Refused[]): NamedRecord[] {
  const taken = new Map<string, GribRecord[]>();
  return records.flatMap((record) => {
    const product = unlessUnsupported(record, refused, () => productOf(record));
    if (!product) return [];
    const variable = [product.name, ...product.qualifiers].join('_');
    const suffix = product.level ? `${variable}_${product.level}` : variable;
    const key = [product.producer, suffix, product.time, product.issued].join();
    const others = taken.get(key) ?? [];
    taken.set(key, others);
    const first = others.findIndex((other) => isRepeat(other, record));
    if (first >= 0 && !keepsRepeats) return [];
    const number = first >= 0 ? first + 1 : others.push(record);
    return [{ record, product, variable, suffix: number > 1 ? `${suffix}_${number}` : suffix }];
  });
}

export function chooseRecords(records: GribRecord[], options: ReadOptions, refused: Refused[]): NamedRecord[] {
  const { band, variable, level, select = {} } = options;
  const remedy = '"isoquad info" lists its fields.';
  if (Object.keys(select).length > 0)
    throw misfit(`is GRIB, so it has no dimensions to select; use --variable and --level. ${remedy}`);
  if (band !== undefined && !records[band - 1])
    throw misfit(`has no band ${band}. It has fields 1 to ${records.length}. ${remedy}`);
  const unnamed: Refused[] = [];
  let chosen = nameRecords(records, band !== undefined, unnamed).filter(
    ({ record }) => (band ?? record.band) === record.band,
  );
  if (band !== undefined || variable === undefined || chosen.length === 0)
    refused.push(...unnamed.filter((one) => (band ?? one.band) === one.band));
  if (chosen.length === 0) return chosen;

  if (variable !== undefined) {
    const names = chosen.map((one) => one.variable);
    const wanted = slug(variable);
    chosen = chosen.filter((one) =>
      [one.product.name, one.variable, one.suffix, `${one.product.producer}_${one.suffix}`].includes(wanted),
    );
    if (chosen.length === 0)
      throw misfit(`has no variable "${variable}".${suggestion(wanted, names)} It has: ${listed(names)}. ${remedy}`);
  }
  if (level === undefined) return chosen;
  const atLevel = chosen.filter(({ product }) => product.level === readLevel(level));
  if (atLevel.length > 0) return atLevel;
  throw misfit(
    `has no ${variable ?? 'field'} at the level "${level}". It has: ${listed(chosen.map(({ product }) => product.level))}.`,
  );
}
