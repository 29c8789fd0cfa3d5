// The paper's steps from binned leaves to nodes.
//
// The pyramid lists every level from the root down, so the children of entry i begin at 4i + 1. `inner` counts the
// entries above the leaves. An entry has 0 or 4 children, so one bit holds its count: bit i + 3, which keeps the bits
// of four siblings within one nibble.

/** For each nibble of sibling bits, the distance to each one's first child; negative where there is none. */
const STEPS = memory.data(256, 16);

function leastOfFour(at: usize): v128 {
  const four = v128.load(at);
  const two = i8x16.min_u(four, i32x4.shl(four, 16));
  return i32x4.shr_u(i8x16.min_u(two, i32x4.shl(two, 8)), 24);
}

function greatestOfFour(at: usize): v128 {
  const four = v128.load(at);
  const two = i8x16.max_u(four, i32x4.shl(four, 16));
  return i32x4.shr_u(i8x16.max_u(two, i32x4.shl(two, 8)), 24);
}

function pack(a: v128, b: v128, c: v128, d: v128): v128 {
  return i8x16.narrow_i16x8_u(i16x8.narrow_i32x4_u(a, b), i16x8.narrow_i32x4_u(c, d));
}

export function buildPyramid(minB: usize, maxB: usize, inner: usize): void {
  let parent = inner;
  // Sixteen parents at a time, for as long as all of their children are done.
  while (parent >= 21) {
    parent -= 16;
    const lows = minB + 4 * parent + 1;
    const highs = maxB + 4 * parent + 1;
    v128.store(
      minB + parent,
      pack(leastOfFour(lows), leastOfFour(lows + 16), leastOfFour(lows + 32), leastOfFour(lows + 48)),
    );
    v128.store(
      maxB + parent,
      pack(greatestOfFour(highs), greatestOfFour(highs + 16), greatestOfFour(highs + 32), greatestOfFour(highs + 48)),
    );
  }
  while (parent-- > 0) {
    store<u8>(minB + parent, <u8>i32x4.extract_lane(leastOfFour(minB + 4 * parent + 1), 0));
    store<u8>(maxB + parent, <u8>i32x4.extract_lane(greatestOfFour(maxB + 4 * parent + 1), 0));
  }
}

function wordCount(inner: usize): usize {
  return ((inner + 3) >> 6) + 1;
}

/** Sets the bit of each entry that spans several bins. */
export function countChildren(minB: usize, maxB: usize, inner: usize, counts: usize): void {
  const words = wordCount(inner);
  for (let i: usize = 0; i < 4 * words; i++) {
    const split = i8x16.lt_u(v128.load(minB + 16 * i - 3), v128.load(maxB + 16 * i - 3));
    store<u16>(counts + 2 * i, <u16>i8x16.bitmask(split));
  }
  const last = counts + 8 * (words - 1);
  store<u64>(counts, load<u64>(counts) & ~(<u64>7));
  store<u64>(last, load<u64>(last) & (((<u64>1) << (<u64>((inner + 3) & 63))) - 1));
}

/** Gives each word of counts the position of its first entry's first child, and returns the number of nodes. */
export function exclusiveScan(counts: usize, inner: usize, positions: usize): i32 {
  let position = 1;
  for (let word: usize = 0; word < wordCount(inner); word++) {
    store<i32>(positions + 4 * word, position);
    position += 4 * <i32>popcnt(load<u64>(counts + 8 * word));
  }
  return position;
}

/** Writes `firstChild` of the nodes that pruning keeps: the root, and the children of each entry that has any. */
export function assemble(counts: usize, positions: usize, inner: usize, nodes: i32, firstChild: usize): void {
  for (let i = 0; i < 64; i++) {
    const nibble = i >> 2;
    const bit = 1 << (i & 3);
    store<i32>(STEPS + 4 * i, nibble & bit ? 4 * popcnt(nibble & (bit - 1)) : i32.MIN_VALUE);
  }
  const none = i32x4.splat(-1);
  store<i32>(firstChild, nodes > 1 ? 1 : -1);
  let to = firstChild + 4;
  const grandparents = inner >> 2;
  for (let word: usize = 0; word < wordCount(grandparents); word++) {
    for (let bits = load<u64>(counts + 8 * word); bits; bits &= bits - 1) {
      const parent: usize = 64 * word + <usize>ctz(bits) - 3;
      if (parent >= grandparents) break;
      const child: usize = 4 * parent + 4;
      const shift = <u64>(child & 63);
      const siblings = load<u64>(counts + 8 * (child >> 6));
      const first = load<i32>(positions + 4 * (child >> 6)) + 4 * <i32>popcnt(siblings & (((<u64>1) << shift) - 1));
      const steps = v128.load(STEPS + 16 * <usize>((siblings >> shift) & 15));
      v128.store(to, i32x4.max_s(i32x4.add(i32x4.splat(first), steps), none));
      to += 16;
    }
  }
  memory.fill(to, 0xff, firstChild + 4 * nodes - to);
}

/** Copies the bins of the nodes that are kept, dropping the children of uniform quadrants. */
export function prune(minB: usize, maxB: usize, counts: usize, inner: usize, toMin: usize, toMax: usize): void {
  store<u8>(toMin, load<u8>(minB));
  store<u8>(toMax, load<u8>(maxB));
  let node: usize = 1;
  for (let word: usize = 0; word < wordCount(inner); word++) {
    for (let bits = load<u64>(counts + 8 * word); bits; bits &= bits - 1) {
      const child: usize = 4 * (64 * word + <usize>ctz(bits) - 3) + 1;
      store<u32>(toMin + node, load<u32>(minB + child));
      store<u32>(toMax + node, load<u32>(maxB + child));
      node += 4;
    }
  }
}
