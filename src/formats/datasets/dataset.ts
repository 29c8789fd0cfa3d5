import type { Window } from '../../raster/grid.js';
import { asSamples, type SampleType, sampleBytes } from '../../raster/samples.js';
import type { Interval } from '../../raster/timing.js';
import type { Georeference } from '../common/placement.js';

export type NumberType = SampleType | 'int64' | 'uint64';

export type Attribute = string | { type: NumberType; values: number[] };

export class Attributes {
  /** Undefined also for attributes that are neither text nor numbers. */
  readonly get: (name: string) => Attribute | undefined;

  constructor(get: (name: string) => Attribute | undefined) {
    this.get = get;
  }

  /** These attributes with some more, or with others in their place. Numbers are taken as float64. */
  with(more: Record<string, string | number | number[] | undefined>): Attributes {
    const added = new Map(Object.entries(more));
    return new Attributes((name) => {
      const value = added.get(name);
      if (value === undefined) return this.get(name);
      return typeof value === 'string' ? value : { type: 'float64', values: [value].flat() };
    });
  }

  text(name: string): string | undefined {
    const value = this.get(name);
    return typeof value === 'string' ? value.trim() : undefined;
  }

  /** Some writers put numbers in text. */
  numbers(name: string): number[] {
    const value = this.get(name);
    if (typeof value !== 'string') return value?.values ?? [];
    const numbers = (value.match(/[^\s,]+/g) ?? []).map((word) => Number(word.replace(/(?<=[\d.])f$/, '')));
    return numbers.some(Number.isNaN) ? [] : numbers;
  }

  /** The first of these attributes that holds a number. */
  number(...names: string[]): number | undefined {
    return names.flatMap((name) => this.numbers(name))[0];
  }
}

/** A window in two dimensions of a variable, at one index of each other. An axis that the variable lacks is -1. */
export interface Slab {
  at: readonly number[];
  rowAxis: number;
  colAxis: number;
  window: Window;
}

/** The same for classic NetCDF and NetCDF-4. Names in groups are paths, such as `product/rain`. */
export interface Variable {
  name: string;
  dimensions: readonly string[];
  shape: readonly number[];
  /** Undefined for text and compound types. */
  type: NumberType | undefined;
  /** For numbers of a kind that is not read, what they are. */
  unreadType?: string;
  attributes: Attributes;
  /** Set for text whose last dimension runs along the characters of each string. */
  isCharacters?: boolean;
  /** For text: its one string, or one for each index of its first dimension. Empty for more dimensions. */
  readText?(): string[];
  /** Set where the file's own conventions place it, and not CF's. */
  georeference?: Georeference;
  /** Likewise, the span of time that it is a total of. */
  interval?: Interval;
  /** Set where isoquad itself decodes its chunks. */
  chunkShape?: readonly number[];
  /** Refuses storage that `read` would refuse, without reading it. */
  check?(): void;
  /** Fills `target` with little-endian samples of `readType(type)`. */
  read(slab: Slab, target: Uint8Array): void;
}

/** A variable, and which of its dimensions are the rows and the columns. */
export interface Gridded {
  variable: Variable;
  rowAxis: number;
  colAxis: number;
}

export interface Dataset {
  attributes: Attributes;
  /** The attributes of each group below the root, by its path. */
  groups: ReadonlyMap<string, Attributes>;
  variables: ReadonlyMap<string, Variable>;
  close(): void;
}

export function readType(type: NumberType): SampleType {
  return type === 'int64' || type === 'uint64' ? 'float64' : type;
}

/** Numbers from their bytes, which need not be aligned. */
export function decodeNumbers(bytes: Uint8Array, type: NumberType, littleEndian: boolean): number[] {
  const size = sampleBytes(readType(type));
  const copy = new Uint8Array(bytes);
  for (let at = 0; !littleEndian && at < copy.length; at += size) copy.subarray(at, at + size).reverse();
  if (type === 'int64') return Array.from(new BigInt64Array(copy.buffer), Number);
  return type === 'uint64' ? Array.from(new BigUint64Array(copy.buffer), Number) : Array.from(asSamples(copy, type));
}

/** A variable whose stored numbers are each converted as they are read, perhaps to another type. */
export function converted(variable: Variable, type: SampleType, convert: (stored: number) => number): Variable {
  const own = readType(variable.type as NumberType);
  const read = (slab: Slab, target: Uint8Array): void => {
    const count = slab.window.width * slab.window.height;
    const bytes = own === type ? target : new Uint8Array(count * sampleBytes(own));
    variable.read(slab, bytes);
    const from = asSamples(bytes.subarray(0, count * sampleBytes(own)), own);
    const to = asSamples(target.subarray(0, count * sampleBytes(type)), type);
    for (let cell = 0; cell < count; cell++) to[cell] = convert(from[cell]);
  };
  return { ...variable, type, read };
}

/** More text than this is neither times nor a header. */
export const MAX_TEXT_BYTES = 2 ** 25;

/** The rows of an array of bytes with one or two dimensions. */
export function byteRows(shape: readonly number[], read: Variable['read']): Buffer[] {
  const [height, width] = shape.length === 1 ? [1, shape[0]] : shape;
  if (shape.length > 2 || !(width * height > 0 && Math.max(width, 16) * height <= MAX_TEXT_BYTES)) return [];
  const bytes = Buffer.alloc(width * height);
  const window = { col: 0, row: 0, width, height };
  read({ at: shape.map(() => 0), rowAxis: shape.length - 2, colAxis: shape.length - 1, window }, bytes);
  return Array.from({ length: height }, (_, row) => bytes.subarray(row * width, (row + 1) * width));
}

/** A variable's or a dimension's name without its groups. */
export function shortName(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

/** The groups that hold a variable, from its own outwards. The last is the root, whose path is empty. */
export function groupsAround({ name }: Variable): string[] {
  const parts = name.split('/');
  return parts.map((_, depth) => parts.slice(0, depth).join('/')).reverse();
}

/** A variable's attributes, then those of its groups, then those of its file. */
export function attributesAround(dataset: Dataset, variable: Variable): Attributes[] {
  const groups = groupsAround(variable).flatMap((path) => dataset.groups.get(path) ?? []);
  return [variable.attributes, ...groups, dataset.attributes];
}

/** The variable that `from` means by a name: the one in its own group, or in the nearest above. */
export function resolve({ variables }: Dataset, from: Variable, name: string): Variable | undefined {
  const groups = name.startsWith('/') ? [] : from.name.split('/').slice(0, -1);
  for (let depth = groups.length; depth >= 0; depth--) {
    const found = variables.get([...groups.slice(0, depth), name.replace(/^(\.*\/)+/, '')].join('/'));
    if (found) return found;
  }
  return undefined;
}

/** The variables that an attribute such as `coordinates` lists. */
export function listedIn(dataset: Dataset, variable: Variable, attribute: string): Variable[] {
  const names = variable.attributes.text(attribute)?.match(/[^\s,:]+/g) ?? [];
  return names.flatMap((name) => resolve(dataset, variable, name) ?? []);
}
