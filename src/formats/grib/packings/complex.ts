// Templates 5.2 and 5.3: values in groups that each have their own least value and width, perhaps as differences.
import { damaged } from '../../common/refusals.js';
import type { Section } from '../sections/section.js';
import { BitReader } from './bits.js';

export function marksMissing(packing: Section): boolean {
  return packing.unsigned(23) > 0;
}

/** Turns differences into values, in place. Missing values take no part. */
function sumDifferences(values: Int32Array, present: Uint8Array | undefined, starts: number[], least: number): void {
  let last = 0;
  let beforeLast = 0;
  let at = 0;
  for (const start of starts) {
    while (present && at < values.length && !present[at]) at++;
    beforeLast = last;
    last = start;
    values[at++] = start;
  }
  const isSecondOrder = starts.length === 2;
  for (; at < values.length; at++) {
    if (present && !present[at]) continue;
    const value = (values[at] + least + (isSecondOrder ? 2 * last - beforeLast : last)) | 0;
    beforeLast = last;
    last = value;
    values[at] = value;
  }
}

export function unpackComplex(
  packing: Section,
  data: Uint8Array,
  count: number,
): { values: Int32Array; present?: Uint8Array } {
  const [bits, marks, groups] = [packing.unsigned(20), packing.unsigned(23), packing.unsigned(32, 4)];
  const [order, startBytes] = packing.unsigned(10, 2) === 3 ? [packing.unsigned(48), packing.unsigned(49)] : [0, 0];
  const [widthBits, lengthBits] = [packing.unsigned(37), packing.unsigned(47)];
  if (groups > count || marks > 2 || order > 2 || startBytes > 4 || Math.max(bits, widthBits, lengthBits) > 31)
    throw damaged('its complex packing has impossible sizes');
  const values = new Int32Array(count);
  const present = marks > 0 ? new Uint8Array(count).fill(1) : undefined;
  if (groups === 0) return { values, present };

  const reader = new BitReader(data);
  reader.need(order > 0 ? 8 * startBytes * (order + 1) : 0);
  const starts = Array.from({ length: order }, () => reader.read(8 * startBytes));
  const least = order > 0 && startBytes > 0 ? (reader.read(1) ? -1 : 1) * reader.read(8 * startBytes - 1) : 0;
  const [references, widths, lengths] = [bits, widthBits, lengthBits].map((width) => {
    const list = new Int32Array(groups);
    reader.fill(list, 0, groups, width);
    reader.align();
    return list;
  });

  const [leastWidth, leastLength, lengthStep] = [packing.unsigned(36), packing.unsigned(38, 4), packing.unsigned(42)];
  let at = 0;
  for (let group = 0; group < groups; group++) {
    const width = leastWidth + widths[group];
    const length = group === groups - 1 ? packing.unsigned(43, 4) : leastLength + lengthStep * lengths[group];
    const reference = references[group];
    const end = at + length;
    if (width > 31 || end > count) throw damaged('its groups of packed values do not fit its grid');
    reader.need(width * length);
    if (!present) for (; at < end; at++) values[at] = reference + reader.read(width);
    else {
      // The one or two largest numbers of a width are the marks. In a group without width, the reference is one.
      const firstMark = 2 ** (width || bits) - marks;
      for (; at < end; at++) {
        const offset = reader.read(width);
        if ((width ? offset : reference) >= firstMark) present[at] = 0;
        else values[at] = reference + offset;
      }
    }
  }
  if (at !== count) throw damaged(`its groups hold ${at} values, not ${count}`);
  if (order > 0) sumDifferences(values, present, starts, least);
  return { values, present };
}
