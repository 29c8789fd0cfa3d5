// How NetCDF-4 uses HDF5, for both of its readers.

import { unconvertible } from '../common/refusals.js';
import type { Attributes, NumberType } from '../datasets/dataset.js';

export const MAX_GROUP_DEPTH = 8;
const FILTER_NAMES: Record<number, string> = {
  307: 'bzip2',
  32000: 'LZF',
  32001: 'Blosc',
  32004: 'LZ4',
  32015: 'zstd',
};

/** From HDF5's class of a type: 0 for integers, 1 for floats. */
export function numberType(typeClass: number, size: number, signed: boolean): NumberType | undefined {
  if (typeClass === 1) return size === 4 ? 'float32' : size === 8 ? 'float64' : undefined;
  if (typeClass !== 0 || ![1, 2, 4, 8].includes(size)) return undefined;
  return `${signed ? 'int' : 'uint'}${8 * size}` as NumberType;
}

/** What to call the values of a type that `numberType` does not know, if they could make a raster. */
export function unreadType(typeClass: number, size: number): string | undefined {
  if (typeClass === 6) return 'complex or other compound values';
  return typeClass <= 1 ? `${typeClass === 1 ? 'float' : 'int'}${8 * size} values` : undefined;
}

/** A dimension without coordinates is stored as an empty dataset. */
export function isOnlyDimension(attributes: Attributes): boolean {
  return attributes.text('NAME')?.startsWith('This is a netCDF dimension but not a netCDF variable') ?? false;
}

/** A dimension is named after the scale attached to it. Coordinates are scales themselves; plain HDF5 has none. */
export function nameDimensions(variable: string, scales: (string | undefined)[]): string[] {
  return scales.map((scale, axis) => scale ?? (scales.length === 1 ? variable : `dim${axis}`));
}

export function checkFilters(used: number[], known: number[]): void {
  const unknown = used.find((id) => !known.includes(id));
  if (unknown !== undefined) {
    const advice =
      "Converting it needs that filter's HDF5 plugin, in the folder that HDF5_PLUGIN_PATH names. Without the plugin, nccopy " +
      'fails and leaves a file of zeros. With it, run: nccopy -F none -d 1 IN OUT.nc';
    throw unconvertible(`uses the HDF5 filter ${FILTER_NAMES[unknown] ?? unknown}`, advice);
  }
}
