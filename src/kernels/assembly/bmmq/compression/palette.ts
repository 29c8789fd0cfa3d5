// Finding the runs of a list of values, and its distinct values if they are few.
import { equal, laneBits } from '../pages/lanes';
import { RUN_ENTRIES, RUN_STARTS, setShort, shortAt, work } from './work';

export const MAX_ENTRIES: usize = 256;
const SLOTS: usize = 1024;
/** A hash table of one more than each key's entry. */
const TABLE = memory.data(2 * <i32>SLOTS, 16);
/** Two u64 for each entry, in the order in which they were found: its key, and how many values have it. */
const FOUND = memory.data(16 * <i32>MAX_ENTRIES, 16);
const ORDER = memory.data(2 * <i32>MAX_ENTRIES, 16);
/** For each entry, its place in the palette that was written last. */
const PLACES = memory.data(2 * <i32>MAX_ENTRIES, 16);

/** A bit for each value of a vector that differs from the one before it. Those beyond the list's end do not count. */
function changesAt<K>(values: usize, first: usize, count: usize): i32 {
  const at = values + (first - 1) * sizeof<K>();
  const same = inline.always(laneBits<K>(inline.always(equal<K>(v128.load(at), v128.load(at, sizeof<K>())))));
  return ~same & ((1 << (<i32>min<usize>(count - first, 16 / sizeof<K>()))) - 1);
}

/** Stops counting once there are `enough`. */
export function countRuns<K>(values: usize, count: usize, enough: usize): usize {
  let runs: usize = 1;
  for (let first: usize = 1; first < count && runs < enough; first += 16 / sizeof<K>())
    runs += popcnt(inline.always(changesAt<K>(values, first, count)));
  return runs;
}

let entries: usize = 0;

function entryOf(key: u64): usize {
  let slot = <usize>((key * 0x9e3779b97f4a7c15) >> 54);
  for (; shortAt(TABLE, slot); slot = (slot + 1) % SLOTS) {
    const entry = shortAt(TABLE, slot) - 1;
    if (load<u64>(FOUND + 16 * entry) === key) return entry;
  }
  if (entries < MAX_ENTRIES) {
    store<u64>(FOUND + 16 * entries, key);
    store<u64>(FOUND + 16 * entries, 0, 8);
    setShort(TABLE, slot, entries + 1);
  }
  return entries++;
}

/** Lists where each run starts, and its entry. Returns how many runs there are, or 0 for more entries than `limit`. */
export function findRuns<K>(values: usize, count: usize, limit: usize): usize {
  const starts = work + RUN_STARTS;
  const ofRuns = work + RUN_ENTRIES;
  memory.fill(TABLE, 0, 2 * SLOTS);
  entries = 0;
  setShort(starts, 0, 0);
  setShort(ofRuns, 0, entryOf(<u64>load<K>(values)));
  let runs: usize = 1;
  for (let first: usize = 1; first < count; first += 16 / sizeof<K>()) {
    for (let changes = inline.always(changesAt<K>(values, first, count)); changes; changes &= changes - 1) {
      const start = first + ctz(changes);
      setShort(starts, runs, start);
      setShort(ofRuns, runs++, inline.always(entryOf(<u64>load<K>(values + start * sizeof<K>()))));
    }
    if (entries > limit) return 0;
  }
  setShort(starts, runs, count);
  for (let run: usize = 0; run < runs; run++) {
    const tally = FOUND + 16 * shortAt(ofRuns, run) + 8;
    store<u64>(tally, load<u64>(tally) + <u64>(shortAt(starts, run + 1) - shortAt(starts, run)));
  }
  return runs;
}

function sortKey(entry: usize, isByCount: bool): u64 {
  return isByCount ? ~load<u64>(FOUND + 16 * entry, 8) : load<u64>(FOUND + 16 * entry);
}

/** Writes the entries from the commonest to the rarest, or else from the least to the greatest. */
export function writePalette<K>(isByCount: bool, to: usize): usize {
  for (let entry: usize = 0; entry < entries; entry++) {
    const key = sortKey(entry, isByCount);
    let place = entry;
    for (; place > 0 && inline.always(sortKey(shortAt(ORDER, place - 1), isByCount)) > key; place--)
      setShort(ORDER, place, shortAt(ORDER, place - 1));
    setShort(ORDER, place, entry);
  }
  store<u8>(to++, <u8>(entries - 1));
  for (let place: usize = 0; place < entries; place++) {
    setShort(PLACES, shortAt(ORDER, place), place);
    store<K>(to + place * sizeof<K>(), <K>load<u64>(FOUND + 16 * shortAt(ORDER, place)));
  }
  return to + entries * sizeof<K>();
}

export function placeOfRun(run: usize): usize {
  return shortAt(PLACES, shortAt(work + RUN_ENTRIES, run));
}
