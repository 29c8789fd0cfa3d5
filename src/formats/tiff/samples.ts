import { SAMPLE_ARRAYS, type SampleType } from '../../raster/samples.js';
import type { Step } from '../chunks/plane.js';
import { halfValues, swapBytes, widenIntegers } from '../chunks/steps.js';
import { damaged, unconvertible, unsupported } from '../common/refusals.js';
import type { Directory } from './directory.js';

export interface SampleFormat {
  bits: number;
  kind: 'uint' | 'int' | 'float';
  /** What the samples are read as. */
  type: SampleType;
}

/** The shape of one decompressed tile or strip. */
export interface Rows {
  width: number;
  height: number;
  /** Samples in a cell: 1 unless bands are interleaved. */
  depth: number;
  rowBytes: number;
}

export function sampleFormat(directory: Directory): SampleFormat {
  const bits = directory.number('BitsPerSample', 1);
  const format = directory.number('SampleFormat', 1);
  if (format === 5 || format === 6) {
    throw unsupported('holds complex samples', 'gdal_translate -of COG DERIVED_SUBDATASET:AMPLITUDE:IN OUT.tif');
  }
  const varies = (tag: 'BitsPerSample' | 'SampleFormat'): boolean =>
    new Set(Array.from(directory.numbers(tag))).size > 1;
  if (varies('BitsPerSample') || varies('SampleFormat'))
    throw unconvertible('has bands of different types', 'Nor does GDAL. Write each band to a file of its own.');
  const kind = format === 3 ? 'float' : format === 2 ? 'int' : 'uint';
  const known = kind === 'float' ? [16, 32, 64].includes(bits) : Number.isInteger(bits) && bits >= 1 && bits <= 32;
  if (bits === 64) return { bits, kind, type: 'float64' };
  if (kind === 'float' && bits === 24) throw unsupported('holds 24-bit floats');
  if (!known) {
    const what = `holds ${bits}-bit ${kind === 'float' ? 'floats' : 'integers'}`;
    throw unconvertible(what, 'Nor does GDAL. Write it again with samples of 16, 32 or 64 bits.');
  }
  return { bits, kind, type: kind === 'float' ? 'float32' : `${kind}${bits <= 8 ? 8 : bits <= 16 ? 16 : 32}` };
}

function horizontalPredictor({ rowBytes, depth }: Rows, size: number): Step {
  return (work, from, length, to) => {
    const rows = Math.floor(length / rowBytes);
    work.call.accumulate(from, to, rows, rowBytes, size, size * depth);
    return rows * rowBytes;
  };
}

/** The floating-point predictor stores each row as planes of bytes, the most significant first. */
function joinBytePlanes({ rowBytes }: Rows, size: number): Step {
  const count = rowBytes / size;
  return (work, from, length, to) => {
    for (let at = 0; at < length; at += rowBytes) {
      work.call.unshuffle(from + at + rowBytes - count, -count, to + at, count, size);
    }
    return length;
  };
}

/** Samples of any width, most significant bit first, each row starting on a byte. */
function unpackBits({ width, depth, rowBytes }: Rows, { bits, kind, type }: SampleFormat): Step {
  const count = width * depth;
  const spare = 32 - bits;
  return ({ bytes, buffer }, from, length, to) => {
    const rows = Math.floor(length / rowBytes);
    const samples = new SAMPLE_ARRAYS[type](buffer, to, rows * count);
    const view = new DataView(buffer);
    for (let row = 0, out = 0; row < rows; row++) {
      for (let i = 0, at = from + row * rowBytes, shift = 0; i < count; i++) {
        const word = (view.getInt32(at) << shift) | (bytes[at + 4] >> (8 - shift));
        samples[out++] = kind === 'int' ? word >> spare : word >>> spare;
        at += (shift + bits) >> 3;
        shift = (shift + bits) & 7;
      }
    }
    return samples.byteLength;
  };
}

/** libtiff reverses 24-bit samples in big-endian files, and GDAL unpacks what it is given. */
const swapTriples: Step = ({ bytes }, from, length, to) => {
  for (let i = 0; i < length; i++) bytes[to + i] = bytes[from + i + 2 - 2 * (i % 3)];
  return length;
};

const widenHalves: Step = ({ buffer }, from, length, to) => {
  const table = halfValues();
  const halves = new Uint16Array(buffer, from, length >> 1);
  const values = new Float32Array(buffer, to, halves.length);
  for (let i = 0; i < halves.length; i++) values[i] = table[halves[i]];
  return values.byteLength;
};

/** From decompressed bytes to little-endian samples of `format.type`. */
export function sampleSteps(rows: Rows, format: SampleFormat, predictor: number, littleEndian: boolean): Step[] {
  const size = format.bits / 8;
  if (![1, 2, 4, 8].includes(size)) {
    if (predictor !== 1)
      throw unconvertible(
        `uses a predictor on ${format.bits}-bit samples`,
        'Nor does GDAL. Write it again without a predictor.',
      );
    return [...(size === 3 && !littleEndian ? [swapTriples] : []), unpackBits(rows, format)];
  }
  const steps: Step[] = [];
  if (predictor === 3) steps.push(horizontalPredictor(rows, 1), joinBytePlanes(rows, size));
  else if (!littleEndian && size > 1) steps.push(swapBytes(size));
  if (predictor === 2) steps.push(horizontalPredictor(rows, size));
  if (![1, 2, 3].includes(predictor)) throw damaged(`it names predictor ${predictor}, which does not exist`);
  if (format.kind === 'float' && size === 2) steps.push(widenHalves);
  if (format.kind !== 'float' && size === 8) steps.push(widenIntegers(format.kind === 'int'));
  return steps;
}

const FLOAT32_MAX = 3.4028234663852886e38;

/** The stored numbers that a nodata value stands for, once cast to the samples' type. */
export function castNodata(value: number, { bits, kind }: SampleFormat): number[] {
  if (Number.isNaN(value)) return [];
  if (kind !== 'float') return [Math.trunc(value)];
  if (bits === 64 || !Number.isFinite(value)) return [value];
  if (bits === 16) {
    const unit = 2 ** (Math.max(Math.floor(Math.log2(Math.abs(value))), -14) - 10);
    const rounded = Math.round(value / unit) * unit;
    return [Math.abs(rounded) > 65504 ? rounded * Infinity : rounded];
  }
  // Writers print the largest float32 with too few digits, or too many.
  const largest = Math.abs(value) >= 3.4e38 ? [Math.sign(value) * FLOAT32_MAX] : [];
  return [...new Set([Math.fround(value), ...largest])].filter(Number.isFinite);
}
