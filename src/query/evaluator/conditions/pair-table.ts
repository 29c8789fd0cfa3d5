// A comparison of two layers, as a table from each key of one (the index) to the keys of the other that pass with it.
// Every entry is proved by the same interval arithmetic in float64 that prunes the trees, so a table is exact.
import { MAYBE, YES } from '../../plan/bounds/verdict.js';

/** Consecutive keys of a layer, and their values, which rise or fall throughout. */
export interface KeyValues {
  first: number;
  values: Float64Array;
}

/** The comparison's verdict on one value of the index, and all values of the other layer between two. */
export type PairVerdict = (index: number, oneEnd: number, otherEnd: number) => number;

export interface PairTable {
  /** The index's first key. */
  first: number;
  /** Two numbers a key: the least key of the other layer within the entry, and the complement of the greatest. */
  entries: Uint16Array;
  /**
   * Eight numbers a key, which settle a block from its extremes. The first four are maxima over the entries from this
   * key on: of an entry's two numbers, and of their complements. The last four are the same up to this key.
   */
  envelopes: Uint16Array;
  /** Whether the keys outside an entry pass, as for `!=`, in place of those within. */
  isInverted: boolean;
}

const LAST_KEY = 0xffff;
/** A layer that is named twice loosens the bounds, so that it takes several stretches to prove one answer. */
const MAX_STRETCHES = 32;
/** Bounds the time that one table can take, to some tens of milliseconds. */
const MAX_VERDICTS = 1_000_000;

/** For each key of the index: whether the other's first key passes, and the two places at which that changes. */
function findChanges(index: KeyValues, { values }: KeyValues, verdict: PairVerdict): Int32Array | undefined {
  const count = values.length;
  const changes = new Int32Array(3 * index.values.length).fill(count);
  // Each stretch ends close to where it did for the key before, so the search starts there.
  const guesses = new Int32Array(MAX_STRETCHES).fill(count - 1);
  let verdicts = 0;
  for (let key = 0; key < index.values.length; key++) {
    const value = index.values[key];
    let changed = 0;
    let before = MAYBE;
    for (let from = 0, stretch = 0; from < count; stretch++) {
      if (stretch === MAX_STRETCHES || verdicts > MAX_VERDICTS) return undefined;
      let proved = from - 1;
      let unproved = count;
      let found = MAYBE;
      for (let to = Math.max(from, guesses[stretch]), step = 1; unproved - proved > 1; step *= 2) {
        if (to <= proved || to >= unproved) to = (proved + unproved) >> 1;
        const one = verdict(value, values[from], values[to]);
        verdicts++;
        if (one === MAYBE) unproved = to;
        else {
          proved = to;
          found = one;
        }
        to += one === MAYBE ? -step : step;
      }
      // Even a single pair can be undecided, as when a divisor is zero.
      if (found === MAYBE) return undefined;
      if (from === 0) changes[3 * key] = found === YES ? 1 : 0;
      else if (found !== before) {
        if (++changed > 2) return undefined;
        changes[3 * key + changed] = from;
      }
      before = found;
      guesses[stretch] = proved;
      from = proved + 1;
    }
  }
  return changes;
}

/** Undefined if, for some key, the keys that pass (or with `isInverted` those that fail) are not consecutive. */
function entriesOf(changes: Int32Array, { first, values }: KeyValues, isInverted: boolean): Uint16Array | undefined {
  const entries = new Uint16Array((2 * changes.length) / 3).fill(LAST_KEY);
  for (let key = 0; 3 * key < changes.length; key++) {
    const startsWithin = (changes[3 * key] === 1) !== isInverted;
    if (startsWithin && changes[3 * key + 2] < values.length) return undefined;
    const start = startsWithin ? 0 : changes[3 * key + 1];
    const end = changes[3 * key + (startsWithin ? 1 : 2)];
    if (start === end) continue;
    entries[2 * key] = first + start;
    entries[2 * key + 1] = LAST_KEY - (first + end - 1);
  }
  return entries;
}

function envelopesOf(entries: Uint16Array): Uint16Array {
  const count = entries.length / 2;
  const envelopes = new Uint16Array(8 * count);
  for (let lane = 0; lane < 4; lane++) {
    const flip = lane < 2 ? 0 : LAST_KEY;
    for (let key = 0, upTo = 0, from = 0; key < count; key++) {
      const mirrored = count - 1 - key;
      from = Math.max(from, entries[2 * mirrored + (lane & 1)] ^ flip);
      upTo = Math.max(upTo, entries[2 * key + (lane & 1)] ^ flip);
      envelopes[8 * mirrored + lane] = from;
      envelopes[8 * key + 4 + lane] = upTo;
    }
  }
  return envelopes;
}

/** Undefined for a comparison that no table can hold. */
export function buildPairTable(index: KeyValues, other: KeyValues, verdict: PairVerdict): PairTable | undefined {
  const changes = findChanges(index, other, verdict);
  if (!changes) return undefined;
  for (const isInverted of [false, true]) {
    const entries = entriesOf(changes, other, isInverted);
    if (entries) return { first: index.first, entries, envelopes: envelopesOf(entries), isInverted };
  }
  return undefined;
}
