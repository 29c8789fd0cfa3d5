// Decodes the bit planes of one code-block (T.800, annex D). Each pass goes through stripes of four rows, by columns.
import {
  decide,
  plainBit,
  REFINING_CONTEXTS,
  RUN_CONTEXT,
  resetContexts,
  SIGN_CONTEXTS,
  startArithmetic,
  startPlain,
  UNIFORM_CONTEXT,
} from './decisions';

/** The styles of table A.19. */
const RESETS: u32 = 2;
const IS_CAUSAL: u32 = 8;
const MARKS_PLANES: u32 = 32;
const PLANE_MARK: u32 = 0b1010;

// One word describes a stripe's column. Its first 18 bits say which coefficients are significant, in three columns and
// six rows, so that shifting it by three bits for each row brings that row's 3×3 neighbourhood to the bottom.
const SELF: u32 = 1 << 4;
const NEIGHBOURS: u32 = 0x1ff & ~SELF;
const EACH_ROW: u32 = 0b1001001001;
const COLUMN: u32 = SELF * EACH_ROW;
/** These follow, also three bits apart for each row. */
const VISITED: u32 = SELF << 14;
const REFINED: u32 = SELF << 15;

/** Both have a border of one all round. The widest block is 1024 by 4, and the tallest 4 by 1024. */
const VALUES = memory.data(4 * 1026 * 6, 16);
const COLUMNS = memory.data(4 * 1026 * 3, 16);
/** For each orientation of a band, the context of each neighbourhood. */
const SIGNIFICANCE = memory.data(4 * 512, 16);

/** Table D.1. */
function significanceContext(orientation: u32, around: u32): u32 {
  const across = popcnt(around & 0b000101000);
  const down = popcnt(around & 0b010000010);
  const diagonal = popcnt(around & 0b101000101);
  if (orientation === 3) return diagonal > 2 ? 8 : 3 * diagonal + min<u32>(across + down, diagonal === 2 ? 1 : 2);
  const along = orientation === 1 ? down : across;
  const other = orientation === 1 ? across : down;
  if (along > 0) return along === 2 ? 8 : other > 0 ? 7 : 5 + min<u32>(diagonal, 1);
  return other > 0 ? 2 + other : min<u32>(diagonal, 2);
}

for (let entry: u32 = 0; entry < 4 * 512; entry++)
  store<u8>(entry, significanceContext(entry >> 9, entry & 511), SIGNIFICANCE);

/** The bytes of a row of `VALUES`, and of a stripe of `COLUMNS`. */
let rowBytes: usize = 0;
let blockHeight: u32 = 0;
let blockStyle: u32 = 0;
let contexts: usize = 0;

/** Returns where the coefficients will be: int32s in halves of a unit, in rows of `width + 2`. */
export function startBlock(width: u32, height: u32, orientation: u32, style: u32): usize {
  rowBytes = 4 * (width + 2);
  blockHeight = height;
  blockStyle = style;
  contexts = SIGNIFICANCE + 512 * orientation;
  memory.fill(VALUES, 0, rowBytes * (height + 2));
  memory.fill(COLUMNS, 0, rowBytes * (((height + 3) >> 2) + 2));
  resetContexts();
  return VALUES + rowBytes + 4;
}

function readUniform(count: u32): u32 {
  let value: u32 = 0;
  for (let i: u32 = 0; i < count; i++) value = 2 * value + decide(UNIFORM_CONTEXT);
  return value;
}

function signOf(value: i32): i32 {
  return (value >> 31) | (-value >>> 31);
}

function mark(column: usize, bit: u32): void {
  store<u32>(column - 4, load<u32>(column - 4) | (bit << 1));
  store<u32>(column, load<u32>(column) | bit);
  store<u32>(column + 4, load<u32>(column + 4) | (bit >> 1));
}

/** Reads the sign of a coefficient that has just become significant, and tells its neighbours. */
function signify(column: usize, row: u32, at: usize, magnitude: i32, isPlain: bool): void {
  const isCausal = (blockStyle & IS_CAUSAL) !== 0;
  let isNegative: u32;
  if (isPlain) isNegative = plainBit();
  else {
    // Tables D.2 and D.3.
    const below = isCausal && row === 3 ? 0 : load<i32>(at + rowBytes);
    const across = signOf(signOf(load<i32>(at - 4)) + signOf(load<i32>(at + 4)));
    const lean = 3 * across + signOf(signOf(load<i32>(at - rowBytes)) + signOf(below));
    isNegative = inline.always(decide(SIGN_CONTEXTS + u32(abs(lean)))) ^ (u32(lean) >> 31);
  }
  store<i32>(at, (1 - 2 * i32(isNegative)) * magnitude);
  inline.always(mark(column, SELF << (3 * row)));
  if (row === 3) inline.always(mark(column + rowBytes, SELF >> 3));
  else if (row === 0 && !isCausal) inline.always(mark(column - rowBytes, SELF << 12));
}

/** The first pass of a plane: coefficients that are not yet significant, beside one that is. */
function propagate(first: usize, values: usize, rows: u32, magnitude: i32, isPlain: bool): void {
  for (let column = first, end = first + rowBytes - 8; column < end; column += 4) {
    const word = load<u32>(column);
    if (word === 0 || (word & COLUMN) === COLUMN) continue;
    for (let row: u32 = 0; row < rows; row++) {
      const around = load<u32>(column) >> (3 * row);
      if (u32((around & SELF) !== 0) | u32((around & NEIGHBOURS) === 0)) continue;
      if (isPlain ? plainBit() : inline.always(decide(load<u8>(contexts + (around & NEIGHBOURS)))))
        signify(column, row, values + row * rowBytes + (column - first), magnitude, isPlain);
      store<u32>(column, load<u32>(column) | (VISITED << (3 * row)));
    }
  }
}

/** The second: one more bit of each coefficient that was significant before this plane. */
function refine(first: usize, values: usize, half: i32, isPlain: bool): void {
  for (let column = first, end = first + rowBytes - 8; column < end; column += 4) {
    const word = load<u32>(column);
    const due = word & COLUMN & ~(word >> 14);
    if (due === 0) continue;
    for (let rest = due; rest !== 0; rest &= rest - 1) {
      const shift = ctz(rest) - 4;
      const around = word >> shift;
      const context = select<u32>(2, u32((around & NEIGHBOURS) !== 0), around & REFINED);
      const bit = isPlain ? plainBit() : inline.always(decide(REFINING_CONTEXTS + context));
      const at = values + (shift / 3) * rowBytes + (column - first);
      const value = load<i32>(at);
      store<i32>(at, value + (2 * i32(bit ^ (u32(value) >> 31)) - 1) * half);
    }
    store<u32>(column, word | (due << 15));
  }
}

/** The third: all the rest, with one decision for a column that has nothing significant near it. */
function cleanUp(first: usize, values: usize, rows: u32, magnitude: i32): void {
  const inBlock = COLUMN & ((SELF << (3 * rows)) - 1);
  for (let column = first, end = first + rowBytes - 8; column < end; column += 4) {
    const word = load<u32>(column);
    let due = inBlock & ~(word | (word >> 14));
    if (word === 0 && rows === 4) {
      if (!inline.always(decide(RUN_CONTEXT))) continue;
      const row = readUniform(2);
      signify(column, row, values + row * rowBytes + (column - first), magnitude, false);
      due &= ~((SELF << (3 * row + 1)) - 1);
    }
    for (; due !== 0; due &= due - 1) {
      const shift = ctz(due) - 4;
      if (inline.always(decide(load<u8>(contexts + ((load<u32>(column) >> shift) & NEIGHBOURS)))))
        signify(column, shift / 3, values + (shift / 3) * rowBytes + (column - first), magnitude, false);
    }
    store<u32>(column, load<u32>(column) & ~(VISITED * EACH_ROW));
  }
}

/** Decodes the passes from `pass` up to `end` of a block of `planes`. Returns false if a plane lacks its mark. */
export function decodeSegment(from: usize, pass: u32, end: u32, planes: u32, isPlain: bool): bool {
  if (isPlain) startPlain(from);
  else startArithmetic(from);
  for (; pass < end; pass++) {
    const half = i32(1) << i32(planes - 1 - (pass + 2) / 3);
    const kind = pass % 3;
    for (let top: u32 = 0; top < blockHeight; top += 4) {
      const rows = min<u32>(4, blockHeight - top);
      const columns = COLUMNS + ((top >> 2) + 1) * rowBytes + 4;
      const values = VALUES + (top + 1) * rowBytes + 4;
      if (kind === 1) propagate(columns, values, rows, 3 * half, isPlain);
      else if (kind === 2) refine(columns, values, half, isPlain);
      else cleanUp(columns, values, rows, 3 * half);
    }
    if (kind === 0 && blockStyle & MARKS_PLANES && readUniform(4) !== PLANE_MARK) return false;
    if (blockStyle & RESETS) resetContexts();
  }
  return true;
}
