// Picks the fields of a GRIB file that were asked for.
import { type IsoquadError, isKind } from '../../errors/errors.js';
import { suggestion } from '../../errors/suggest.js';
import { slug } from '../common/layer-names.js';
import type { ReadOptions } from '../common/raster-file.js';
import { misfit } from '../common/refusals.js';
import { type DescribedRecord, type NamedRecord, nameRecords } from './names.js';
import { plainSpelling } from './products/level-spellings.js';
import { readLevel } from './products/levels.js';
import { productOf, sinceRunStart } from './products/product.js';
import type { GribRecord } from './sections/records.js';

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

/** The names in default layer names come first, so that a newly named parameter never widens an old choice. */
function withVariable(named: NamedRecord[], wanted: string): NamedRecord[] {
  const byLayer = named.filter(({ product, suffix, layer }) =>
    [product.layerName, [product.layerName, ...product.qualifiers].join('_'), suffix, layer].includes(wanted),
  );
  if (byLayer.length > 0) return byLayer;
  return named.filter(({ product, variable, identity }) =>
    [product.name, variable, `${variable}_${product.level}`, identity.longLayer].includes(wanted),
  );
}

/** Those that a name such as `apcp_accrun` may pick. */
function namedSinceRunStart(described: DescribedRecord[], keepsRepeats: boolean): NamedRecord[] {
  const sinceStart = described.flatMap(({ record, product: own }) => {
    const product = sinceRunStart(own);
    return product ? [{ record, product }] : [];
  });
  return nameRecords(sinceStart, keepsRepeats);
}

/** Takes wgrib2's spelling, then the name, and then wgrib2's without its remark in brackets. */
function atLevel(named: NamedRecord[], level: string): NamedRecord[] {
  const [spelling, name] = [plainSpelling(level), readLevel(level)];
  const choices = [
    named.filter(({ product }) => product.levelSpelling === spelling),
    named.filter(({ product }) => product.level === name),
    named.filter(({ product }) => product.levelSpelling?.replace(/\(.*\)$/, '') === spelling),
  ];
  return choices.find((chosen) => chosen.length > 0) ?? [];
}

export function chooseRecords(records: GribRecord[], options: ReadOptions, refused: Refused[]): NamedRecord[] {
  const { band, variable, level, select = {} } = options;
  const remedy = '"isoquad info" lists its fields.';
  if (Object.keys(select).length > 0)
    throw misfit(`is GRIB, so it has no dimensions to select; use --variable and --level. ${remedy}`);
  if (band !== undefined && !records[band - 1])
    throw misfit(`has no band ${band}. It has fields 1 to ${records.length}. ${remedy}`);
  const unnamed: Refused[] = [];
  const described = records.flatMap(
    (record) => unlessUnsupported(record, unnamed, () => ({ record, product: productOf(record) })) ?? [],
  );
  const inBand = ({ record }: NamedRecord): boolean => (band ?? record.band) === record.band;
  let chosen = nameRecords(described, band !== undefined).filter(inBand);
  if (band !== undefined || variable === undefined || chosen.length === 0)
    refused.push(...unnamed.filter((one) => (band ?? one.band) === one.band));
  if (chosen.length === 0) return chosen;

  if (variable !== undefined) {
    const names = chosen.map((one) => one.variable);
    const wanted = slug(variable);
    chosen = withVariable(chosen, wanted);
    if (chosen.length === 0)
      chosen = withVariable(namedSinceRunStart(described, band !== undefined).filter(inBand), wanted);
    if (chosen.length === 0)
      throw misfit(`has no variable "${variable}".${suggestion(wanted, names)} It has: ${listed(names)}. ${remedy}`);
  }
  if (level === undefined) return chosen;
  const found = atLevel(chosen, level);
  if (found.length > 0) return found;
  throw misfit(
    `has no ${variable ?? 'field'} at the level "${level}". It has: ${listed(chosen.map(({ product }) => product.level))}.`,
  );
}
