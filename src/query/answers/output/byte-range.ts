import type { ByteRange } from '../../../storage/store.js';

/**
 * The bytes that an HTTP Range header asks of a file. A range that starts past the end has a length of 0. Undefined
 * for a header that is malformed or asks for several ranges, which HTTP lets a server answer with the whole file.
 */
export function readByteRange(header: string | undefined, size: number): ByteRange | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/i.exec(header?.trim() ?? '') ?? [];
  if (!first && !last) return undefined;
  if (!first) return { offset: Math.max(0, size - Number(last)), length: Math.min(size, Number(last)) };
  if (last && Number(last) < Number(first)) return undefined;
  const end = last ? Math.min(size, Number(last) + 1) : size;
  return { offset: Number(first), length: Math.max(0, end - Number(first)) };
}
