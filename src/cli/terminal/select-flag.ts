import { type Entry, namedEntry } from '../../config/entry.js';

/** `--select level=0` as the map that a pipeline file has. */
export function readSelect(select: Entry): Entry {
  const pairs = select
    .list()
    .flatMap((entry) => entry.list(','))
    .map((entry) => entry.matching(/^[^=]+=[^=]+$/, 'DIM=INDEX, such as level=0').split('='));
  return namedEntry('--select', Object.fromEntries(pairs));
}
