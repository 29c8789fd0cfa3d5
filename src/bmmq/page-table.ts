// The page table in memory, and as a tile file of version 2 stores it.
import { PAGE_CELLS } from './morton.js';

/** The words of one entry. A file of version 1 holds the same words. */
export const PAGE_ENTRY = { offset: 0, length: 1, checksum: 2, validBefore: 3, words: 4 } as const;
/** No page is longer, as planes or compressed. */
export const PAGE_BYTES_AT_MOST = 8 * PAGE_CELLS + 8192;
/** Three numbers of up to 3, 3 and 2 bytes, and a checksum. */
const STORED_ENTRY_BYTES_AT_MOST = 12;
/** A plane has a bit for every cell of a block. The table gives a page's room in planes. */
const PLANE_BYTES = 32;

export interface PageTable {
  /** An entry for each page of the covering square, in Morton order. Offsets count from the end of the head. */
  pages: Uint32Array;
  /** Each page's length as planes. Version 1 stores planes, and has none. */
  expandedLengths: Uint32Array | undefined;
  bodyBytes: number;
  valid: number;
}

export function validInPage({ pages, valid }: PageTable, page: number): number {
  const at = page * PAGE_ENTRY.words + PAGE_ENTRY.validBefore;
  return (at + PAGE_ENTRY.words < pages.length ? pages[at + PAGE_ENTRY.words] : valid) - pages[at];
}

export function encodePageTable(table: PageTable & { expandedLengths: Uint32Array }): Uint8Array {
  const { pages, expandedLengths } = table;
  const bytes = Buffer.allocUnsafe(STORED_ENTRY_BYTES_AT_MOST * expandedLengths.length);
  let at = 0;
  const put = (number: number): void => {
    let rest = number;
    for (; rest > 127; rest >>>= 7) bytes[at++] = (rest & 127) | 128;
    bytes[at++] = rest;
  };
  const word = (page: number, field: number): number => pages[page * PAGE_ENTRY.words + field];
  const isRepeat = (page: number): boolean =>
    word(page, PAGE_ENTRY.length) === word(page - 1, PAGE_ENTRY.length) &&
    (word(page, PAGE_ENTRY.length) === 0 || word(page, PAGE_ENTRY.offset) === word(page - 1, PAGE_ENTRY.offset));
  for (let page = 0; page < expandedLengths.length; ) {
    put(2 * validInPage(table, page));
    if (word(page, PAGE_ENTRY.length) > 0) {
      put(word(page, PAGE_ENTRY.length));
      put(expandedLengths[page] / PLANE_BYTES);
      at = bytes.writeUInt32LE(word(page, PAGE_ENTRY.checksum), at);
    }
    const first = ++page;
    while (page < expandedLengths.length && isRepeat(page)) page++;
    if (page > first) put(2 * (page - first) + 1);
  }
  return bytes.subarray(0, at);
}

/** Undefined unless the bytes list exactly that many pages. */
export function decodePageTable(bytes: Uint8Array, count: number): PageTable | undefined {
  const pages = new Uint32Array(count * PAGE_ENTRY.words);
  const expandedLengths = new Uint32Array(count);
  let at = 0;
  const take = (): number => {
    let number = 0;
    for (let shift = 0; shift < 21; shift += 7) {
      number |= (bytes[at] & 127) << shift;
      if (bytes[at++] < 128) break;
    }
    return number;
  };
  let [page, valid, bodyBytes] = [0, 0, 0];
  let [cells, length, expanded, checksum] = [0, 0, 0, 0];
  while (at < bytes.length) {
    const code = take();
    if (code % 2 === 0) {
      cells = code / 2;
      length = cells && take();
      expanded = cells && take() * PLANE_BYTES;
      checksum = cells && bytes[at++] | (bytes[at++] << 8) | (bytes[at++] << 16) | (bytes[at++] << 24);
      bodyBytes += length;
    }
    const end = page + (code % 2 ? code >> 1 : 1);
    if (end > count || !isPossible(cells, length, expanded)) return undefined;
    for (; page < end; page++) {
      const entry = page * PAGE_ENTRY.words;
      pages[entry + PAGE_ENTRY.offset] = bodyBytes - length;
      pages[entry + PAGE_ENTRY.length] = length;
      pages[entry + PAGE_ENTRY.checksum] = checksum;
      pages[entry + PAGE_ENTRY.validBefore] = valid;
      expandedLengths[page] = expanded;
      valid += cells;
    }
  }
  return page === count && at === bytes.length ? { pages, expandedLengths, bodyBytes, valid } : undefined;
}

function isPossible(cells: number, length: number, expanded: number): boolean {
  return cells === 0 || (cells <= PAGE_CELLS && length > 0 && Math.max(length, expanded) <= PAGE_BYTES_AT_MOST);
}
