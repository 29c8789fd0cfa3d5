// The parameters of STAC's item search.
import { parseTime } from '../../config/time.js';
import type { Values } from '../../query/language/parameters.js';
import { jsonObject, numberIn, numbers, type Reader, text } from '../../query/language/readers.js';

export const DEFAULT_ITEMS = 10;
/** STAC wants a larger limit lowered to the server's own, and not refused. */
export const MAX_ITEMS = 1000;

const names: Reader<string[]> = {
  read(given) {
    const items: unknown = typeof given === 'string' ? given.split(',') : given;
    const isList = Array.isArray(items) && items.length <= MAX_ITEMS && items.every((one) => typeof one === 'string');
    return isList ? items : undefined;
  },
  form: `up to ${MAX_ITEMS} names, separated by commas`,
  schema: { type: 'array', items: { type: 'string' } },
};

const DAY_MS = 86_400_000;

/** Read as times in `[from, to)`, although STAC's interval includes its end. A date stands for its whole day in UTC. */
const interval: Reader<{ from: number; to: number }> = {
  read(given) {
    const ends = typeof given === 'string' ? given.split('/') : [];
    const at = (end: string, open: number): number | undefined =>
      ends.length === 2 && /^(\.\.)?$/.test(end) ? open : parseTime(end.toUpperCase());
    if (ends.length < 1 || ends.length > 2) return undefined;
    const end = ends[ends.length - 1];
    const [from, last] = [at(ends[0], -Infinity), at(end, Infinity)];
    if (from === undefined || last === undefined) return undefined;
    const to = last + (/^\s*\d{4}-\d\d-\d\d\s*$/.test(end) ? DAY_MS : 1);
    return from < to ? { from, to } : undefined;
  },
  form: 'a time or a date, or two in order such as 2024-06-01T00:00:00Z/2024-06-02T00:00:00Z, with .. for an open end',
  schema: { type: 'string', examples: ['2019-10-27T20:00:00Z/..'] },
};

/** West, south, east and north, without the heights that STAC allows among them. */
export const flatBox = (box: number[]): number[] => (box.length === 6 ? [box[0], box[1], box[3], box[4]] : box);

const box = numbers('west,south,east,north in degrees, with south not above north', (given) => {
  const [west, south, east, north, more] = flatBox(given);
  return (
    more === undefined &&
    Math.abs(west) <= 180 &&
    Math.abs(east) <= 180 &&
    south >= -90 &&
    south <= north &&
    north <= 90
  );
});

export const ITEMS_PARAMETERS = {
  datetime: [interval, 'Keeps the scenes of one time, of one day in UTC, or of an interval with both of its ends.'],
  bbox: [box, 'Keeps the scenes whose footprints meet `west,south,east,north`.'],
  limit: [
    numberIn(1, Infinity, 'integer'),
    `The most items in a page. Default: ${DEFAULT_ITEMS}, and at most ${MAX_ITEMS}.`,
  ],
  token: [text, 'Marks the place in the `next` link of the page before.'],
} as const;

export const SEARCH_PARAMETERS = {
  collections: [names, 'The layers to search. Default: all of them.'],
  ids: [names, 'Keeps the items with these ids.'],
  intersects: [jsonObject, 'Keeps the scenes whose footprints meet a GeoJSON geometry, in place of `bbox`.'],
  ...ITEMS_PARAMETERS,
} as const;

export type Search = Values<typeof SEARCH_PARAMETERS>;
