// The default layer names of a file's fields.
import type { FieldIdentity } from '../common/raster-file.js';
import { identityOf } from './identity.js';
import type { Product } from './products/product.js';
import type { GribRecord } from './sections/records.js';

export interface DescribedRecord {
  record: GribRecord;
  product: Product;
}

export interface NamedRecord extends DescribedRecord {
  /** The parameter with its qualifiers. */
  variable: string;
  /** The layer's name without its producer. */
  suffix: string;
  layer: string;
  identity: FieldIdentity;
}

/** Released names number the fields of these templates in the file's order. Others follow, in the order of their keys. */
const NUMBERED_IN_FILE_ORDER = [0, 1, 2, 5, 6, 8, 9, 10, 11, 12, 15, 40, 41, 42, 48, 60, 61];

function plainlyNamed({ record, product }: DescribedRecord): NamedRecord {
  const { name, layerName, qualifiers, level, producer } = product;
  const suffix = [layerName, ...qualifiers, ...(level ? [level] : [])].join('_');
  const layer = `${producer.name}_${suffix}`;
  const identity = identityOf(layer, product, record.grid);
  return { record, product, variable: [name, ...qualifiers].join('_'), suffix, layer, identity };
}

function inNumberingOrder(named: NamedRecord[]): NamedRecord[] {
  const rank = ({ record, product, identity }: NamedRecord): string =>
    !product.isError && NUMBERED_IN_FILE_ORDER.includes(record.product.unsigned(8, 2)) ? '' : identity.key;
  return named.toSorted((a, b) => Number(rank(a) > rank(b)) - Number(rank(a) < rank(b)));
}

/** NCEP writes a total twice when its two intervals coincide. */
function isRepeat({ record: a }: NamedRecord, { record: b }: NamedRecord): boolean {
  return (
    a.data.length === b.data.length &&
    (['grid', 'product', 'packing'] as const).every((key) => a[key].bytes.equals(b[key].bytes))
  );
}

/** Fields of one name and time get a number, the same whichever of them are then chosen. */
export function nameRecords(records: DescribedRecord[], keepsRepeats: boolean): NamedRecord[] {
  const taken = new Map<string, NamedRecord[]>();
  const named = inNumberingOrder(records.map(plainlyNamed)).flatMap((plain) => {
    const { record, product } = plain;
    const place = [plain.layer, product.time, product.issued].join();
    const others = taken.get(place) ?? [];
    taken.set(place, others);
    const alike = others.filter(({ identity }) => identity.key === plain.identity.key);
    const original = alike.find((other) => isRepeat(other, plain));
    if (original && !keepsRepeats) return [];
    const number = original ? others.indexOf(original) + 1 : others.push(plain);
    const copy = (original ? alike.indexOf(original) : alike.length) + 1;
    const identity = copy > 1 ? identityOf(plain.layer, product, record.grid, copy) : plain.identity;
    const end = number > 1 ? `_${number}` : '';
    const layer = identity.alwaysLong ? identity.longLayer : plain.layer + end;
    return [{ ...plain, suffix: plain.suffix + end, layer, identity }];
  });
  return named.sort((a, b) => a.record.band - b.record.band);
}
