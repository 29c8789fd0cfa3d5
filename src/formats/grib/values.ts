// Sections 5 to 7: a field's packed integers, and the scale that makes them values.

import type { SampleType } from '../../raster/samples.js';
import type { ValueScale } from '../../raster/scale.js';
import type { ByteSource } from '../common/byte-source.js';
import { damaged, tooLarge } from '../common/refusals.js';
import type { Layout } from './grid.js';
import { unpackJpeg2000 } from './jpeg2000/decode.js';
import { BitReader, type Integers, integerArray, PADDING } from './packings/bits.js';
import { unpackCcsds } from './packings/ccsds.js';
import { marksMissing, unpackComplex } from './packings/complex.js';
import { unpackPng } from './packings/png.js';
import { unpackRunLengths } from './packings/run-lengths.js';
import type { Extent, GribRecord } from './sections/records.js';
import { notRead, REMEDIES } from './sections/remedies.js';

/** `present` is 0 where there is no value. */
export interface Unpacked {
  values: Integers;
  present?: Uint8Array;
}

const [SIMPLE, COMPLEX, DIFFERENCES, JPEG_2000, PNG, CCSDS, RUN_LENGTHS] = [0, 2, 3, 40, 41, 42, 200];
/** NCEP's numbers from before these packings were in the standard. */
const EARLY_NUMBERS: Record<number, number | undefined> = { 40000: JPEG_2000, 40010: PNG };
const OTHER_PACKINGS: Record<number, [kind: string, remedy?: string] | undefined> = {
  1: ['as matrices'],
  4: ['as IEEE floats', REMEDIES.repack],
  61: ['as logarithms', REMEDIES.repack],
  50002: ['in second-order groups', REMEDIES.repack],
};
/** A reader's position in bits must fit in 31. */
const MAX_DATA_BYTES = 2 ** 28 - 2 * PADDING;

function templateOf({ packing }: GribRecord): number {
  return EARLY_NUMBERS[packing.unsigned(10, 2)] ?? packing.unsigned(10, 2);
}

const isComplex = (record: GribRecord): boolean => [COMPLEX, DIFFERENCES].includes(templateOf(record));

export function hasGaps(record: GribRecord): boolean {
  if (record.bitmap !== undefined || templateOf(record) === RUN_LENGTHS) return true;
  return isComplex(record) && marksMissing(record.packing);
}

function floatScale(sampleType: SampleType, reference: number, binary: number, decimal: number): ValueScale {
  if (!Number.isFinite(reference) || Math.abs(binary) > 200 || Math.abs(decimal) > 100)
    throw damaged(`its values are scaled by 2^${binary} and 10^${-decimal} from ${reference}`);
  const [factor, divisor] = [Math.max(0, -decimal), Math.max(0, decimal)].map((power) => Number(`1e${power}`));
  return {
    sampleType,
    valueType: 'float64',
    scale: 2 ** binary * factor,
    offset: reference * factor,
    ...(divisor > 1 && { divisor }),
  };
}

/** A value is `(R + X · 2^E) / 10^D`. It refuses what `unpackField` would. */
export function scaleOf(record: GribRecord): ValueScale {
  const { packing, bitmap, data } = record;
  const template = templateOf(record);
  if (![SIMPLE, COMPLEX, DIFFERENCES, JPEG_2000, PNG, CCSDS, RUN_LENGTHS].includes(template)) {
    const [kind, remedy = REMEDIES.none] = OTHER_PACKINGS[template] ?? ['in another way'];
    throw notRead(`is GRIB2 packed ${kind} (template 5.${template})`, remedy);
  }
  if (typeof bitmap === 'number')
    throw notRead(`refers to GRIB bitmap ${bitmap}, kept outside the file`, REMEDIES.none);
  if (data.length > MAX_DATA_BYTES) throw tooLarge(`a field of ${data.length} bytes`, REMEDIES.cutOut);
  if (template === RUN_LENGTHS) return floatScale('uint16', 0, 0, packing.signed(17));

  const [reference, bits] = [packing.float(12), packing.unsigned(20)];
  if (bits > 32) throw notRead(`is GRIB2 packed in ${bits} bits`, REMEDIES.repack);
  const sampleType: SampleType = isComplex(record) ? 'int32' : bits <= 8 ? 'uint8' : bits <= 16 ? 'uint16' : 'uint32';
  const scale = floatScale(sampleType, reference, packing.signed(16, 2), packing.signed(18, 2));
  // A constant field is its reference as it stands, as ecCodes and NCEP's library write and read it.
  const isConstant = isComplex(record) ? packing.unsigned(32, 4) === 0 : bits === 0;
  return isConstant ? floatScale('uint8', reference, 0, 0) : scale;
}

function readPadded(source: ByteSource, { offset, length }: Extent): Buffer {
  const bytes = Buffer.alloc(length + PADDING);
  source.readInto(offset, length, bytes, 0);
  return bytes;
}

function unpack(record: GribRecord, data: Buffer, count: number): Unpacked {
  const { packing } = record;
  const template = templateOf(record);
  if (template === RUN_LENGTHS) return unpackRunLengths(packing, data, count);
  if (isComplex(record)) return unpackComplex(packing, data, count);
  const bits = packing.unsigned(20);
  if (bits === 0 || count === 0) return { values: new Uint8Array(count) };
  if (template === PNG) return { values: unpackPng(data, count) };
  if (template === CCSDS) return { values: unpackCcsds(packing, data, count) };
  if (template === JPEG_2000) return { values: unpackJpeg2000(data.subarray(0, -PADDING), count) };
  const reader = new BitReader(data);
  reader.need(count * bits);
  const values = integerArray(bits, count);
  reader.fill(values, 0, count, bits);
  return { values };
}

const alike = <T extends Integers>(array: T, length: number): T =>
  new (array.constructor as new (length: number) => T)(length);

/** Moves each value to the cell that the bitmap gives it. */
function spread({ values, present }: Unpacked, bitmap: Uint8Array, cells: number): Unpacked {
  const all = { values: alike(values, cells), present: new Uint8Array(cells) };
  let next = 0;
  for (let cell = 0; cell < cells; cell++) {
    if (!((bitmap[cell >> 3] << (cell & 7)) & 0x80)) continue;
    all.present[cell] = present ? present[next] : 1;
    all.values[cell] = values[next++];
  }
  if (next !== values.length) throw damaged(`its bitmap has ${next} cells, and there are ${values.length} values`);
  return all;
}

function inRows<T extends Integers>(points: T, { width, height, isByColumn, alternates }: Layout): T {
  const length = isByColumn ? height : width;
  for (let at = length; alternates && at < points.length; at += 2 * length) points.subarray(at, at + length).reverse();
  if (!isByColumn) return points;
  const rows = alike(points, points.length);
  for (let col = 0; col < width; col++)
    for (let row = 0; row < height; row++) rows[row * width + col] = points[col * height + row];
  return rows;
}

/** A whole field, row by row. */
export function unpackField(source: ByteSource, record: GribRecord, layout: Layout): Unpacked {
  const [cells, count, bitmap] = [
    layout.width * layout.height,
    record.packing.unsigned(6, 4),
    record.bitmap as Extent | undefined,
  ];
  if (bitmap ? count > cells || 8 * bitmap.length < cells : count !== cells)
    throw damaged(`it has ${count} values for ${cells} cells`);
  const packed = unpack(record, readPadded(source, record.data), count);
  const { values, present } = bitmap ? spread(packed, source.read(bitmap.offset, Math.ceil(cells / 8)), cells) : packed;
  return { values: inRows(values, layout), present: present && inRows(present, layout) };
}
