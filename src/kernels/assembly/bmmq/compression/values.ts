// A list of up to a page's worth of keys, in whichever coding suits it.
import { splat } from '../pages/lanes';
import { readNumbers, writeNumbers } from './numbers';
import {
  countRuns,
  findRuns,
  isPaletteSparse,
  largestPalette,
  leastBytesOfPlaces,
  placeOfRun,
  writePalette,
} from './palette';
import { isSmooth, readPredicted, writePredicted } from './prediction';
import { readRuns, writeRuns } from './runs';
import { CELLS, fillOver, INDEXES, RUN_STARTS, shortAt, TRIAL, work } from './work';

const CONSTANT = 0;
const PREDICTED_LIST = 1;
/** It holds every cell of a page, whether valid or not. */
export const PREDICTED_IMAGE = 2;
const PALETTE_RUNS = 3;
const PALETTE_NUMBERS = 4;
const PALETTE_PREDICTED = 5;

/** Writes the trial over the coding at `to`, if it takes at most so many eighths of its bytes. */
function keepShorter(to: usize, end: usize, trialEnd: usize, eighths: usize): usize {
  const length = trialEnd - (work + TRIAL);
  if (length * 8 > eighths * (end - to)) return end;
  memory.copy(to, work + TRIAL, length);
  return to + length;
}

function startPalette<K>(coding: i32): usize {
  store<u8>(work + TRIAL, <u8>coding);
  return writePalette<K>(coding !== PALETTE_PREDICTED, work + TRIAL + 1);
}

function listIndexes(runs: usize): usize {
  for (let run: usize = 0; run < runs; run++) {
    const start = shortAt(work + RUN_STARTS, run);
    const bytes = 2 * (shortAt(work + RUN_STARTS, run + 1) - start);
    inline.always(fillOver(work + INDEXES + 2 * start, bytes, i16x8.splat(<i16>inline.always(placeOfRun(run)))));
  }
  return work + INDEXES;
}

/** Palettes take several times as long to read as prediction does, so each must save more than a little. */
function tryPalettes<K>(runs: usize, count: usize, to: usize, end: usize): usize {
  if (runs * 2 <= count) end = keepShorter(to, end, writeRuns(runs, startPalette<K>(PALETTE_RUNS)), 7);
  if ((end - to) * 8 <= count) return end;
  if (isPaletteSparse()) {
    const at = startPalette<K>(PALETTE_PREDICTED);
    end = keepShorter(to, end, writePredicted<u16>(listIndexes(runs), count, count === CELLS, at), 7);
  }
  if (leastBytesOfPlaces(count) * 4 > (end - to) * 3) return end;
  const at = startPalette<K>(PALETTE_NUMBERS);
  return keepShorter(to, end, writeNumbers(listIndexes(runs), count, at), 7);
}

/** Without long runs, a palette beats so many bytes only if its places are shorter. Imagery soon shows that they are not. */
export function mostEntries<K>(bytes: usize, count: usize): usize {
  return min<usize>((<usize>1) << min<usize>((bytes * 8) / count, 16), largestPalette<K>());
}

/**
 * Writes `count` values. If they are some of a page's cells, `image` may hold the whole page with its gaps filled, and
 * is 0 otherwise.
 */
export function writeValues<K>(values: usize, count: usize, image: usize, to: usize): usize {
  const manyRuns = count / 4 + 2;
  const fewestRuns = countRuns<K>(values, count, manyRuns);
  if (fewestRuns === 1) {
    store<u8>(to, CONSTANT);
    store<K>(to, load<K>(values), 1);
    return to + 1 + sizeof<K>();
  }
  const isImage = count === CELLS && isSmooth<K>(values);
  store<u8>(to, isImage ? PREDICTED_IMAGE : PREDICTED_LIST);
  let end = writePredicted<K>(values, count, isImage, to + 1);
  if (image) {
    store<u8>(work + TRIAL, PREDICTED_IMAGE);
    end = keepShorter(to, end, writePredicted<K>(image, CELLS, true, work + TRIAL + 1), 8);
  }
  const runs = findRuns<K>(
    values,
    count,
    fewestRuns < manyRuns ? largestPalette<K>() : mostEntries<K>(end - to, count),
  );
  return runs ? tryPalettes<K>(runs, count, to, end) : end;
}

function lookUp<K>(palette: usize, entries: usize, count: usize, to: usize): bool {
  const indexes = work + INDEXES;
  for (let i: usize = 0; i < count; i++) {
    const place = shortAt(indexes, i);
    if (place >= entries) return false;
    store<K>(to + i * sizeof<K>(), load<K>(palette + place * sizeof<K>()));
  }
  return true;
}

/** Reads `count` values, or a whole page for `PREDICTED_IMAGE`. */
export function readValues<K>(from: usize, end: usize, count: usize, to: usize): usize {
  if (!from || from + 1 + sizeof<K>() > end) return 0;
  const coding = <i32>load<u8>(from++);
  if (coding === CONSTANT) {
    fillOver(to, count * sizeof<K>(), splat<K>(<u64>load<K>(from)));
    return from + sizeof<K>();
  }
  if (coding === PREDICTED_LIST) return readPredicted<K>(from, end, count, false, to);
  if (coding === PREDICTED_IMAGE) return readPredicted<K>(from, end, CELLS, true, to);
  const entries = <usize>load<u16>(from);
  const palette = from + 2;
  from = palette + entries * sizeof<K>();
  if (from > end || coding > PALETTE_PREDICTED) return 0;
  if (coding === PALETTE_RUNS) return readRuns<K>(from, end, palette, entries, count, to);
  from =
    coding === PALETTE_NUMBERS
      ? readNumbers(from, end, count, work + INDEXES)
      : readPredicted<u16>(from, end, count, count === CELLS, work + INDEXES);
  return from && lookUp<K>(palette, entries, count, to) ? from : 0;
}
