// The layout of a page, as docs/tile-format.md gives it. K is the key type: u16, u32 or u64.

export const BLOCKS: usize = 64;
export const PLANE: usize = 32;

// Marks in a block's offset, which only pages in memory have.
/** Where its planes belong lie its packed bytes, which are shorter. */
export const PACKED: u16 = 0x8000;
/** Those have been decoded before. */
export const DECODED: u16 = 0x4000;

// Sample types, in the order of SAMPLE_TYPES.
export const INT8 = 1;
const INT16 = 3;
export const UINT32 = 4;
const INT32 = 5;
export const FLOAT32 = 6;
export const FLOAT64 = 7;

export function minAt<K>(page: usize, block: usize): usize {
  return page + block * sizeof<K>();
}

export function maxAt<K>(page: usize, block: usize): usize {
  return page + (BLOCKS + block) * sizeof<K>();
}

export function countAt<K>(page: usize, block: usize): usize {
  return page + 2 * BLOCKS * sizeof<K>() + 2 * block;
}

export function offsetAt<K>(page: usize, block: usize): usize {
  return page + 2 * BLOCKS * sizeof<K>() + 2 * (BLOCKS + block);
}

export function directoryBytes<K>(): usize {
  return 2 * BLOCKS * sizeof<K>() + 4 * BLOCKS;
}

export function planesOf<K>(page: usize, block: usize): usize {
  return page + <usize>(load<u16>(offsetAt<K>(page, block)) & (DECODED - 1)) * PLANE;
}

export function planeCount(range: u64): i32 {
  return 64 - <i32>clz<u64>(range);
}

/** The bit that moves a signed type's numbers into unsigned order. */
export function signBit(type: i32): u64 {
  if (type === INT8) return 0x80;
  if (type === INT16) return 0x8000;
  if (type === INT32 || type === FLOAT32) return 0x80000000;
  return type === FLOAT64 ? (<u64>1) << 63 : 0;
}

/** The stored number of a key. */
export function storedOf(key: u64, type: i32, sign: u64): f64 {
  if (type < FLOAT32) return <f64>(<i64>key - <i64>sign);
  const bits = key & sign ? key ^ sign : ~key;
  return type === FLOAT32 ? <f64>reinterpret<f32>(<u32>bits) : reinterpret<f64>(bits);
}

/** The even bits of a Morton index below 256, packed together. */
export function evenBits(index: usize): usize {
  const pairs = ((index & 0x55) | ((index & 0x55) >> 1)) & 0x33;
  return (pairs | (pairs >> 2)) & 0x0f;
}
