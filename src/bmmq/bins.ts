import { asSamples, isFloat, type Nodata, type SampleArray, type SampleType, sampleBytes } from '../raster/samples.js';
import { firstPrintingAtLeast, identityScale, type ValueScale, valueFunction } from '../raster/scale.js';
import type { IndexOptions } from './index-options.js';
import { keyFinder, keyOf, nodataRules, storedOf } from './keys.js';

/**
 * Edges at quantiles of a sample of block extremes. They are spaced like a cosine, closest at both ends, because
 * most questions are about the coldest or the hottest cells.
 */
export function quantileEdges(extremes: Float64Array, bins: number): number[] {
  extremes.sort();
  const edges: number[] = [];
  for (let bin = 1; bin < bins && extremes.length > 0; bin++) {
    const edge = extremes[Math.floor((extremes.length * (1 - Math.cos((Math.PI * bin) / bins))) / 2)];
    if (edge > (edges.at(-1) ?? extremes[0])) edges.push(edge);
  }
  return edges;
}

/** Physical edges as the stored numbers at which a bin begins, leaving out those beyond a tile's extremes. */
export function storedEdges(edges: readonly number[], scale: ValueScale, least: number, greatest: number): number[] {
  const type = scale.sampleType;
  const find = keyFinder(scale);
  const keys = edges.flatMap((edge) => {
    const [first, last] = find(firstPrintingAtLeast(edge, scale.valueType), Infinity);
    // One of the two is the end of all keys, whichever way the scale runs.
    return [first, last + 1n];
  });
  return [...new Set(keys)]
    .filter((key) => key > keyOf(least, type) && key <= keyOf(greatest, type))
    .sort((a, b) => (a < b ? -1 : 1))
    .map((key) => storedOf(key, type));
}

/** Fills the table by which the kernels bin keys. */
export function writeBinTable(edges: readonly number[], type: SampleType, table: Uint8Array): void {
  const keys = edges.map((edge) => keyOf(edge, type));
  if (isFloat(type) || type.endsWith('32')) {
    new BigUint64Array(table.buffer, table.byteOffset, 256).fill(2n ** 64n - 1n).set(keys);
  } else {
    for (let bin = 0; bin <= keys.length; bin++)
      table.fill(bin, Number(keys[bin - 1] ?? 0), Number(keys[bin] ?? 65536));
  }
}

/** The scale of what a tile file holds: the source's own, or bin numbers under `keep: bins`. */
export function storedScale(scale: ValueScale, { keep, bins }: IndexOptions): ValueScale {
  return keep === 'bins' && Array.isArray(bins) ? { ...identityScale('uint8'), edges: bins } : scale;
}

/** What marks nodata among bin numbers. */
export const BIN_NODATA: Nodata = { values: [255] };

/** Makes a function that fills `bins` with the bin number of each sample. */
export function sampleBinner(
  scale: ValueScale,
  nodata: Nodata,
  edges: readonly number[],
): (samples: Uint8Array, bins: Uint8Array) => void {
  const type = scale.sampleType;
  const [first, last, , ...markKeys] = nodataRules(scale, nodata);
  const [least, greatest] = first > last ? [1, 0] : [storedOf(first, type), storedOf(last, type)];
  const marks = markKeys.map((key) => storedOf(key, type));
  const starts = edges.map((edge) => firstPrintingAtLeast(edge, scale.valueType));
  const toValue = valueFunction(scale);
  const binOf = (stored: number): number => {
    if (!(stored >= least && stored <= greatest) || marks.includes(stored)) return 255;
    const value = toValue(stored);
    let bin = 0;
    for (let step = 128; step > 0; step >>= 1)
      if (bin + step <= starts.length && starts[bin + step - 1] <= value) bin += step;
    return bin;
  };
  if (sampleBytes(type) > 2) {
    return (samples, bins) => {
      const stored = asSamples(samples, type);
      for (let i = 0; i < stored.length; i++) bins[i] = binOf(stored[i]);
    };
  }
  const table = Uint8Array.from({ length: 65536 }, (_, bits) => binOf(type[0] === 'i' ? (bits << 16) >> 16 : bits));
  return (samples, bins) => lookUp(asSamples(samples, type), table, bins);
}

function lookUp(stored: SampleArray, table: Uint8Array, bins: Uint8Array): void {
  for (let i = 0; i < stored.length; i++) bins[i] = table[stored[i] & 0xffff];
}
