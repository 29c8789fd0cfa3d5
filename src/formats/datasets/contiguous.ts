import { sampleBytes } from '../../raster/samples.js';
import { checkChunkBytes, readPlane, type Step } from '../chunks/plane.js';
import { swapBytes, widenIntegers } from '../chunks/steps.js';
import type { ByteSource } from '../common/byte-source.js';
import { type NumberType, readType, type Slab } from './dataset.js';

export const RECHUNK = 'nccopy -k nc4 -d 1 -c DIMENSION/LENGTH,... IN OUT.nc';
const PIECE_BYTES = 2 ** 20;

/** An uncompressed array in a file. */
export interface Contiguous {
  source: ByteSource;
  offset: number;
  /** Bytes from one index to the next, along each dimension. */
  strides: readonly number[];
  type: NumberType;
  littleEndian: boolean;
}

/** The strides of an array whose last dimension runs fastest. */
export function packedStrides(shape: readonly number[], size: number): number[] {
  return shape.map((_, axis) => shape.slice(axis + 1).reduce((bytes, length) => bytes * length, size));
}

/** From stored numbers to little-endian samples of `readType(type)`. */
export function numberSteps(type: NumberType, littleEndian: boolean): Step[] {
  const size = sampleBytes(readType(type));
  const steps = littleEndian || size === 1 ? [] : [swapBytes(size)];
  return type === readType(type) ? steps : [...steps, widenIntegers(type === 'int64')];
}

export function readContiguous(array: Contiguous, { at, rowAxis, colAxis, window }: Slab, target: Uint8Array): void {
  const { source, strides, type } = array;
  const size = sampleBytes(readType(type));
  const colStep = strides[colAxis] ?? size;
  const rowStep = strides[rowAxis] ?? size;
  const origin = at.reduce((offset, index, axis) => offset + index * strides[axis], array.offset);
  const steps = numberSteps(type, array.littleEndian);
  // The window is cut into pieces that are read like chunks. Records need not keep samples aligned across them.
  const chunkWidth = colStep % size === 0 ? Math.min(window.width, Math.ceil(PIECE_BYTES / colStep)) : 1;
  const chunkHeight = rowStep % size === 0 ? Math.min(window.height, Math.ceil(PIECE_BYTES / rowStep)) : 1;
  const span = (cols: number, rows: number): number => (rows - 1) * rowStep + (cols - 1) * colStep + size;
  const capacity = span(chunkWidth, chunkHeight);
  checkChunkBytes(capacity, RECHUNK);
  const chunk = (across: number, down: number): { offset: number; length: number; steps: Step[] } => {
    const [col, row] = [across * chunkWidth, down * chunkHeight];
    const length = span(Math.min(chunkWidth, window.width - col), Math.min(chunkHeight, window.height - row));
    return { offset: origin + (window.row + row) * rowStep + (window.col + col) * colStep, length, steps };
  };
  const fill = new Uint8Array(size);
  const plane = {
    source,
    chunkWidth,
    chunkHeight,
    sampleBytes: size,
    start: 0,
    colStep,
    rowStep,
    capacity,
    fill,
    chunk,
  };
  readPlane(plane, { ...window, col: 0, row: 0 }, target);
}
