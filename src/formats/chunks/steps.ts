import { damaged } from '../common/refusals.js';
import type { Step } from './plane.js';

const CODEC_NAMES = { inflate: 'deflate', lzw: 'LZW', packBits: 'PackBits' };

export function decompress(kernel: keyof typeof CODEC_NAMES, capacity: number): Step {
  return (work, from, length, to) => {
    const written = work.call[kernel](from, length, to, capacity);
    if (written === -2) throw damaged(`a ${CODEC_NAMES[kernel]} chunk inflates past its size of ${capacity} bytes`);
    if (written < 0) throw damaged(`a chunk is not valid ${CODEC_NAMES[kernel]} data`);
    return written;
  };
}

/** Makes the step for any capacity, once the library has loaded. */
export async function loadZstd(): Promise<(capacity: number) => Step> {
  const decoder = new (await import('zstddec')).ZSTDDecoder();
  await decoder.init();
  return (capacity) => (work, from, length, to) => {
    const bytes = decoder.decode(work.bytes.subarray(from, from + length), capacity);
    if (bytes.length === 0 || bytes.length > capacity) {
      throw damaged(`a chunk is not valid zstd data, or inflates past its size of ${capacity} bytes`);
    }
    work.bytes.set(bytes, to);
    return bytes.length;
  };
}

export function swapBytes(size: number): Step {
  return (work, from, length, to) => {
    work.call.swapBytes(from, to, length, size);
    return length;
  };
}

/** Puts each of `depth` interleaved planes together, in a chunk of `chunkBytes`. */
export function separatePlanes(chunkBytes: number, depth: number, size: number): Step {
  const planeBytes = chunkBytes / depth;
  return (work, from, length, to) => {
    if (length < chunkBytes) throw damaged(`a chunk holds ${length} bytes, not ${chunkBytes}`);
    work.call.gather(from, depth * size, size, to, planeBytes, planeBytes, depth, size);
    return chunkBytes;
  };
}

let halves: Float32Array | undefined;

function halfValue(half: number): number {
  const exponent = (half >> 10) & 31;
  const fraction = half & 1023;
  const sign = half >> 15 ? -1 : 1;
  if (exponent === 31) return fraction ? Number.NaN : sign * Infinity;
  return sign * (exponent ? (1024 + fraction) * 2 ** (exponent - 25) : fraction * 2 ** -24);
}

/** The value of every float16, by its bits. */
export function halfValues(): Float32Array {
  halves ??= Float32Array.from({ length: 65536 }, (_, half) => halfValue(half));
  return halves;
}

/** 64-bit integers become float64, the type of their values. */
export function widenIntegers(signed: boolean): Step {
  return (work, from, length, to) => {
    const count = Math.floor(length / 8);
    const halves = new Uint32Array(work.buffer, from, 2 * count);
    const values = new Float64Array(work.buffer, to, count);
    for (let i = 0; i < count; i++) {
      values[i] = (signed ? halves[2 * i + 1] | 0 : halves[2 * i + 1]) * 2 ** 32 + halves[2 * i];
    }
    return count * 8;
  };
}
