// Template 5.200, which JMA uses: runs of levels, and a table of the value that each level stands for. Level 0 is missing.
import { damaged } from '../../common/refusals.js';
import type { Section } from '../sections/section.js';
import { BitReader } from './bits.js';

export function unpackRunLengths(
  packing: Section,
  data: Uint8Array,
  count: number,
): { values: Uint16Array; present: Uint8Array } {
  const [bits, highest, levels] = [packing.unsigned(12), packing.unsigned(13, 2), packing.unsigned(15, 2)];
  const base = 2 ** bits - 1 - highest;
  if (bits < 1 || bits > 31 || base < 0 || highest > levels) throw damaged('its run lengths have impossible sizes');
  const table = Array.from({ length: highest }, (_, index) => packing.unsigned(18 + 2 * index, 2));
  const [values, present] = [new Uint16Array(count), new Uint8Array(count)];
  const reader = new BitReader(data);
  // A level is one cell. The numbers above the highest level that follow it are the digits of how many more, lowest first.
  for (let at = 0, level = 0, weight = 0; at < count; ) {
    reader.need(bits);
    const number = reader.read(bits);
    const isLevel = number <= highest;
    const end = at + (isLevel ? 1 : (number - highest - 1) * weight);
    if (!(end <= count) || (at === 0 && !isLevel)) throw damaged('its run lengths do not fit its grid');
    if (isLevel) level = number;
    weight = isLevel ? 1 : weight * base;
    if (level > 0) {
      values.fill(table[level - 1], at, end);
      present.fill(1, at, end);
    }
    at = end;
  }
  return { values, present };
}
