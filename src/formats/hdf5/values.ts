import { halfValues } from '../chunks/steps.js';
import { damaged } from '../common/refusals.js';
import { type Attribute, decodeNumbers, type NumberType } from '../datasets/dataset.js';
import { numberType, unreadType } from './conventions.js';
import { Cursor, type Hdf5File, NeedsLibrary, untilNull } from './file.js';
import { globalObject } from './heaps.js';
import { type Hdf5Object, MESSAGE, sharedMessage } from './objects.js';

const FLOAT = 1;
const STRING = 3;
const ENUMERATION = 8;
const VARIABLE_LENGTH = 9;
const MAX_RANK = 32;

export interface Datatype {
  /** The bits of a `half`, which is a float16, are read as its `type`, uint16. */
  kind: 'number' | 'half' | 'string' | 'strings' | 'lists' | 'other';
  size: number;
  type?: NumberType;
  unreadType?: string;
  littleEndian: boolean;
}

export function parseDatatype(fields: Cursor): Datatype {
  const [typeClass, flags, size] = [fields.uint(1) & 15, fields.uint(3), fields.uint(4)];
  if (typeClass === ENUMERATION) return parseDatatype(fields);
  const littleEndian = !(flags & 1);
  const type = numberType(typeClass, size, (flags & 8) !== 0);
  if (type) {
    const [firstBit, bits] = [fields.uint(2), fields.uint(2)];
    if (firstBit !== 0 || bits !== 8 * size) throw new NeedsLibrary();
    return { kind: 'number', size, type, littleEndian };
  }
  // Other floats of two bytes have more than five bits of exponent.
  if (typeClass === FLOAT && size === 2 && fields.skip(5).uint(1) === 5) {
    return { kind: 'half', size, type: 'uint16', littleEndian };
  }
  if (typeClass === VARIABLE_LENGTH) return { kind: (flags & 15) === 1 ? 'strings' : 'lists', size, littleEndian };
  return {
    kind: typeClass === STRING ? 'string' : 'other',
    size,
    unreadType: unreadType(typeClass, size),
    littleEndian,
  };
}

/** Undefined for an object that holds nothing at all. */
export function parseShape(fields: Cursor): number[] | undefined {
  const [version, rank] = [fields.uint(1), fields.uint(1)];
  if (rank > MAX_RANK) throw damaged(`it claims an array of ${rank} dimensions`);
  if (version === 1) fields.skip(6);
  else if (fields.skip(1).uint(1) === 2) return undefined;
  return Array.from({ length: rank }, () => fields.uint(8));
}

/** An object's attributes. Values are parsed when they are asked for, and most never are. */
export class AttributeTable {
  private readonly file: Hdf5File;
  private readonly messages = new Map<string, Buffer>();

  constructor(file: Hdf5File, object: Hdf5Object) {
    this.file = file;
    for (const bytes of object.attributeMessages()) {
      this.messages.set(untilNull(bytes.subarray(bytes[0] === 3 ? 9 : 8)), bytes);
    }
  }

  get(name: string): Attribute | undefined {
    const found = this.parse(name);
    if (!found) return undefined;
    const { kind, size, type, littleEndian } = found.datatype;
    const { data } = found;
    const values = type ? decodeNumbers(data.bytes, type, littleEndian) : [];
    if (kind === 'half') return { type: 'float32', values: values.map((bits) => halfValues()[bits]) };
    if (type) return { type, values };
    if (kind !== 'string' && kind !== 'strings') return undefined;
    const words: string[] = [];
    while (data.left > 0) words.push(untilNull(kind === 'string' ? data.take(size) : globalObject(this.file, data)));
    return words.join(size === 1 ? '' : ' ');
  }

  /** For each dimension, the address of the scale that is attached to it. */
  scales(): (number | undefined)[] {
    const found = this.parse('DIMENSION_LIST');
    const addresses: (number | undefined)[] = [];
    while (found?.datatype.kind === 'lists' && found.data.left > 0) {
      const references = globalObject(this.file, found.data);
      addresses.push(references.length >= 8 ? new Cursor(references).uint(8) : undefined);
    }
    return addresses;
  }

  private parse(name: string): { datatype: Datatype; data: Cursor } | undefined {
    const bytes = this.messages.get(name);
    if (!bytes) return undefined;
    const fields = new Cursor(bytes);
    const [version, flags, ...lengths] = [1, 1, 2, 2, 2].map((length) => fields.uint(length));
    fields.skip(version === 3 ? 1 : 0);
    const [, type, space] = lengths.map((length) => fields.take(version === 1 ? Math.ceil(length / 8) * 8 : length));
    const shared = version === 1 ? 0 : flags;
    if (shared & 2) throw new NeedsLibrary();
    const datatype = parseDatatype(new Cursor(shared & 1 ? sharedMessage(this.file, type, MESSAGE.datatype) : type));
    const count = parseShape(new Cursor(space))?.reduce((product, length) => product * length, 1) ?? 0;
    return { datatype, data: new Cursor(fields.take(count * datatype.size)) };
  }
}
