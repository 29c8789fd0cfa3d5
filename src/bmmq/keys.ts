import { isFloat, type Nodata, type SampleType, sampleBytes } from '../raster/samples.js';
import { unpacker, type ValueScale, valueFunction } from '../raster/scale.js';

/** Inclusive; empty when the first exceeds the last. */
export type KeyRange = [first: bigint, last: bigint];

const scratch = new DataView(new ArrayBuffer(8));
const SIGN_BITS: Record<SampleType, bigint> = {
  uint8: 0n,
  int8: 1n << 7n,
  uint16: 0n,
  int16: 1n << 15n,
  uint32: 0n,
  int32: 1n << 31n,
  float32: 1n << 31n,
  float64: 1n << 63n,
};

export function keyBytes(type: SampleType): number {
  return Math.max(2, sampleBytes(type));
}

/** A stored number as an unsigned integer in the same order. The type must hold the number exactly. */
export function keyOf(stored: number, type: SampleType): bigint {
  const sign = SIGN_BITS[type];
  if (!isFloat(type)) return BigInt(stored) + sign;
  if (type === 'float32') scratch.setFloat32(0, stored);
  else scratch.setFloat64(0, stored);
  const bits = type === 'float32' ? BigInt(scratch.getUint32(0)) : scratch.getBigUint64(0);
  return bits & sign ? 2n * sign - 1n - bits : bits | sign;
}

export function storedOf(key: bigint, type: SampleType): number {
  const sign = SIGN_BITS[type];
  if (!isFloat(type)) return Number(key - sign);
  const bits = key & sign ? key ^ sign : 2n * sign - 1n - key;
  if (type === 'float32') scratch.setUint32(0, Number(bits));
  else scratch.setBigUint64(0, bits);
  return type === 'float32' ? scratch.getFloat32(0) : scratch.getFloat64(0);
}

/** The next number of a type below (-1) or above (1) one that it holds. The two zeros count as one. */
export function adjacent(stored: number, type: SampleType, direction: 1 | -1): number {
  if (!isFloat(type)) return stored + direction;
  return storedOf(keyOf(stored === 0 ? direction * 0 : stored, type) + BigInt(direction), type);
}

/** The keys of a type that are numbers. */
function allKeys(type: SampleType): KeyRange {
  if (isFloat(type)) return [keyOf(-Infinity, type), keyOf(Infinity, type)];
  return [0n, (1n << BigInt(8 * sampleBytes(type))) - 1n];
}

/** The first key that passes a test which, once passed, stays passed; one past the range if none does. */
function firstKey([first, last]: KeyRange, type: SampleType, test: (stored: number) => boolean): bigint {
  let [low, high] = [first, last + 1n];
  while (low < high) {
    const middle = (low + high) >> 1n;
    if (test(storedOf(middle, type))) high = middle;
    else low = middle + 1n;
  }
  return low;
}

/** The keys that a monotone function maps into `[low, high]`. */
function keysBetween(
  keys: KeyRange,
  type: SampleType,
  map: (stored: number) => number,
  low: number,
  high: number,
): KeyRange {
  const rising = !(map(storedOf(keys[0], type)) > map(storedOf(keys[1], type)));
  return [
    firstKey(keys, type, (stored) => (rising ? map(stored) >= low : map(stored) <= high)),
    firstKey(keys, type, (stored) => (rising ? map(stored) > high : map(stored) < low)) - 1n,
  ];
}

/** The keys that have a physical value. */
export function meaningfulKeys(scale: ValueScale): KeyRange {
  const keys = allKeys(scale.sampleType);
  if (scale.calibration?.kind !== 'temperature') return keys;
  return keysBetween(keys, scale.sampleType, unpacker(scale), Number.MIN_VALUE, Infinity);
}

/** The values of consecutive 16-bit keys. */
export function keyValues(scale: ValueScale, first: number, last: number): Float64Array {
  const [toValue, least] = [valueFunction(scale), storedOf(BigInt(first), scale.sampleType)];
  return new Float64Array(last - first + 1).map((_, i) => toValue(least + i));
}

type KeyFinder = (low: number, high: number) => KeyRange;

/** The scans of a reduction share a scale and ask the same of it, and each search takes 32 conversions. */
const finders = new WeakMap<ValueScale, KeyFinder>();

/** Turns inclusive intervals of physical values into ranges of keys. */
export function keyFinder(scale: ValueScale): KeyFinder {
  const known = finders.get(scale);
  if (known) return known;
  const keys = meaningfulKeys(scale);
  const toValue = valueFunction(scale);
  let last: { low: number; high: number; range: KeyRange } | undefined;
  const finder: KeyFinder = (low, high) => {
    if (last?.low !== low || last.high !== high)
      last = { low, high, range: keysBetween(keys, scale.sampleType, toValue, low, high) };
    return [...last.range];
  };
  finders.set(scale, finder);
  return finder;
}

/** What the encoder needs to tell nodata: the valid range, the number of nodata keys, and those keys. */
export function nodataRules(scale: ValueScale, { values, validMin, validMax }: Nodata): bigint[] {
  const type = scale.sampleType;
  const keysOf = (keys: KeyRange, low: number, high: number): KeyRange => keysBetween(keys, type, Number, low, high);
  const limit = (given: number | undefined, open: number): number =>
    given === undefined || Number.isNaN(given) ? open : given;
  const [first, last] = keysOf(meaningfulKeys(scale), limit(validMin, -Infinity), limit(validMax, Infinity));
  if (first > last) return [1n, 0n, 0n];
  const marks = new Set<bigint>();
  for (const value of values.filter((mark) => !Number.isNaN(mark))) {
    // Zero has two keys; a number that the type cannot hold has none.
    const [from, to] = keysOf([first, last], value, value);
    for (let key = from; key <= to; key++) marks.add(key);
  }
  return [first, last, BigInt(marks.size), ...marks];
}
