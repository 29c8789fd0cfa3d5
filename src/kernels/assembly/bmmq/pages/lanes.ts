// Vector operations on lanes of keys, chosen at compile time by the key's size.

export function splat<K>(key: u64): v128 {
  if (sizeof<K>() === 2) return i16x8.splat(<i16>key);
  if (sizeof<K>() === 4) return i32x4.splat(<i32>key);
  return i64x2.splat(key);
}

export function equal<K>(a: v128, b: v128): v128 {
  if (sizeof<K>() === 2) return i16x8.eq(a, b);
  if (sizeof<K>() === 4) return i32x4.eq(a, b);
  return i64x2.eq(a, b);
}

function below64(a: v128, b: v128): v128 {
  const sign = i64x2.splat(i64.MIN_VALUE);
  return i64x2.lt_s(v128.xor(a, sign), v128.xor(b, sign));
}

export function lesser<K>(a: v128, b: v128): v128 {
  if (sizeof<K>() === 2) return i16x8.min_u(a, b);
  if (sizeof<K>() === 4) return i32x4.min_u(a, b);
  return v128.bitselect(a, b, inline.always(below64(a, b)));
}

export function greater<K>(a: v128, b: v128): v128 {
  if (sizeof<K>() === 2) return i16x8.max_u(a, b);
  if (sizeof<K>() === 4) return i32x4.max_u(a, b);
  return v128.bitselect(b, a, inline.always(below64(a, b)));
}

export function greatestLane<K>(lanes: v128): u64 {
  let v = inline.always(greater<K>(lanes, i32x4.shuffle(lanes, lanes, 2, 3, 0, 1)));
  if (sizeof<K>() === 8) return i64x2.extract_lane(v, 0);
  v = inline.always(greater<K>(v, i32x4.shuffle(v, v, 1, 0, 3, 2)));
  if (sizeof<K>() === 4) return <u64>(<u32>i32x4.extract_lane(v, 0));
  return <u64>i16x8.extract_lane_u(i16x8.max_u(v, i32x4.shr_u(v, 16)), 0);
}

export function leastLane<K>(lanes: v128): u64 {
  return <u64>(<K>~inline.always(greatestLane<K>(v128.not(lanes))));
}

export function zipLow(a: v128, b: v128): v128 {
  return i8x16.shuffle(a, b, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
}

export function zipHigh(a: v128, b: v128): v128 {
  return i8x16.shuffle(a, b, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31);
}

export function add<K>(a: v128, b: v128): v128 {
  if (sizeof<K>() === 2) return i16x8.add(a, b);
  if (sizeof<K>() === 4) return i32x4.add(a, b);
  return i64x2.add(a, b);
}

export function subtract<K>(a: v128, b: v128): v128 {
  if (sizeof<K>() === 2) return i16x8.sub(a, b);
  if (sizeof<K>() === 4) return i32x4.sub(a, b);
  return i64x2.sub(a, b);
}

export function shiftUp<K>(lanes: v128, bits: i32): v128 {
  if (sizeof<K>() === 2) return i16x8.shl(lanes, bits);
  if (sizeof<K>() === 4) return i32x4.shl(lanes, bits);
  return i64x2.shl(lanes, bits);
}

/** Keeps each lane's sign. */
export function shiftDown<K>(lanes: v128, bits: i32): v128 {
  if (sizeof<K>() === 2) return i16x8.shr_s(lanes, bits);
  if (sizeof<K>() === 4) return i32x4.shr_s(lanes, bits);
  return i64x2.shr_s(lanes, bits);
}

/** A bit for each lane that is all ones. */
export function laneBits<K>(lanes: v128): i32 {
  if (sizeof<K>() === 2) return i16x8.bitmask(lanes);
  if (sizeof<K>() === 4) return i32x4.bitmask(lanes);
  return i64x2.bitmask(lanes);
}

/** Each lane plus all the lanes before it. */
export function runningSums<K>(lanes: v128): v128 {
  const zero = i8x16.splat(0);
  if (sizeof<K>() === 2) {
    lanes = i16x8.add(lanes, i16x8.shuffle(zero, lanes, 7, 8, 9, 10, 11, 12, 13, 14));
  }
  if (sizeof<K>() <= 4) lanes = inline.always(add<K>(lanes, i32x4.shuffle(zero, lanes, 3, 4, 5, 6)));
  return inline.always(add<K>(lanes, i32x4.shuffle(zero, lanes, 2, 3, 4, 5)));
}

export function lastLane<K>(lanes: v128): v128 {
  if (sizeof<K>() === 8) return i32x4.shuffle(lanes, lanes, 2, 3, 2, 3);
  if (sizeof<K>() === 2) lanes = i16x8.shuffle(lanes, lanes, 0, 1, 2, 3, 7, 7, 7, 7);
  return i32x4.shuffle(lanes, lanes, 3, 3, 3, 3);
}
