import type { Window } from '../../raster/grid.js';
import { asSamples, type SampleType, sampleBytes } from '../../raster/samples.js';

export type NumberType = SampleType | 'int64' | 'uint64';

export type Attribute = string | { type: NumberType; values: number[] };

export class Attributes {
  /** Undefined also for attributes that are neither text nor numbers. */
  readonly get: (name: string) => Attribute | undefined;

  constructor(get: (name: string) => Attribute | undefined) {
    this.get = get;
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
  attributes: Attributes;
  /** Refuses storage that `read` would refuse, without reading it. */
  check?(): void;
  /** Fills `target` with little-endian samples of `readType(type)`. */
  read(slab: Slab, target: Uint8Array): void;
}

export interface Dataset {
  attributes: Attributes;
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
