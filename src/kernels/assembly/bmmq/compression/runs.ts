// Runs of equal values, as places in a palette and lengths. The first entry is the commonest and usually a background,
// so the lengths of its runs are a list of their own.
import { splat } from '../pages/lanes';
import { readNumbers, writeNumbers } from './numbers';
import { placeOfRun } from './palette';
import { fillOver, MORE_NUMBERS, NUMBERS, RUN_ENTRIES, RUN_STARTS, setShort, shortAt, work } from './work';

/** Before the first run, so that its place is written as it is. */
const NO_PLACE: usize = 0xffff;

/** Writes the runs that `findRuns` listed. */
export function writeRuns(runs: usize, to: usize): usize {
  const numbers = work + NUMBERS;
  const others = work + MORE_NUMBERS;
  let before = NO_PLACE;
  for (let run: usize = 0; run < runs; run++) {
    // A run never has the place of the one before, so that place is skipped.
    const place = inline.always(placeOfRun(run));
    setShort(numbers, run, place - <usize>(place > before));
    before = place;
  }
  store<u16>(to, <u16>runs);
  to = writeNumbers(numbers, runs, to + 2);
  let firsts: usize = 0;
  for (let run: usize = 0; run < runs; run++) {
    const length = shortAt(work + RUN_STARTS, run + 1) - shortAt(work + RUN_STARTS, run);
    if (inline.always(placeOfRun(run))) setShort(others, run - firsts, length);
    else setShort(numbers, firsts++, length);
  }
  return writeNumbers(others, runs - firsts, writeNumbers(numbers, firsts, to));
}

export function readRuns<K>(from: usize, end: usize, palette: usize, entries: usize, count: usize, to: usize): usize {
  const runs = <usize>load<u16>(from);
  const places = work + RUN_ENTRIES;
  from = runs > count ? 0 : readNumbers(from + 2, end, runs, places);
  if (!from) return 0;
  let firsts: usize = 0;
  for (let run: usize = 0, place = NO_PLACE; run < runs; run++) {
    place = shortAt(places, run) + <usize>(shortAt(places, run) >= place);
    if (place >= entries) return 0;
    setShort(places, run, place);
    firsts += <usize>(place === 0);
  }
  from = readNumbers(readNumbers(from, end, firsts, work + NUMBERS), end, runs - firsts, work + MORE_NUMBERS);
  if (!from) return 0;
  let done: usize = 0;
  firsts = 0;
  for (let run: usize = 0; run < runs; run++) {
    const place = shortAt(places, run);
    const length = place ? shortAt(work + MORE_NUMBERS, run - firsts) : shortAt(work + NUMBERS, firsts++);
    if (done + length > count) return 0;
    const lanes = splat<K>(<u64>load<K>(palette + place * sizeof<K>()));
    inline.always(fillOver(to + done * sizeof<K>(), length * sizeof<K>(), lanes));
    done += length;
  }
  return done === count ? from : 0;
}
