// The time that a file gives in its attributes, for want of a time coordinate.
import type { Attributes } from '../datasets/dataset.js';
import { parseDate } from './dates.js';

/** A time; or, if one was given that cannot be read, how it was written; or neither. */
export interface StatedTime {
  time?: number;
  problem?: string;
}

/** In order of trust. A pair is a date and a clock. Each is the start of what the file covers. */
const STARTS: string[][] = [
  // The Attribute Convention for Data Discovery
  ['time_coverage_start'],
  // GPM and TRMM, where it is a line of the header
  ['FileHeader'],
  ['HDF5_GLOBAL.FileHeader'],
  ['BeginDate', 'BeginTime'],
  // NASA's EOSDIS
  ['RangeBeginningDate', 'RangeBeginningTime'],
  ['RANGEBEGINNINGDATE', 'RANGEBEGINNINGTIME'],
  // GHRSST, satpy and NWC SAF
  ['start_time'],
  ['start_date', 'start_time'],
  ['nominal_product_time'],
  // GDAL's name for when an image was taken
  ['ACQUISITIONDATETIME'],
  // Finland's radars, which date a total by its end
  ['Observation time'],
];

function written(attributes: Attributes, name: string): string | undefined {
  const text = attributes.text(name) ?? attributes.number(name)?.toString();
  return (name.endsWith('FileHeader') ? /StartGranuleDateTime=([^;\n]*)/.exec(text ?? '')?.[1] : text) || undefined;
}

/** From the first of some sets of attributes that gives a time, such as a variable's and then its file's. */
export function statedTime(sets: Attributes[]): StatedTime {
  let problem: string | undefined;
  for (const attributes of sets) {
    for (const [name, clockName] of STARTS) {
      const date = written(attributes, name);
      if (date === undefined) continue;
      const text = `${date} ${(clockName && attributes.text(clockName)) ?? ''}`.trim();
      // Four or six bare digits are as likely to be a clock or a count as a year or a month.
      const time = /^\d{1,6}$/.test(text) && name !== 'time_coverage_start' ? undefined : parseDate(text);
      if (time !== undefined) return { time };
      problem ??= `its ${name} of ${JSON.stringify(text.slice(0, 60))} is not understood`;
    }
  }
  return { problem };
}
