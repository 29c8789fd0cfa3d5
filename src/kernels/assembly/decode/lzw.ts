const CLEAR: u32 = 256;
const END: u32 = 257;
/** For each code, where its string last stood in the output. The next code's entry marks its end. */
const STARTS = memory.data(4 * 4100, 16);
/** The strings of the codes below `CLEAR`. They are copied like the rest, since a branch to them cannot be predicted. */
const BYTES = memory.data(256 + 16, 16);

function fillBytes(): void {
  for (let code: usize = 0; code <= CLEAR; code++) {
    store<u8>(BYTES + code, code);
    store<u32>(code << 2, BYTES + code, STARTS);
  }
}

/** TIFF's LZW. Returns the bytes written, -1 for a bad code, or -2 if there are more than `capacity`. */
export function lzw(from: usize, length: usize, to: usize, capacity: usize): i32 {
  if (!load<u32>(STARTS)) fillBytes();
  const bitCount = u64(length) << 3;
  const limit = to + capacity;
  let position: u64 = 0;
  let out = to;
  let width: u32 = 9;
  // The code whose string starts with the one about to be written.
  let next: u32 = END + 1;
  while (position + width <= bitCount) {
    const at = from + usize(position >> 3);
    const word = bswap(load<u32>(at));
    const code = (word << u32(position & 7)) >> (32 - width);
    position += width;
    store<u32>(usize(next) << 2, out, STARTS);
    // Some writers make the end code a bit too short or too long, so a last code that cannot be right ends the data.
    const isLast = bitCount - position < 16;
    if (code - CLEAR > END - CLEAR) {
      if (code >= next) return isLast ? i32(out - to) : -1;
      const start = usize(load<u32>(usize(code) << 2, STARTS));
      const last = usize(load<u32>(usize(code) << 2, STARTS + 4)) - start - usize(code < CLEAR);
      if (last >= limit - out) return isLast ? i32(out - to) : -2;
      v128.store(out, v128.load(start));
      for (let i: usize = 16; i < last; i += 16) v128.store(out + i, v128.load(start + i));
      // The last byte may be the first one just written.
      store<u8>(out + last, load<u8>(start + last));
      out += last + 1;
    } else if (code === CLEAR) {
      width = 9;
      next = END + 1;
      continue;
    } else break;
    if (next < 4097) next++;
    if (next === u32(1) << width && width < 12) width++;
  }
  return i32(out - to);
}

/** TIFF's run-length code, with the same results as `lzw`. */
export function packBits(from: usize, length: usize, to: usize, capacity: usize): i32 {
  const end = from + length;
  let written: usize = 0;
  while (from + 1 < end) {
    const header = i32(load<i8>(from++));
    if (header === -128) continue;
    const count = usize(abs(header) + 1);
    if (written + count > capacity) return -2;
    if (header < 0) memory.fill(to + written, load<u8>(from++), count);
    else {
      if (from + count > end) return -1;
      memory.copy(to + written, from, count);
      from += count;
    }
    written += count;
  }
  return i32(written);
}
