// Between the cells of a block and its bit planes.
//
// Cell m of a block, in Morton order, is bit m % 8 of byte m / 8 of each plane. So eight vectors, the i-th holding a
// byte of the cells 8j + i, become eight half planes by transposing 8×8 bits in every lane, and the way back is the
// same. Zipping two vectors moves one bit of the vector's number into the lane's number and the lane's top bit out;
// a few rounds of it give any order wanted.
import { zipHigh, zipLow } from './lanes';
import { PLANE } from './page';

// Loaded rather than written as literals, which V8 rebuilds at every use.
const MASKS = memory.data<u8>(
  [
    15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 51, 51, 51, 51, 51, 51, 51, 51, 51, 51, 51, 51, 51,
    51, 51, 51, 85, 85, 85, 85, 85, 85, 85, 85, 85, 85, 85, 85, 85, 85, 85, 85,
  ],
  16,
);
const BYTES = memory.data(512, 64);

/** The bits that differ between `a`, shifted down, and `b`. Flipping them in both swaps them. */
function delta(a: v128, b: v128, shift: i32, mask: v128): v128 {
  return v128.and(v128.xor(i16x8.shr_u(a, shift), b), mask);
}

function flip(a: v128, bits: v128, shift: i32): v128 {
  return v128.xor(a, i16x8.shl(bits, shift));
}

/** Transposes the bits of eight vectors that lie a plane apart. */
export function transposeBits(from: usize, to: usize): void {
  let v0 = v128.load(from, 0);
  let v1 = v128.load(from, 32);
  let v2 = v128.load(from, 64);
  let v3 = v128.load(from, 96);
  let v4 = v128.load(from, 128);
  let v5 = v128.load(from, 160);
  let v6 = v128.load(from, 192);
  let v7 = v128.load(from, 224);
  let mask = v128.load(MASKS, 0);
  let bits = inline.always(delta(v0, v4, 4, mask));
  v0 = inline.always(flip(v0, bits, 4));
  v4 = v128.xor(v4, bits);
  bits = inline.always(delta(v1, v5, 4, mask));
  v1 = inline.always(flip(v1, bits, 4));
  v5 = v128.xor(v5, bits);
  bits = inline.always(delta(v2, v6, 4, mask));
  v2 = inline.always(flip(v2, bits, 4));
  v6 = v128.xor(v6, bits);
  bits = inline.always(delta(v3, v7, 4, mask));
  v3 = inline.always(flip(v3, bits, 4));
  v7 = v128.xor(v7, bits);
  mask = v128.load(MASKS, 16);
  bits = inline.always(delta(v0, v2, 2, mask));
  v0 = inline.always(flip(v0, bits, 2));
  v2 = v128.xor(v2, bits);
  bits = inline.always(delta(v1, v3, 2, mask));
  v1 = inline.always(flip(v1, bits, 2));
  v3 = v128.xor(v3, bits);
  bits = inline.always(delta(v4, v6, 2, mask));
  v4 = inline.always(flip(v4, bits, 2));
  v6 = v128.xor(v6, bits);
  bits = inline.always(delta(v5, v7, 2, mask));
  v5 = inline.always(flip(v5, bits, 2));
  v7 = v128.xor(v7, bits);
  mask = v128.load(MASKS, 32);
  bits = inline.always(delta(v0, v1, 1, mask));
  v0 = inline.always(flip(v0, bits, 1));
  v1 = v128.xor(v1, bits);
  bits = inline.always(delta(v2, v3, 1, mask));
  v2 = inline.always(flip(v2, bits, 1));
  v3 = v128.xor(v3, bits);
  bits = inline.always(delta(v4, v5, 1, mask));
  v4 = inline.always(flip(v4, bits, 1));
  v5 = v128.xor(v5, bits);
  bits = inline.always(delta(v6, v7, 1, mask));
  v6 = inline.always(flip(v6, bits, 1));
  v7 = v128.xor(v7, bits);
  v128.store(to, v0, 0);
  v128.store(to, v1, 32);
  v128.store(to, v2, 64);
  v128.store(to, v3, 96);
  v128.store(to, v4, 128);
  v128.store(to, v5, 160);
  v128.store(to, v6, 192);
  v128.store(to, v7, 224);
}

/** Sorts four alternate rows of 16-bit cells, less `base`, into the vectors of their low bytes and high bytes. */
function zOrderRows(rows: usize, step: usize, base: v128, to: usize): void {
  const a0 = i16x8.sub(v128.load(rows), base);
  const a1 = i16x8.sub(v128.load(rows, 16), base);
  const a2 = i16x8.sub(v128.load(rows + step), base);
  const a3 = i16x8.sub(v128.load(rows + step, 16), base);
  const a4 = i16x8.sub(v128.load(rows + 2 * step), base);
  const a5 = i16x8.sub(v128.load(rows + 2 * step, 16), base);
  const a6 = i16x8.sub(v128.load(rows + 3 * step), base);
  const a7 = i16x8.sub(v128.load(rows + 3 * step, 16), base);
  const b0 = inline.always(zipLow(a0, a1));
  const b1 = inline.always(zipHigh(a0, a1));
  const b2 = inline.always(zipLow(a2, a3));
  const b3 = inline.always(zipHigh(a2, a3));
  const b4 = inline.always(zipLow(a4, a5));
  const b5 = inline.always(zipHigh(a4, a5));
  const b6 = inline.always(zipLow(a6, a7));
  const b7 = inline.always(zipHigh(a6, a7));
  const c0 = inline.always(zipLow(b0, b4));
  const c4 = inline.always(zipHigh(b0, b4));
  const c1 = inline.always(zipLow(b1, b5));
  const c5 = inline.always(zipHigh(b1, b5));
  const c2 = inline.always(zipLow(b2, b6));
  const c6 = inline.always(zipHigh(b2, b6));
  const c3 = inline.always(zipLow(b3, b7));
  const c7 = inline.always(zipHigh(b3, b7));
  const d0 = inline.always(zipLow(c0, c1));
  const d1 = inline.always(zipHigh(c0, c1));
  const d2 = inline.always(zipLow(c2, c3));
  const d3 = inline.always(zipHigh(c2, c3));
  const d4 = inline.always(zipLow(c4, c5));
  const d5 = inline.always(zipHigh(c4, c5));
  const d6 = inline.always(zipLow(c6, c7));
  const d7 = inline.always(zipHigh(c6, c7));
  const e0 = inline.always(zipLow(d0, d2));
  const e2 = inline.always(zipHigh(d0, d2));
  const e1 = inline.always(zipLow(d1, d3));
  const e3 = inline.always(zipHigh(d1, d3));
  const e4 = inline.always(zipLow(d4, d6));
  const e6 = inline.always(zipHigh(d4, d6));
  const e5 = inline.always(zipLow(d5, d7));
  const e7 = inline.always(zipHigh(d5, d7));
  v128.store(to, e0, 0);
  v128.store(to, e1, 32);
  v128.store(to, e2, 256);
  v128.store(to, e3, 288);
  v128.store(to, e4, 128);
  v128.store(to, e5, 160);
  v128.store(to, e6, 384);
  v128.store(to, e7, 416);
}

/** Interleaves eight transposed vectors into the bytes of 128 cells in Morton order. */
function interleave(from: usize, keep: v128, to: usize): void {
  const a0 = v128.and(v128.load(from, 0), keep);
  const a1 = v128.and(v128.load(from, 32), keep);
  const a2 = v128.and(v128.load(from, 64), keep);
  const a3 = v128.and(v128.load(from, 96), keep);
  const a4 = v128.and(v128.load(from, 128), keep);
  const a5 = v128.and(v128.load(from, 160), keep);
  const a6 = v128.and(v128.load(from, 192), keep);
  const a7 = v128.and(v128.load(from, 224), keep);
  const b0 = inline.always(zipLow(a0, a4));
  const b4 = inline.always(zipHigh(a0, a4));
  const b1 = inline.always(zipLow(a1, a5));
  const b5 = inline.always(zipHigh(a1, a5));
  const b2 = inline.always(zipLow(a2, a6));
  const b6 = inline.always(zipHigh(a2, a6));
  const b3 = inline.always(zipLow(a3, a7));
  const b7 = inline.always(zipHigh(a3, a7));
  const c0 = inline.always(zipLow(b0, b2));
  const c2 = inline.always(zipHigh(b0, b2));
  const c1 = inline.always(zipLow(b1, b3));
  const c3 = inline.always(zipHigh(b1, b3));
  const c4 = inline.always(zipLow(b4, b6));
  const c6 = inline.always(zipHigh(b4, b6));
  const c5 = inline.always(zipLow(b5, b7));
  const c7 = inline.always(zipHigh(b5, b7));
  const d0 = inline.always(zipLow(c0, c1));
  const d1 = inline.always(zipHigh(c0, c1));
  const d2 = inline.always(zipLow(c2, c3));
  const d3 = inline.always(zipHigh(c2, c3));
  const d4 = inline.always(zipLow(c4, c5));
  const d5 = inline.always(zipHigh(c4, c5));
  const d6 = inline.always(zipLow(c6, c7));
  const d7 = inline.always(zipHigh(c6, c7));
  v128.store(to, d0, 0);
  v128.store(to, d1, 16);
  v128.store(to, d2, 32);
  v128.store(to, d3, 48);
  v128.store(to, d4, 64);
  v128.store(to, d5, 80);
  v128.store(to, d6, 96);
  v128.store(to, d7, 112);
}

/** Four vectors of bytes below 4, as one of two-bit fields. They lie two planes apart. */
function packPairs(at: usize): v128 {
  const low = v128.or(v128.load(at), i16x8.shl(v128.load(at, 64), 2));
  return v128.or(low, v128.or(i16x8.shl(v128.load(at, 128), 4), i16x8.shl(v128.load(at, 192), 6)));
}

/** As `transposeBits` for the first two planes, where all the others are zero, in a quarter of the steps. */
function transposePairs(from: usize, to: usize): void {
  const even = inline.always(packPairs(from));
  const odd = inline.always(packPairs(from + PLANE));
  const bits = inline.always(delta(even, odd, 1, v128.load(MASKS, 32)));
  v128.store(to, inline.always(flip(even, bits, 1)));
  v128.store(to, v128.xor(odd, bits), 32);
}

/** Writes the planes of 16×16 16-bit cells, less `base`, and may write up to seven more. */
export function slice(cells: usize, rowBytes: usize, base: u16, planes: i32, to: usize): void {
  const bases = i16x8.splat(base);
  for (let half: usize = 0; half < 2; half++) {
    const rows = cells + half * 8 * rowBytes;
    inline.always(zOrderRows(rows, 2 * rowBytes, bases, BYTES + half * 16));
    inline.always(zOrderRows(rows + rowBytes, 2 * rowBytes, bases, BYTES + half * 16 + 64));
  }
  inline.always(transposeBits(BYTES, to));
  inline.always(transposeBits(BYTES + 16, to + 16));
  // Nine or ten planes are common in satellite images, and more are not.
  if (planes > 10) {
    transposeBits(BYTES + 256, to + 256);
    transposeBits(BYTES + 272, to + 272);
  } else {
    inline.always(transposePairs(BYTES + 256, to + 256));
    inline.always(transposePairs(BYTES + 272, to + 272));
  }
}

/** Up to eight planes as a byte a cell, in Morton order. */
export function unslice(from: usize, planes: i32, to: usize): void {
  const wanted: i32 = (1 << min(planes, 8)) - 1;
  const keep = i8x16.splat(<i8>wanted);
  for (let half: usize = 0; half < 2; half++) {
    inline.always(transposeBits(from + half * 16, BYTES));
    inline.always(interleave(BYTES, keep, to + half * 128));
  }
}
