// The paper's steps from binned leaves to nodes.
//
// The pyramid lists every level from the root down, so the children of entry i begin at 4i + 1. `inner` counts the
// entries above the leaves. An entry has 0 or 4 children, so one bit holds its count: bit i + 3, which keeps the bits
// of four siblings within one nibble.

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

/** The root, and four for each entry that has children. */
export function countNodes(counts: usize, inner: usize): i32 {
  let nodes = 1;
  for (let word: usize = 0; word < wordCount(inner); word++) nodes += 4 * <i32>popcnt(load<u64>(counts + 8 * word));
  return nodes;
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

/**
 * Writes `firstChild` of a pruned tree with so many levels below its root: an exclusive scan of the nodes' numbers of
 * children. It is false unless that takes exactly all of the nodes.
 */
export function assemble(minB: usize, maxB: usize, nodes: usize, levels: i32, firstChild: usize): bool {
  let node: usize = 0;
  let next: usize = 1;
  for (let level = 0; level < levels && next <= nodes; level++) {
    for (const end = next; node < end; node++) {
      const isSplit = <i32>(load<u8>(minB + node) < load<u8>(maxB + node));
      store<i32>(firstChild + 4 * node, <i32>next | (isSplit - 1));
      next += 4 * isSplit;
    }
  }
  memory.fill(firstChild + 4 * node, 0xff, 4 * (nodes - node));
  return next === nodes;
}
