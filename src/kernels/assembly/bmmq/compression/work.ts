// The arrays that compression works in. They lie in `WORK_BYTES` that the caller gives, since static data would be
// touched by every instance of the kernels.

export const CELLS: usize = 16384;
export const ROW: usize = 128;
/** The most values in a palette. */
export const MAX_ENTRIES: usize = 4096;
/** Around each array of values: prediction reads a row and a cell before the first, and vectors overrun the last. */
const MARGIN: usize = 1088;
const KEYS_BYTES: usize = 8 * CELLS + MARGIN;
const SHORTS_BYTES: usize = 2 * CELLS + MARGIN;
/** More than a page takes, as planes or compressed. */
const PAGE_BYTES: usize = 9 * CELLS;

/** A page's keys by rows. */
export const IMAGE: usize = MARGIN;
/** The keys of its valid cells alone. */
export const LIST: usize = IMAGE + KEYS_BYTES;
export const RESIDUALS: usize = LIST + KEYS_BYTES;
export const DIGITS: usize = RESIDUALS + KEYS_BYTES;
/** Each value's place in the palette. */
export const INDEXES: usize = DIGITS + KEYS_BYTES;
/** Where each run of valid cells begins and ends. */
export const SPANS: usize = INDEXES + SHORTS_BYTES;
export const RUN_STARTS: usize = SPANS + SHORTS_BYTES;
export const RUN_ENTRIES: usize = RUN_STARTS + SHORTS_BYTES;
export const NUMBERS: usize = RUN_ENTRIES + SHORTS_BYTES;
export const MORE_NUMBERS: usize = NUMBERS + SHORTS_BYTES;
export const MASK: usize = MORE_NUMBERS + SHORTS_BYTES;
/** A hash table of one more than each key's entry in the palette. */
export const HASHED: usize = MASK + SHORTS_BYTES;
/** Two u64 for each entry, in the order in which they were found: its key, and how many values have it. */
export const FOUND: usize = HASHED + SHORTS_BYTES;
/** The entries in the palette's order, and each entry's place in that. */
export const ORDER: usize = FOUND + 16 * MAX_ENTRIES;
export const PLACES: usize = ORDER + 2 * MAX_ENTRIES;
export const PLANES: usize = PLACES + 2 * MAX_ENTRIES;
/** A second coding of the same values, which is kept if it is shorter. */
export const TRIAL: usize = PLANES + PAGE_BYTES;
export const WORK_BYTES: usize = TRIAL + PAGE_BYTES;

/** The address to which the offsets above are added. */
export let work: usize = 0;

export function useWork(at: usize): void {
  work = at;
}

export function shortAt(array: usize, index: usize): usize {
  return <usize>load<u16>(array + 2 * index);
}

export function setShort(array: usize, index: usize, value: usize): void {
  store<u16>(array + 2 * index, <u16>value);
}

/** Writes at least `bytes`, and up to 15 more. For short lengths it is far quicker than `memory.fill`. */
export function fillOver(to: usize, bytes: usize, lanes: v128): void {
  for (let at: usize = 0; at < bytes; at += 16) v128.store(to + at, lanes);
}

/** Copies at least `bytes`, and up to 15 more. */
export function copyOver(to: usize, from: usize, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 16) v128.store(to + at, v128.load(from + at));
}
