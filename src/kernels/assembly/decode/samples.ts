// Sizes and steps are in bytes. Functions that write in order may overrun their output by less than 64 bytes.

function low8(a: v128, b: v128): v128 {
  return i8x16.shuffle(a, b, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
}

function high8(a: v128, b: v128): v128 {
  return i8x16.shuffle(a, b, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31);
}

function storePairs(to: usize, a: v128, b: v128): void {
  v128.store(to, v128.shuffle<u16>(a, b, 0, 8, 1, 9, 2, 10, 3, 11));
  v128.store(to, v128.shuffle<u16>(a, b, 4, 12, 5, 13, 6, 14, 7, 15), 16);
}

/** Joins `size` planes of `count` bytes into samples. `planeStep`, from each plane to the next, may be negative. */
export function unshuffle(from: usize, planeStep: isize, to: usize, count: usize, size: usize): void {
  const step = usize(planeStep);
  if (size === 2) {
    for (let i: usize = 0; i < count; i += 16) {
      const a = v128.load(from + i);
      const b = v128.load(from + step + i);
      v128.store(to + 2 * i, inline.always(low8(a, b)));
      v128.store(to + 2 * i, inline.always(high8(a, b)), 16);
    }
  } else if (size === 4) {
    for (let i: usize = 0; i < count; i += 16) {
      const a = v128.load(from + i);
      const b = v128.load(from + step + i);
      const c = v128.load(from + 2 * step + i);
      const d = v128.load(from + 3 * step + i);
      inline.always(storePairs(to + 4 * i, low8(a, b), low8(c, d)));
      inline.always(storePairs(to + 4 * i + 32, high8(a, b), high8(c, d)));
    }
  } else {
    for (let i: usize = 0; i < count; i++) {
      for (let byte: usize = 0; byte < size; byte++) store<u8>(to++, load<u8>(from + byte * step + i));
    }
  }
}

/** Reverses the bytes of each sample. */
export function swapBytes(from: usize, to: usize, length: usize, size: usize): void {
  const order = v128.xor(i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15), i8x16.splat(i8(size - 1)));
  for (let i: usize = 0; i < length; i += 16) v128.store(to + i, i8x16.swizzle(v128.load(from + i), order));
}

function accumulateNeighbours<T>(from: usize, to: usize, length: usize): void {
  const zero = i8x16.splat(0);
  let carry = zero;
  for (let i: usize = 0; i < length; i += 16) {
    let x = v128.load(from + i);
    if (sizeof<T>() === 1) x = v128.add<T>(x, i64x2.shl(x, 8));
    if (sizeof<T>() <= 2) x = v128.add<T>(x, i64x2.shl(x, 16));
    x = v128.add<T>(x, i64x2.shl(x, 32));
    // Each half is summed; the upper still lacks the total of the lower.
    if (sizeof<T>() === 1) {
      x = v128.add<T>(x, i8x16.shuffle(x, zero, 16, 16, 16, 16, 16, 16, 16, 16, 7, 7, 7, 7, 7, 7, 7, 7));
      x = v128.add<T>(x, carry);
      carry = i8x16.shuffle(x, x, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15);
    } else if (sizeof<T>() === 2) {
      x = v128.add<T>(v128.add<T>(x, v128.shuffle<u16>(x, zero, 8, 8, 8, 8, 3, 3, 3, 3)), carry);
      carry = v128.shuffle<u16>(x, x, 7, 7, 7, 7, 7, 7, 7, 7);
    } else {
      x = v128.add<T>(v128.add<T>(x, v128.shuffle<u32>(x, zero, 4, 4, 1, 1)), carry);
      carry = v128.shuffle<u32>(x, x, 3, 3, 3, 3);
    }
    v128.store(to + i, x);
  }
}

function accumulateApart<T>(from: usize, to: usize, length: usize, step: usize): void {
  memory.copy(to, from, step);
  for (let i = step; i < length; i += sizeof<T>()) store<T>(to + i, load<T>(from + i) + load<T>(to + i - step));
}

/** Undoes horizontal differencing in each row: a sample is added to the one `step` bytes before it. */
export function accumulate(from: usize, to: usize, rows: usize, rowBytes: usize, size: usize, step: usize): void {
  for (let row: usize = 0; row < rows; row++, from += rowBytes, to += rowBytes) {
    if (size === 8) accumulateApart<u64>(from, to, rowBytes, step);
    else if (step === size) {
      if (size === 1) accumulateNeighbours<u8>(from, to, rowBytes);
      else if (size === 2) accumulateNeighbours<u16>(from, to, rowBytes);
      else accumulateNeighbours<u32>(from, to, rowBytes);
    } else if (size === 1) accumulateApart<u8>(from, to, rowBytes, step);
    else if (size === 2) accumulateApart<u16>(from, to, rowBytes, step);
    else accumulateApart<u32>(from, to, rowBytes, step);
  }
}

function gatherRow<T>(from: usize, step: usize, to: usize, end: usize): void {
  for (; to < end; to += sizeof<T>(), from += step) store<T>(to, load<T>(from));
}

/** Copies a rectangle of samples, which may lie apart, into rows. Writes nothing outside it. */
export function gather(
  from: usize,
  colStep: usize,
  rowStep: usize,
  to: usize,
  toStep: usize,
  rowBytes: usize,
  rows: usize,
  size: usize,
): void {
  for (let row: usize = 0; row < rows; row++, from += rowStep, to += toStep) {
    if (colStep === size && rowBytes >= 16) {
      const last = rowBytes - 16;
      for (let i: usize = 0; i < last; i += 16) v128.store(to + i, v128.load(from + i));
      v128.store(to + last, v128.load(from + last));
    } else if (size === 1) gatherRow<u8>(from, colStep, to, to + rowBytes);
    else if (size === 2) gatherRow<u16>(from, colStep, to, to + rowBytes);
    else if (size === 4) gatherRow<u32>(from, colStep, to, to + rowBytes);
    else gatherRow<u64>(from, colStep, to, to + rowBytes);
  }
}

/** Fills a rectangle with the sample at `from`. Writes nothing outside it. */
export function fillRows(from: usize, to: usize, toStep: usize, rowBytes: usize, rows: usize, size: usize): void {
  gather(from, 0, 0, to, 0, rowBytes, 1, size);
  gather(to, size, 0, to + toStep, toStep, rowBytes, rows - 1, size);
}
