// Values as their differences from what their neighbours predict: the value before, and in an image also the step
// between the two above. All arithmetic wraps around, so nothing is lost.
import { add, shiftDown, shiftUp, splat, subtract } from '../pages/lanes';
import { packRows, unpackRows } from './groups';
import { CELLS, DIGITS, fillOver, RESIDUALS, ROW, SPANS, shortAt, work } from './work';

function rowsOf(count: usize): usize {
  return (count + ROW - 1) / ROW;
}

/** Gives the cells before the first, as far back as prediction looks, the value `base`. */
function fillMargin<K>(values: usize, base: K): void {
  const bytes = ROW * sizeof<K>() + 16;
  fillOver(values - bytes, bytes, splat<K>(<u64>base));
}

/** Gives each of an image's cells that is not valid the value that is predicted for it, which then costs no bits. */
export function fillGaps<K>(image: usize, spans: usize, base: K): void {
  const size: usize = sizeof<K>();
  fillMargin<K>(image, base);
  for (let span: usize = 0; span <= spans; span++) {
    let at = image + (span ? shortAt(work + SPANS, 2 * span - 1) : 0) * size;
    const end = image + (span < spans ? shortAt(work + SPANS, 2 * span) : CELLS) * size;
    const step = load<K>(at - size) - load<K>(at - size - ROW * size);
    const steps = splat<K>(<u64>step);
    for (; at + 16 <= end; at += 16) v128.store(at, add<K>(v128.load(at - ROW * size), steps));
    for (; at < end; at += size) store<K>(at, load<K>(at - ROW * size) + step);
  }
}

/** Returns the union of their bits. */
function findResiduals<K>(values: usize, bytes: usize, isImage: bool, to: usize): u64 {
  const before = values - sizeof<K>();
  const above = before - ROW * sizeof<K>();
  let union = i8x16.splat(0);
  for (let at: usize = 0; at < bytes; at += 32) {
    let a = inline.always(subtract<K>(v128.load(before + at, sizeof<K>()), v128.load(before + at)));
    let b = inline.always(subtract<K>(v128.load(before + at, 16 + sizeof<K>()), v128.load(before + at, 16)));
    if (isImage) {
      const up = above + at;
      a = inline.always(subtract<K>(inline.always(add<K>(a, v128.load(up))), v128.load(up, sizeof<K>())));
      b = inline.always(subtract<K>(inline.always(add<K>(b, v128.load(up, 16))), v128.load(up, 16 + sizeof<K>())));
    }
    v128.store(to + at, a);
    v128.store(to + at, b, 16);
    union = v128.or(union, v128.or(a, b));
  }
  let bits = <u64>(i64x2.extract_lane(union, 0) | i64x2.extract_lane(union, 1));
  if (sizeof<K>() < 8) bits |= bits >> 32;
  if (sizeof<K>() < 4) bits |= bits >> 16;
  return <u64>(<K>bits);
}

/** Puts the even 16-bit numbers first, and the odd ones after them. */
function unzip(from: usize, bytes: usize, to: usize): void {
  for (let at: usize = 0; at < bytes / 2; at += 16) {
    const a = v128.load(from + 2 * at);
    const b = v128.load(from + 2 * at, 16);
    v128.store(to + at, i16x8.shuffle(a, b, 0, 2, 4, 6, 8, 10, 12, 14));
    v128.store(to + bytes / 2 + at, i16x8.shuffle(a, b, 1, 3, 5, 7, 9, 11, 13, 15));
  }
}

function zip(from: usize, bytes: usize, to: usize): void {
  for (let at: usize = 0; at < bytes / 2; at += 16) {
    const a = v128.load(from + at);
    const b = v128.load(from + bytes / 2 + at);
    v128.store(to + 2 * at, i16x8.shuffle(a, b, 0, 8, 1, 9, 2, 10, 3, 11));
    v128.store(to + 2 * at, i16x8.shuffle(a, b, 4, 12, 5, 13, 6, 14, 7, 15), 16);
  }
}

// A wide residual is written as signed 16-bit digits, so that the high digits of a small one are zero whatever its
// sign. Adding half of each digit's range, and then flipping those bits, carries as that needs.
const HALVES: u64 = 0x8000800080008000;

/** Writes `count` values. It changes the memory around them, as far as a row each way. */
export function writePredicted<K>(values: usize, count: usize, isImage: bool, to: usize): usize {
  const size: usize = sizeof<K>();
  const bytes = rowsOf(count) * ROW * size;
  const base = load<K>(values);
  fillMargin<K>(values, base);
  fillOver(values + count * size, bytes - count * size, splat<K>(<u64>load<K>(values + (count - 1) * size)));
  let numbers = work + RESIDUALS;
  const union = findResiduals<K>(values, bytes, isImage, numbers);
  const shift = union ? <i32>ctz(union) : 0;
  const halves = i64x2.splat(HALVES);
  for (let at = numbers; (shift > 0 || size > 2) && at < numbers + bytes; at += 16)
    v128.store(at, v128.xor(add<K>(shiftDown<K>(v128.load(at), shift), halves), halves));
  if (size > 2) unzip(numbers, bytes, work + DIGITS);
  if (size === 4) numbers = work + DIGITS;
  if (size === 8) unzip(work + DIGITS, bytes, numbers);
  store<K>(to, base);
  store<u8>(to + size, <u8>shift);
  return packRows(numbers, bytes / (2 * ROW), to + size + 1);
}

/** Each lane plus all the lanes before it. */
function runningSums<K>(lanes: v128): v128 {
  const zero = i8x16.splat(0);
  if (sizeof<K>() === 2) {
    lanes = i16x8.add(lanes, i16x8.shuffle(zero, lanes, 7, 8, 9, 10, 11, 12, 13, 14));
  }
  if (sizeof<K>() <= 4) lanes = inline.always(add<K>(lanes, i32x4.shuffle(zero, lanes, 3, 4, 5, 6)));
  return inline.always(add<K>(lanes, i32x4.shuffle(zero, lanes, 2, 3, 4, 5)));
}

function lastLane<K>(lanes: v128): v128 {
  if (sizeof<K>() === 8) return i32x4.shuffle(lanes, lanes, 2, 3, 2, 3);
  if (sizeof<K>() === 2) lanes = i16x8.shuffle(lanes, lanes, 0, 1, 2, 3, 7, 7, 7, 7);
  return i32x4.shuffle(lanes, lanes, 3, 3, 3, 3);
}

/** Turns residuals into values, in place. */
function addUp<K>(values: usize, bytes: usize, isImage: bool, base: K): void {
  fillMargin<K>(values, base);
  let carry = splat<K>(isImage ? 0 : <u64>base);
  const end = values - ROW * sizeof<K>() + bytes;
  for (let above = values - ROW * sizeof<K>(); above < end; above += 32) {
    const first = inline.always(runningSums<K>(v128.load(above, ROW * sizeof<K>())));
    const second = inline.always(runningSums<K>(v128.load(above, ROW * sizeof<K>() + 16)));
    let a = inline.always(add<K>(first, carry));
    carry = inline.always(add<K>(carry, inline.always(lastLane<K>(first))));
    let b = inline.always(add<K>(second, carry));
    carry = inline.always(add<K>(carry, inline.always(lastLane<K>(second))));
    if (isImage) {
      a = inline.always(add<K>(a, v128.load(above)));
      b = inline.always(add<K>(b, v128.load(above, 16)));
    }
    v128.store(above, a, ROW * sizeof<K>());
    v128.store(above, b, ROW * sizeof<K>() + 16);
  }
}

export function readPredicted<K>(from: usize, end: usize, count: usize, isImage: bool, values: usize): usize {
  const size: usize = sizeof<K>();
  const bytes = rowsOf(count) * ROW * size;
  const shift = <i32>load<u8>(from + size);
  if (shift >= 8 * sizeof<K>()) return 0;
  const next = unpackRows(from + size + 1, end, bytes / (2 * ROW), size === 4 ? work + DIGITS : values);
  if (size === 8) zip(values, bytes, work + DIGITS);
  if (size > 2) zip(work + DIGITS, bytes, values);
  const halves = i64x2.splat(HALVES);
  for (let at = values; (shift > 0 || size > 2) && at < values + bytes; at += 16)
    v128.store(at, shiftUp<K>(subtract<K>(v128.xor(v128.load(at), halves), halves), shift));
  addUp<K>(values, bytes, isImage, load<K>(from));
  return next;
}
