import type { SampleType } from './samples.js';

export type ValueType = 'float32' | 'float64';

/** From ABI L1b radiance to what users ask about. */
export type Calibration =
  { kind: 'temperature'; fk1: number; fk2: number; bc1: number; bc2: number } | { kind: 'reflectance'; kappa0: number };

/** The monotone map from stored numbers to physical values. Plain JSON. */
export interface ValueScale {
  sampleType: SampleType;
  valueType: ValueType;
  /** Finite and not zero; may be negative. */
  scale: number;
  offset: number;
  /** Divides the rest, in float64. GRIB's power of ten is kept apart, so that 3 tenths are 0.3 and not 3 × 0.1. */
  divisor?: number;
  calibration?: Calibration;
  /** Set for `keep: bins`: stored number `i` stands for some value in `[edges[i - 1], edges[i])`. */
  edges?: number[];
}

/** The scale of samples that are their own values. */
export function identityScale(sampleType: SampleType): ValueScale {
  return { sampleType, valueType: sampleType === 'float32' ? 'float32' : 'float64', scale: 1, offset: 0 };
}

export function isIdentity({ scale, offset, divisor, calibration, edges }: ValueScale): boolean {
  return scale === 1 && offset === 0 && !divisor && !calibration && !edges;
}

/** Stored number to value, before any calibration. Float32 rounds after each step, as netCDF4-python does. */
export function unpacker({ valueType, scale, offset, divisor }: ValueScale): (stored: number) => number {
  if (divisor) return (stored) => (stored * scale + offset) / divisor;
  if (scale === 1 && offset === 0) return (stored) => stored;
  if (valueType === 'float64') return (stored) => stored * scale + offset;
  return (stored) => Math.fround(Math.fround(stored * scale) + offset);
}

/** Stored number to physical value; NaN where there is none. A bin stands for its lower edge. */
export function valueFunction(valueScale: ValueScale): (stored: number) => number {
  const { calibration, edges } = valueScale;
  if (edges) return (bin) => (bin === 0 ? -Infinity : (edges[bin - 1] ?? Infinity));
  const unpack = unpacker(valueScale);
  if (!calibration) return unpack;
  const round = valueScale.valueType === 'float32' ? Math.fround : Number;
  if (calibration.kind === 'reflectance') return (stored) => round(unpack(stored) * calibration.kappa0);
  const { fk1, fk2, bc1, bc2 } = calibration;
  return (stored) => {
    const radiance = unpack(stored);
    return radiance > 0 ? round((fk2 / Math.log(fk1 / radiance + 1) - bc1) / bc2) : Number.NaN;
  };
}

/** The number that the API prints for a value: the shortest decimal that reads back the same in its type. */
export function printed(value: number, type: ValueType): number {
  if (type === 'float64' || !Number.isFinite(value) || value === 0) return value + 0;
  // Six digits always survive a normal float32, so anything shorter shows up there with trailing zeros.
  for (let digits = Math.abs(value) < 2 ** -126 ? 1 : 6; ; digits++) {
    const decimal = Number(value.toPrecision(digits));
    if (Math.fround(decimal) === value || digits === 9) return decimal;
  }
}

/** The least value of a type that prints as `bound` or more. */
export function firstPrintingAtLeast(bound: number, type: ValueType): number {
  if (type === 'float64') return bound;
  const nearest = Float32Array.of(bound);
  if (printed(nearest[0], type) >= bound) return nearest[0];
  new Int32Array(nearest.buffer)[0] += nearest[0] < 0 ? -1 : 1;
  return nearest[0];
}
