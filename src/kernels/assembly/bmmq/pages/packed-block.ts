// A full block of 16-bit keys as a tile file stores it: its first key, and then each key's difference from what the
// cells to its left and above predict. A group of differences is eight cells of one row and the eight below them.
import { packRow, rowLength, unpackRow } from './groups';
import { lastLane, runningSums } from './lanes';

const RESIDUALS = memory.data(512, 64);

/** `left` and `right` are the steps from the row above. */
function storeResiduals(to: usize, left: v128, right: v128): void {
  v128.store(to, i16x8.sub(left, i16x8.shuffle(i8x16.splat(0), left, 7, 8, 9, 10, 11, 12, 13, 14)));
  v128.store(to, i16x8.sub(right, i16x8.shuffle(left, right, 7, 8, 9, 10, 11, 12, 13, 14)), 32);
}

/** Returns where it ends, and may write 16 bytes more. */
export function packBlock(keys: usize, rowBytes: usize, to: usize): usize {
  let left = v128.load16_splat(keys);
  let right = left;
  store<u16>(to, load<u16>(keys));
  for (let at = RESIDUALS; at < RESIDUALS + 512; at += 64, keys += 2 * rowBytes) {
    const upperLeft = v128.load(keys);
    const upperRight = v128.load(keys, 16);
    inline.always(storeResiduals(at, i16x8.sub(upperLeft, left), i16x8.sub(upperRight, right)));
    left = v128.load(keys + rowBytes);
    right = v128.load(keys + rowBytes, 16);
    inline.always(storeResiduals(at + 16, i16x8.sub(left, upperLeft), i16x8.sub(right, upperRight)));
  }
  return packRow(RESIDUALS + 256, packRow(RESIDUALS, to + 2));
}

export function packedLength(from: usize): usize {
  const first: usize = 2 + inline.always(rowLength(from + 2));
  return first + inline.always(rowLength(from + first));
}

/** Writes the block's keys by rows. */
export function decodeBlock(from: usize, to: usize): void {
  unpackRow(unpackRow(from + 2, RESIDUALS), RESIDUALS + 256);
  let left = v128.load16_splat(from);
  let right = left;
  for (let at = RESIDUALS; at < RESIDUALS + 512; at += 64, to += 64) {
    const upper = inline.always(runningSums<u16>(v128.load(at)));
    const lower = inline.always(runningSums<u16>(v128.load(at, 16)));
    const upperRight = i16x8.add(
      inline.always(runningSums<u16>(v128.load(at, 32))),
      inline.always(lastLane<u16>(upper)),
    );
    const lowerRight = i16x8.add(
      inline.always(runningSums<u16>(v128.load(at, 48))),
      inline.always(lastLane<u16>(lower)),
    );
    left = i16x8.add(left, upper);
    right = i16x8.add(right, upperRight);
    v128.store(to, left);
    v128.store(to, right, 16);
    left = i16x8.add(left, lower);
    right = i16x8.add(right, lowerRight);
    v128.store(to, left, 32);
    v128.store(to, right, 48);
  }
}
