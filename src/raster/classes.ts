import type { CellClass } from '../api/answers.js';
import { isFloat, sampleBytes } from './samples.js';
import { isIdentity, printed, unpacker, type ValueScale } from './scale.js';

/** The value that answers give for a stored number. A negative number on an unsigned type is read as its bits. */
export function shownValue(stored: number, scale: ValueScale): number {
  const wraps = stored < 0 && scale.sampleType.startsWith('u');
  const value = unpacker(scale)(wraps ? stored + 2 ** (8 * sampleBytes(scale.sampleType)) : stored);
  return printed(scale.valueType === 'float32' ? Math.fround(value) : value, scale.valueType);
}

/** The classes of CF's `flag_meanings`, `flag_values` and `flag_masks`, or else what is wrong with them. */
export function flagClasses(text: string, values: number[], masks: number[], scale: ValueScale): CellClass[] | string {
  const count = Math.max(values.length, masks.length);
  // The conventions part meanings by blanks. Some writers use commas, and then allow blanks within a meaning.
  const meanings = [/[\s,]+/, /\s+/, /\s*[,;]\s*/]
    .map((separator) => text.split(separator).filter(Boolean))
    .find((words) => words.length === count);
  if (!meanings || [values, masks].some(({ length }) => length > 0 && length !== count)) {
    return 'flag_meanings, flag_values and flag_masks that differ in number';
  }
  const hasBits =
    isIdentity(scale) && masks.every((mask) => Number.isInteger(mask) && (mask >= 0 || !isFloat(scale.sampleType)));
  if (!values.every(Number.isFinite) || (masks.length > 0 && !hasBits)) return 'flags that do not suit its values';
  return meanings.map((meaning, index) => ({
    meaning,
    ...(values.length > 0 && { value: shownValue(values[index], scale) }),
    ...(masks.length > 0 && { mask: shownValue(masks[index], scale) }),
  }));
}

export function isInClass(cell: number, { value, mask }: CellClass): boolean {
  if (mask === undefined) return cell === value;
  // Flags may have 32 bits without a sign.
  return value === undefined ? (cell & mask) !== 0 : (cell & mask) === (value | 0);
}
