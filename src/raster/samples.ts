/** How a number is stored. The order is the type's code in tile files and kernels. */
export const SAMPLE_TYPES = ['uint8', 'int8', 'uint16', 'int16', 'uint32', 'int32', 'float32', 'float64'] as const;
export type SampleType = (typeof SAMPLE_TYPES)[number];

export type SampleArray =
  Uint8Array | Int8Array | Uint16Array | Int16Array | Uint32Array | Int32Array | Float32Array | Float64Array;

interface SampleArrayType {
  new (buffer: ArrayBufferLike, byteOffset: number, length: number): SampleArray;
  new (length: number): SampleArray;
  readonly BYTES_PER_ELEMENT: number;
}

export const SAMPLE_ARRAYS: Readonly<Record<SampleType, SampleArrayType>> = {
  uint8: Uint8Array,
  int8: Int8Array,
  uint16: Uint16Array,
  int16: Int16Array,
  uint32: Uint32Array,
  int32: Int32Array,
  float32: Float32Array,
  float64: Float64Array,
};

export function sampleBytes(type: SampleType): number {
  return SAMPLE_ARRAYS[type].BYTES_PER_ELEMENT;
}

export function isFloat(type: SampleType): boolean {
  return type === 'float32' || type === 'float64';
}

/** The same memory, read as samples. */
export function asSamples(bytes: Uint8Array, type: SampleType): SampleArray {
  return new SAMPLE_ARRAYS[type](bytes.buffer, bytes.byteOffset, bytes.length / sampleBytes(type));
}

/** Which stored numbers mean "no data". NaN always does. A number that the sample type cannot hold marks nothing. */
export interface Nodata {
  values: number[];
  /** Inclusive limits of the valid stored numbers. */
  validMin?: number;
  validMax?: number;
}

/** Memory that a reader fills with one window: row-major, rows packed tightly, little-endian. */
export interface Cells {
  samples: Uint8Array;
  /** One byte a cell, 0 for nodata. Present only for rasters with a mask. */
  mask?: Uint8Array;
}
