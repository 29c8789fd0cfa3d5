function total(lanes: v128): u64 {
  const halves = i64x2.add(i64x2.extend_low_i32x4_u(lanes), i64x2.extend_high_i32x4_u(lanes));
  return i64x2.extract_lane(halves, 0) + i64x2.extract_lane(halves, 1);
}

/** zlib's checksum: the sum of the bytes, and the sum of those running sums. */
export function adler32(from: usize, length: usize): u32 {
  const end = from + length;
  let a: u64 = 1;
  let b: u64 = 0;
  while (end - from >= 16) {
    // 16-bit lanes hold the sums of 128 vectors.
    const run = min<usize>((end - from) & ~15, 2048);
    let pairs = i16x8.splat(0);
    let odd = pairs;
    let earlier = pairs;
    for (const stop = from + run; from < stop; from += 16) {
      const bytes = v128.load(from);
      earlier = i32x4.add(earlier, i32x4.extadd_pairwise_i16x8_u(pairs));
      const high = i16x8.shr_u(bytes, 8);
      pairs = i16x8.add(pairs, i16x8.add(high, v128.and(bytes, i16x8.splat(255))));
      odd = i16x8.add(odd, high);
    }
    const even = i16x8.sub(pairs, odd);
    const weighted = i32x4.add(
      i32x4.dot_i16x8_s(even, i16x8(16, 14, 12, 10, 8, 6, 4, 2)),
      i32x4.dot_i16x8_s(odd, i16x8(15, 13, 11, 9, 7, 5, 3, 1)),
    );
    b = (b + a * run + 16 * total(earlier) + total(weighted)) % 65521;
    a = (a + total(i32x4.extadd_pairwise_i16x8_u(pairs))) % 65521;
  }
  for (; from < end; from++) {
    a += load<u8>(from);
    b += a;
  }
  return (u32(b % 65521) << 16) | u32(a % 65521);
}

/** HDF5's checksum of chunks, over big-endian words. Each half is given modulo 65535. */
export function fletcher32(from: usize, length: usize): u32 {
  let a: u64 = 0;
  let b: u64 = 0;
  for (let i: usize = 0; i < length; i += 2) {
    a += (u32(load<u8>(from + i)) << 8) | (i + 1 < length ? u32(load<u8>(from + i, 1)) : 0);
    b += a;
    if ((i & 0xffff) === 0) {
      a %= 65535;
      b %= 65535;
    }
  }
  return (u32(b % 65535) << 16) | u32(a % 65535);
}
