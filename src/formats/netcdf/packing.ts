import type { CellClass } from '../../api/answers.js';
import { flagClasses } from '../../raster/classes.js';
import { asSamples, isFloat, type Nodata, type SampleType, sampleBytes } from '../../raster/samples.js';
import type { ValueScale } from '../../raster/scale.js';
import { damaged } from '../refusals.js';
import { type NumberType, readType, type Slab, type Variable } from './dataset.js';

/** What NetCDF leaves in cells that were never written. Bytes have too few values to spare one. */
const DEFAULT_FILL: Partial<Record<NumberType, number>> = {
  int16: -32767,
  uint16: 65535,
  int32: -2147483647,
  uint32: 4294967295,
  int64: -(2 ** 63),
  uint64: 2 ** 64,
  float32: 9.969209968386869e36,
  float64: 9.969209968386869e36,
};

function sampleTypeOf({ type, attributes }: Variable): SampleType {
  const declared = readType(type as NumberType);
  const unsigned = declared.startsWith('int') && attributes.text('_Unsigned')?.toLowerCase() === 'true';
  return unsigned ? (`u${declared}` as SampleType) : declared;
}

export function scaleOf(variable: Variable): ValueScale {
  const { name, type, attributes } = variable;
  const sampleType = sampleTypeOf(variable);
  const scale = attributes.number('scale_factor') ?? 1;
  const offset = attributes.number('add_offset') ?? 0;
  if (!Number.isFinite(scale) || scale === 0 || !Number.isFinite(offset)) {
    throw damaged(`${name} has a scale_factor of ${scale} and an add_offset of ${offset}`);
  }
  const packing = ['scale_factor', 'add_offset'].flatMap((key) => attributes.get(key) ?? []);
  const single =
    packing.every((term) => typeof term !== 'string' && term.type === 'float32') &&
    (type === 'float32' || (packing.length > 0 && sampleBytes(sampleType) <= 2));
  return { sampleType, valueType: single ? 'float32' : 'float64', scale, offset };
}

export function nodataOf(variable: Variable, extra: number | undefined, warnings: string[]): Nodata {
  const { name, attributes } = variable;
  const declared = variable.type as NumberType;
  const type = sampleTypeOf(variable);
  const span = 2 ** (8 * sampleBytes(type));
  const wraps = type !== readType(declared);
  const stored = (value: number): number => {
    if (type === 'float32') return Math.fround(value);
    return wraps && value < 0 && value >= -span / 2 ? value + span : value;
  };
  const limits = (key: string): number[] => {
    const given = attributes.numbers(key).map(stored);
    const packed = !isFloat(type) && attributes.number('scale_factor', 'add_offset') !== undefined;
    // Fractions are in physical units, against the conventions. A range that runs backwards is what is left of an
    // unsigned one after a tool has unpacked the values.
    if (!(packed && !given.every(Number.isInteger)) && !(given[0] > given[1])) return given;
    warnings.push(`gives ${name} a ${key} of ${given.join(' to ')}, which does not suit its type and is ignored.`);
    return [];
  };

  const fill = attributes.number('_FillValue') ?? DEFAULT_FILL[declared];
  const marks = [fill, ...attributes.numbers('missing_value'), extra].filter((mark) => mark !== undefined);
  const nodata: Nodata = { values: [...new Set(marks.map(stored))].filter((mark) => !Number.isNaN(mark)) };
  const [low, high] = limits('valid_range');
  const lows = [...(high === undefined ? [] : [low]), ...limits('valid_min')].filter(Number.isFinite);
  const highs = [high, ...limits('valid_max')].filter(Number.isFinite);
  if (lows.length > 0) nodata.validMin = lows.reduce((a, b) => Math.max(a, b));
  if (highs.length > 0) nodata.validMax = highs.reduce((a, b) => Math.min(a, b));
  return nodata;
}

/** The classes that CF's flag attributes name. */
export function classesOf(variable: Variable, warnings: string[]): CellClass[] | undefined {
  const { name, attributes } = variable;
  const [values, masks] = [attributes.numbers('flag_values'), attributes.numbers('flag_masks')];
  const meanings = attributes.text('flag_meanings');
  if (!meanings || values.length + masks.length === 0) return undefined;
  const classes = flagClasses(meanings, values, masks, scaleOf(variable));
  if (typeof classes !== 'string') return classes;
  warnings.push(`gives ${name} ${classes}, so its classes are not kept.`);
  return undefined;
}

/** Coordinates and constants, unpacked in float64, with NaN for fill. */
export function readValues(variable: Variable, slab: Slab): Float64Array {
  const { sampleType, scale, offset } = scaleOf(variable);
  const bytes = new Uint8Array(slab.window.width * slab.window.height * sampleBytes(sampleType));
  variable.read(slab, bytes);
  const fill = variable.attributes.number('_FillValue') ?? DEFAULT_FILL[variable.type as NumberType];
  const values = new Float64Array(asSamples(bytes, sampleType));
  for (let i = 0; i < values.length; i++) values[i] = values[i] === fill ? Number.NaN : values[i] * scale + offset;
  return values;
}

/** All of a variable of one dimension, or the first value of any other. */
export function readVector(variable: Variable): Float64Array {
  const { shape, type } = variable;
  if (!type || shape.includes(0)) return new Float64Array(0);
  const window = { col: 0, row: 0, width: shape.length === 1 ? shape[0] : 1, height: 1 };
  return readValues(variable, { at: shape.map(() => 0), rowAxis: -1, colAxis: shape.length - 1, window });
}
