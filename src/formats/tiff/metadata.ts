// GDAL's metadata in a TIFF: items for the whole file, and items for each band.
import { Attributes } from '../datasets/dataset.js';
import { type StatedTime, statedTime } from '../times/stated-time.js';
import type { Directory } from './directory.js';
import { unescapeXml } from './sidecars.js';

export interface Item {
  name: string;
  text: string;
  /** Counted from 0. */
  band?: number;
  /** What GDAL itself takes it for, such as `scale`. */
  role?: string;
  unit?: string;
}

function parseItems(xml: string): Item[] {
  return [...xml.matchAll(/<Item\b([^<>]*)>([^<]*)</g)].map(([, attributes, text]) => {
    const [name = '', sample, role, unit] = ['name', 'sample', 'role', 'unit'].map(
      (key) => new RegExp(`\\b${key}=(["'])(.*?)\\1`).exec(attributes)?.[2],
    );
    // GDAL escapes the text twice.
    const plain = unescapeXml(unescapeXml(text)).trim();
    return { name, text: plain, band: sample ? Number(sample) : undefined, role: role?.toLowerCase(), unit };
  });
}

/** Some writers hand GDAL the XML itself, which it then keeps as the text of one item. */
export function readItems(directory: Directory): Item[] {
  return parseItems(directory.text('GDAL_METADATA') ?? '').flatMap((item) =>
    item.name === 'GDAL_METADATA' ? parseItems(item.text) : [item],
  );
}

/** The items that GDAL applies to bands, keyed like `0 scale`. */
export function bandItems(items: Item[]): Map<string, string> {
  return new Map(
    items.flatMap(({ band, role, text }) => (role && band !== undefined ? [[`${band} ${role}`, text]] : [])),
  );
}

/** GDAL carries a NetCDF file's attributes over when it converts one. */
export function timeOf(items: Item[]): StatedTime {
  const texts = new Map(items.map(({ name, text }) => [name.replace(/^NC_GLOBAL#/, ''), text]));
  // A step that was taken from a longer file is not at that file's start.
  const isStep =
    [...texts.keys()].some((name) => name.startsWith('NETCDF_DIM_')) && !/^G\d\d$/.test(texts.get('platform_ID') ?? '');
  return isStep ? {} : statedTime([new Attributes((name) => texts.get(name))]);
}
