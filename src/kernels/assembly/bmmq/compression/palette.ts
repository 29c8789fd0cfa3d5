// Finding the runs of a list of values, and its distinct values if they are few.
import { equal, laneBits } from '../pages/lanes';
import { FOUND, HASHED, MAX_ENTRIES, ORDER, PLACES, RUN_ENTRIES, RUN_STARTS, setShort, shortAt, work } from './work';

/** Floats that were rounded to decimals repeat a few thousand values. Integers have no need of so many. */
export function largestPalette<K>(): usize {
  return sizeof<K>() === 2 ? 256 : MAX_ENTRIES;
}

/** A bit for each value of the vector after `at` that equals the one before it. */
function sameAt<K>(at: usize): u32 {
  return inline.always(laneBits<K>(inline.always(equal<K>(v128.load(at), v128.load(at, sizeof<K>())))));
}

/** Whether the 64 bytes of values from this one on all equal the one before them. Flags and masks mostly do. */
function isUnchanged<K>(values: usize, first: usize): bool {
  const at = values + (first - 1) * sizeof<K>();
  const a = v128.xor(v128.load(at), v128.load(at, sizeof<K>()));
  const b = v128.xor(v128.load(at, 16), v128.load(at, 16 + sizeof<K>()));
  const c = v128.xor(v128.load(at, 32), v128.load(at, 32 + sizeof<K>()));
  const d = v128.xor(v128.load(at, 48), v128.load(at, 48 + sizeof<K>()));
  return !v128.any_true(v128.or(v128.or(a, b), v128.or(c, d)));
}

/** A bit for each of those values that differs from the one before it, and lies within the list. */
function changesIn<K>(values: usize, first: usize, count: usize): u32 {
  if (inline.always(isUnchanged<K>(values, first))) return 0;
  const lanes: usize = 16 / sizeof<K>();
  const at = values + (first - 1) * sizeof<K>();
  const same =
    inline.always(sameAt<K>(at)) |
    (inline.always(sameAt<K>(at + 16)) << (<u32>lanes)) |
    (inline.always(sameAt<K>(at + 32)) << (<u32>(2 * lanes))) |
    (inline.always(sameAt<K>(at + 48)) << (<u32>(3 * lanes)));
  return ~same & (u32.MAX_VALUE >> <u32>(32 - min<usize>(count - first, 4 * lanes)));
}

/** Stops counting once there are `enough`. */
export function countRuns<K>(values: usize, count: usize, enough: usize): usize {
  let runs: usize = 1;
  for (let first: usize = 1; first < count && runs < enough; first += 64 / sizeof<K>())
    runs += popcnt(inline.always(changesIn<K>(values, first, count)));
  return runs;
}

let entries: usize = 0;

/** Four slots for each entry, so that a search is short. */
function slotCount<K>(): usize {
  return largestPalette<K>() * 4;
}

function entryOf<K>(key: u64): usize {
  let slot = <usize>((key * 0x9e3779b97f4a7c15) >> 48) % slotCount<K>();
  for (; shortAt(work + HASHED, slot); slot = (slot + 1) % slotCount<K>()) {
    const entry = shortAt(work + HASHED, slot) - 1;
    if (load<u64>(work + FOUND + 16 * entry) === key) return entry;
  }
  if (entries < largestPalette<K>()) {
    store<u64>(work + FOUND + 16 * entries, key);
    store<u64>(work + FOUND + 16 * entries, 0, 8);
    setShort(work + HASHED, slot, entries + 1);
  }
  return entries++;
}

/** Lists where each run starts, and its entry. Returns how many runs there are, or 0 for more entries than `limit`. */
export function findRuns<K>(values: usize, count: usize, limit: usize): usize {
  const starts = work + RUN_STARTS;
  const ofRuns = work + RUN_ENTRIES;
  memory.fill(work + HASHED, 0, 2 * slotCount<K>());
  entries = 0;
  setShort(starts, 0, 0);
  setShort(ofRuns, 0, entryOf<K>(<u64>load<K>(values)));
  let runs: usize = 1;
  for (let first: usize = 1; first < count; first += 64 / sizeof<K>()) {
    for (let changes = inline.always(changesIn<K>(values, first, count)); changes; changes &= changes - 1) {
      const start = first + ctz(changes);
      setShort(starts, runs, start);
      setShort(ofRuns, runs++, inline.always(entryOf<K>(<u64>load<K>(values + start * sizeof<K>()))));
    }
    // Where hundreds of values have come and hardly any twice, the rest will be the same.
    if (entries > limit || (entries > 512 && entries * 16 > runs * 15)) return 0;
  }
  setShort(starts, runs, count);
  for (let run: usize = 0; run < runs; run++) {
    const tally = work + FOUND + 16 * shortAt(ofRuns, run) + 8;
    store<u64>(tally, load<u64>(tally) + <u64>(shortAt(starts, run + 1) - shortAt(starts, run)));
  }
  return runs;
}

/** No code for each value's entry takes fewer bytes than this. */
export function leastBytesOfPlaces(count: usize): usize {
  let bits: usize = 0;
  for (let entry: usize = 0; entry < entries; entry++) {
    const tally = <usize>load<u64>(work + FOUND + 16 * entry, 8);
    bits += tally * max<usize>(31 - clz(<u32>(count / tally)), 1);
  }
  return bits / 8;
}

/** Whether the entries take up less than half of the keys from the least to the greatest. */
export function isPaletteSparse(): bool {
  let least = u64.MAX_VALUE;
  let greatest: u64 = 0;
  for (let entry: usize = 0; entry < entries; entry++) {
    least = min(least, load<u64>(work + FOUND + 16 * entry));
    greatest = max(greatest, load<u64>(work + FOUND + 16 * entry));
  }
  return greatest - least >= <u64>entries * 2;
}

function sortKey(entry: usize, isByCount: bool): u64 {
  return isByCount ? ~load<u64>(work + FOUND + 16 * entry, 8) : load<u64>(work + FOUND + 16 * entry);
}

/** Shell's sort, whose last pass is a plain insertion sort. */
function sortEntries(isByCount: bool): void {
  for (let entry: usize = 0; entry < entries; entry++) setShort(work + ORDER, entry, entry);
  for (let gap: usize = 1093; gap > 0; gap /= 3) {
    for (let next = gap; next < entries; next++) {
      const entry = shortAt(work + ORDER, next);
      const key = inline.always(sortKey(entry, isByCount));
      let place = next;
      for (; place >= gap && inline.always(sortKey(shortAt(work + ORDER, place - gap), isByCount)) > key; place -= gap)
        setShort(work + ORDER, place, shortAt(work + ORDER, place - gap));
      setShort(work + ORDER, place, entry);
    }
  }
}

/** Writes the entries from the commonest to the rarest, or else from the least to the greatest. */
export function writePalette<K>(isByCount: bool, to: usize): usize {
  sortEntries(isByCount);
  store<u16>(to, <u16>entries);
  to += 2;
  for (let place: usize = 0; place < entries; place++) {
    setShort(work + PLACES, shortAt(work + ORDER, place), place);
    store<K>(to + place * sizeof<K>(), <K>load<u64>(work + FOUND + 16 * shortAt(work + ORDER, place)));
  }
  return to + entries * sizeof<K>();
}

export function placeOfRun(run: usize): usize {
  return shortAt(work + PLACES, shortAt(work + RUN_ENTRIES, run));
}
