// Which of a page's cells are valid, as spans: runs of them, counted along the rows. `SPANS` has the start and the end of
// each.
import { listRuns, maskToRows } from '../pages/masks';
import { BLOCKS, countAt, PLANE, planesOf } from '../pages/page';
import { readNumbers, writeNumbers } from './numbers';
import { CELLS, copyOver, fillOver, MASK, MORE_NUMBERS, NUMBERS, SPANS, setShort, shortAt, work } from './work';

/** Lists the spans of a page of planes, and returns how many there are. */
export function findSpans<K>(page: usize): usize {
  const mask = work + MASK;
  for (let block: usize = 0; block < BLOCKS; block++) {
    const count = load<u16>(countAt<K>(page, block));
    if (count % 256) copyOver(mask + block * PLANE, planesOf<K>(page, block), PLANE);
    else fillOver(mask + block * PLANE, PLANE, i8x16.splat(count ? -1 : 0));
  }
  maskToRows(mask, mask + BLOCKS * PLANE);
  return <usize>listRuns(mask + BLOCKS * PLANE, work + SPANS) / 2;
}

export function writeSpans(spans: usize, to: usize): usize {
  const ends = work + SPANS;
  for (let span: usize = 0; span < spans; span++) {
    setShort(work + NUMBERS, span, shortAt(ends, 2 * span + 1) - shortAt(ends, 2 * span));
    setShort(work + MORE_NUMBERS, span, shortAt(ends, 2 * span + 2) - shortAt(ends, 2 * span + 1));
  }
  store<u16>(to, <u16>spans);
  store<u16>(to, <u16>shortAt(ends, 0), 2);
  return writeNumbers(work + MORE_NUMBERS, spans - 1, writeNumbers(work + NUMBERS, spans, to + 4));
}

/** Their number is the first u16 at `from`. They must hold `valid` cells. */
export function readSpans(from: usize, end: usize, valid: usize): usize {
  const spans = <usize>load<u16>(from);
  let cell = <usize>load<u16>(from, 2);
  if (spans === 0 || spans > CELLS / 2) return 0;
  from = readNumbers(readNumbers(from + 4, end, spans, work + NUMBERS), end, spans - 1, work + MORE_NUMBERS);
  let total: usize = 0;
  for (let span: usize = 0; span < spans; span++) {
    const length = shortAt(work + NUMBERS, span);
    if (cell + length > CELLS) return 0;
    setShort(work + SPANS, 2 * span, cell);
    setShort(work + SPANS, 2 * span + 1, cell + length);
    total += length;
    cell += length + shortAt(work + MORE_NUMBERS, span);
  }
  return total === valid ? from : 0;
}

/** Copies the valid cells from an image to a list, or the other way. */
export function copySpans<K>(spans: usize, image: usize, list: usize, isToList: bool): void {
  for (let span: usize = 0; span < spans; span++) {
    const start = shortAt(work + SPANS, 2 * span);
    const bytes = (shortAt(work + SPANS, 2 * span + 1) - start) * sizeof<K>();
    const cells = image + start * sizeof<K>();
    inline.always(copyOver(isToList ? list : cells, isToList ? cells : list, bytes));
    list += bytes;
  }
}

/** Returns the address of a byte for each cell, which is 1 if it is valid. */
export function spansToMask(spans: usize): usize {
  const mask = work + MASK;
  memory.fill(mask, 0, CELLS);
  for (let span: usize = 0; span < spans; span++) {
    const start = shortAt(work + SPANS, 2 * span);
    const end = shortAt(work + SPANS, 2 * span + 1);
    inline.always(fillOver(mask + start, end - start, i8x16.splat(1)));
    v128.store(mask + end, i8x16.splat(0));
  }
  return mask;
}
