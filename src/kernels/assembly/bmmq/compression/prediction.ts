// Values as their differences from what their neighbours predict: the value before, and in an image also the step
// between the two above. All arithmetic wraps around, so nothing is lost.

import { packRows, unpackRows } from '../pages/groups';
import { add, lastLane, runningSums, shiftDown, shiftUp, splat, subtract } from '../pages/lanes';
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

function magnitude<K>(residual: K): i32 {
  const signed = ((<i64>residual) << (64 - 8 * sizeof<K>())) >> (64 - 8 * sizeof<K>());
  return 64 - <i32>clz(signed ^ (signed >> 63));
}

/** The row above helps where an image is smooth, and where it is noisy adds more noise. A sample of cells decides. */
export function isSmooth<K>(image: usize): bool {
  const size: usize = sizeof<K>();
  let gain = 0;
  let samples = 0;
  for (let at = image + (ROW + 1) * size; at < image + CELLS * size; at += 171 * size, samples++) {
    const step = <K>(load<K>(at) - load<K>(at - size));
    const stepAbove = <K>(load<K>(at - ROW * size) - load<K>(at - ROW * size - size));
    gain += inline.always(magnitude<K>(step)) - inline.always(magnitude<K>(<K>(step - stepAbove)));
  }
  // Pure noise loses half a bit.
  return 5 * gain > -samples;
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

/** Turns the vector of residuals at `above`, a row on, into values. Returns the sum that the next vector starts from. */
function addVector<K>(above: usize, carry: v128, isImage: bool): v128 {
  const sums = inline.always(runningSums<K>(v128.load(above, ROW * sizeof<K>())));
  const steps = inline.always(add<K>(sums, carry));
  v128.store(above, isImage ? inline.always(add<K>(steps, v128.load(above))) : steps, ROW * sizeof<K>());
  return inline.always(add<K>(carry, inline.always(lastLane<K>(sums))));
}

/** Turns residuals into values, in place. */
function addUp<K>(values: usize, bytes: usize, isImage: bool, base: K): void {
  fillMargin<K>(values, base);
  let carry = splat<K>(isImage ? 0 : <u64>base);
  const end = values - ROW * sizeof<K>() + bytes;
  for (let above = values - ROW * sizeof<K>(); above < end; above += 64) {
    carry = inline.always(addVector<K>(above, carry, isImage));
    carry = inline.always(addVector<K>(above + 16, carry, isImage));
    carry = inline.always(addVector<K>(above + 32, carry, isImage));
    carry = inline.always(addVector<K>(above + 48, carry, isImage));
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
  // Two copies, so that neither loop asks which it is.
  if (isImage) inline.always(addUp<K>(values, bytes, true, load<K>(from)));
  else inline.always(addUp<K>(values, bytes, false, load<K>(from)));
  return next;
}
