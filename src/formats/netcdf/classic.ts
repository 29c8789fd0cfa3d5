import { sampleBytes } from '../../raster/samples.js';
import { releaseWorkspace } from '../chunks/plane.js';
import type { ByteSource } from '../common/byte-source.js';
import { damaged } from '../common/refusals.js';
import { packedStrides, readContiguous } from '../datasets/contiguous.js';
import {
  type Attribute,
  Attributes,
  byteRows,
  type Dataset,
  decodeNumbers,
  type NumberType,
  readType,
  type Variable,
} from '../datasets/dataset.js';

/** By type code, from 1. */
const TYPES = [
  'int8',
  'text',
  'int16',
  'int32',
  'float32',
  'float64',
  'uint8',
  'uint16',
  'uint32',
  'int64',
  'uint64',
] as const;
const DIMENSIONS = 10;
const VARIABLES = 11;
const ATTRIBUTES = 12;
const MAX_RANK = 32;

const padded = (bytes: number): number => Math.ceil(bytes / 4) * 4;
const sizeOf = (type: NumberType | 'text'): number => (type === 'text' ? 1 : sampleBytes(readType(type)));

/** The header's fields in order. Version 2 widens offsets to 64 bits, and version 5 counts as well. */
class Header {
  private readonly source: ByteSource;
  private readonly version: number;
  private bytes: Buffer;
  private at = 4;

  constructor(source: ByteSource) {
    this.source = source;
    this.bytes = source.readUpTo(0, 16384);
    this.version = this.bytes[3];
  }

  private take(length: number): Buffer {
    const [start, end] = [this.at, this.at + length];
    this.source.check(start, length);
    if (end > this.bytes.length) this.bytes = this.source.readUpTo(0, 2 * end);
    this.at += padded(length);
    return this.bytes.subarray(start, end);
  }

  private integer(wide: boolean): number {
    return wide ? Number(this.take(8).readBigUInt64BE()) : this.take(4).readUInt32BE();
  }

  count(): number {
    return this.integer(this.version === 5);
  }

  offset(): number {
    return this.integer(this.version !== 1);
  }

  name(): string {
    const name = this.take(this.count()).toString();
    if (!name) throw damaged('its header has an empty name');
    return name;
  }

  type(): NumberType | 'text' {
    const code = this.integer(false);
    if (!TYPES[code - 1]) throw damaged(`its header names type ${code}, which does not exist`);
    return TYPES[code - 1];
  }

  list<Item>(tag: number, item: () => Item): Item[] {
    const [found, count] = [this.integer(false), this.count()];
    if (found !== tag && (found !== 0 || count !== 0))
      throw damaged(`its header has tag ${found} where ${tag} belongs`);
    this.source.check(this.at, 8 * count);
    return Array.from({ length: count }, item);
  }

  attributes(): Attributes {
    const entries = this.list(ATTRIBUTES, (): [string, Attribute] => {
      const [name, type] = [this.name(), this.type()];
      const bytes = this.take(this.count() * sizeOf(type));
      return [
        name,
        type === 'text' ? bytes.toString().split('\0')[0] : { type, values: decodeNumbers(bytes, type, false) },
      ];
    });
    const byName = new Map(entries);
    return new Attributes((name) => byName.get(name));
  }
}

/** NetCDF before version 4: classic, 64-bit offset and 64-bit data. */
export function readClassic(source: ByteSource): Dataset {
  const header = new Header(source);
  const statedRecords = header.count();
  const dimensions = header.list(DIMENSIONS, () => ({ name: header.name(), length: header.count() }));
  const attributes = header.attributes();
  const entries = header.list(VARIABLES, () => {
    const [name, rank] = [header.name(), header.count()];
    if (rank > MAX_RANK) throw damaged(`${name} claims ${rank} dimensions`);
    const axes = Array.from({ length: rank }, () => dimensions[header.count()]);
    if (axes.some((axis, index) => !axis || (index > 0 && axis.length === 0))) {
      throw damaged(`${name} runs along a dimension that it cannot have`);
    }
    // The stated size overflows for large variables, so it is worked out from the shape.
    const [own, type, , offset] = [header.attributes(), header.type(), header.count(), header.offset()];
    const bytes = axes.reduce((product, { length }) => product * (length || 1), sizeOf(type));
    return { name, axes, attributes: own, type, offset, bytes, inRecords: axes[0]?.length === 0 };
  });

  // A record holds one step of every variable along the unlimited dimension, padded unless there is only one.
  const recorded = entries.filter(({ inRecords }) => inRecords);
  const recordBytes =
    recorded.length === 1 ? recorded[0].bytes : recorded.reduce((sum, { bytes }) => sum + padded(bytes), 0);
  const streamed = recorded.length > 0 && (statedRecords === 2 ** 32 - 1 || statedRecords === 2 ** 64);
  const records = streamed ? Math.max(0, Math.floor((source.size - recorded[0].offset) / recordBytes)) : statedRecords;

  const variables = entries.map(({ name, axes, attributes, type, offset, bytes, inRecords }): Variable => {
    const shape = axes.map(({ length }) => length || records);
    const strides = packedStrides(shape, sizeOf(type));
    if (inRecords) strides[0] = recordBytes;
    if (!shape.includes(0)) source.check(offset, bytes + (inRecords ? (records - 1) * recordBytes : 0));
    const array = { source, offset, strides, type: type === 'text' ? 'uint8' : type, littleEndian: false } as const;
    const read: Variable['read'] = (slab, target) => readContiguous(array, slab, target);
    const common = { name, dimensions: axes.map((axis) => axis.name), shape, attributes, read };
    if (type !== 'text') return { ...common, type };
    const readText = (): string[] => byteRows(shape, read).map((row) => row.toString().split('\0')[0]);
    return { ...common, type: undefined, isCharacters: true, readText };
  });
  return {
    attributes,
    groups: new Map(),
    variables: new Map(variables.map((variable) => [variable.name, variable])),
    close: () => releaseWorkspace(source),
  };
}
