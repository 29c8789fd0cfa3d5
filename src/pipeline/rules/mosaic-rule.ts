import type { Entry } from '../../config/entry.js';

/** Both may be left out for GOES sectorized tiles, which declare their own. Plain JSON. */
export interface MosaicRule {
  /** West, south, east and north, in the parts' own coordinates. */
  bounds?: number[];
  parts?: number;
}

export function readMosaicRule(entry: Entry): MosaicRule | undefined {
  if (!entry.isMap) return entry.boolean() ? {} : undefined;
  const keys = entry.map(['bounds', 'parts']);
  const bounds = keys.bounds?.list(',').map((item) => item.number());
  if (bounds && !(bounds.length === 4 && bounds[0] < bounds[2] && bounds[1] < bounds[3])) {
    keys.bounds?.expected('west, south, east and north in the coordinates of the files');
  }
  if (bounds && !keys.parts) entry.fail('has bounds but not parts. Add how many objects make a whole scene.');
  return { bounds, parts: keys.parts?.integer(1) };
}
