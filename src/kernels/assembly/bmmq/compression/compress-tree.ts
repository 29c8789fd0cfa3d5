// A tree as a tile file of version 2 stores it: the nodes' bins alone, from which their children follow.
import { readValues, writeValues } from './values';
import { LIST, work } from './work';

/** Less than a page's worth, which would be predicted as an image. */
const LIST_LENGTH: usize = 8192;

/** Writes a byte of each node, and returns where that ends. It may write 32 bytes more. */
export function compressBytes(bytes: usize, count: usize, to: usize): usize {
  for (let first: usize = 0; first < count; first += LIST_LENGTH) {
    const length = min(count - first, LIST_LENGTH);
    for (let i: usize = 0; i < length; i += 8) v128.store(work + LIST + 2 * i, v128.load8x8_u(bytes + first + i));
    to = writeValues<u16>(work + LIST, length, 0, to);
  }
  return to;
}

/** It may write 15 bytes more. */
export function expandBytes(from: usize, end: usize, count: usize, bytes: usize): usize {
  const list = work + LIST;
  for (let first: usize = 0; first < count && from; first += LIST_LENGTH) {
    const length = min(count - first, LIST_LENGTH);
    from = readValues<u16>(from, end, length, list);
    for (let i: usize = 0; i < length; i += 16)
      v128.store(bytes + first + i, i8x16.narrow_i16x8_u(v128.load(list + 2 * i), v128.load(list + 2 * i, 16)));
  }
  return from;
}
