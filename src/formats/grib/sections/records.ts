// Finds the fields of a GRIB2 file (WMO Manual on Codes, FM 92) without reading their data.

import type { ByteSource } from '../../common/byte-source.js';
import { damaged, tooLarge } from '../../common/refusals.js';
import { REMEDIES } from './remedies.js';
import { Section } from './section.js';

export interface Extent {
  offset: number;
  length: number;
}

/** One field. A message may hold several, which share the sections that they do not repeat. */
export interface GribRecord {
  /** Counted from 1 through the file. */
  band: number;
  discipline: number;
  identification: Section;
  /** What its producer adds in a form of its own. */
  local: Section | undefined;
  grid: Section;
  product: Section;
  packing: Section;
  /** Which cells have values. A number names one that its producer keeps elsewhere. */
  bitmap: Extent | number | undefined;
  data: Extent;
}

/** No template that is read comes near this. Longer sections end in lists that are not needed. */
const MAX_SECTION_BYTES = 4096;
const MAX_FIELDS = 100_000;
const SEARCH_BYTES = 4096;

/** Headers of bulletins and padding may lie between messages. */
function nextMessage(source: ByteSource, from: number): number | undefined {
  for (let at = from; at + 8 <= source.size; at += SEARCH_BYTES - 7) {
    const bytes = source.readUpTo(at, SEARCH_BYTES);
    for (let found = bytes.indexOf('GRIB'); found >= 0; found = bytes.indexOf('GRIB', found + 1))
      if (bytes[found + 7] === 1 || bytes[found + 7] === 2) return at + found;
  }
  return undefined;
}

function readMessage(source: ByteSource, start: number, records: GribRecord[]): number {
  const indicator = source.read(start, 16);
  const end = start + Number(indicator.readBigUInt64BE(8));
  if (end < start + 20 || source.read(end - 4, 4).toString('latin1') !== '7777')
    throw damaged(`the GRIB message at offset ${start} does not end where it says`);
  const sections: Section[] = [];
  let [bitmap, lastBitmap]: GribRecord['bitmap'][] = [];
  for (let at = start + 16; at < end - 4; ) {
    const head = source.read(at, 6);
    const [length, number] = [head.readUInt32BE(0), head[4]];
    if (length < 5 || at + length > end - 4 || number < 1 || number > 7)
      throw damaged(`the GRIB message at offset ${start} has no section at offset ${at}`);
    if (number < 6) sections[number] = new Section(source.read(at, Math.min(length, MAX_SECTION_BYTES)));
    else if (number === 6) {
      if (head[5] === 0) lastBitmap = { offset: at + 6, length: length - 6 };
      bitmap = head[5] === 255 ? undefined : ((head[5] === 0 || head[5] === 254) && lastBitmap) || head[5];
    } else {
      const [, identification, local, grid, product, packing] = sections;
      if (!identification || !grid || !product || !packing)
        throw damaged(`the GRIB message at offset ${start} lacks a section`);
      const data = { offset: at + 5, length: length - 5 };
      const band = records.length + 1;
      records.push({ band, discipline: indicator[6], identification, local, grid, product, packing, bitmap, data });
      if (band > MAX_FIELDS) throw tooLarge(`over ${MAX_FIELDS} fields`, REMEDIES.split);
    }
    at += length;
  }
  return end;
}

export function readRecords(source: ByteSource): { records: GribRecord[]; firstEditions: number } {
  const records: GribRecord[] = [];
  let firstEditions = 0;
  for (let at = nextMessage(source, 0); at !== undefined; ) {
    const indicator = source.read(at, 8);
    if (indicator[7] === 1) firstEditions++;
    at = nextMessage(
      source,
      indicator[7] === 1 ? at + Math.max(8, indicator.readUIntBE(4, 3)) : readMessage(source, at, records),
    );
  }
  return { records, firstEditions };
}
