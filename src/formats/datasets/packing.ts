import type { CellClass } from '../../api/answers.js';
import { flagClasses } from '../../raster/classes.js';
import { asSamples, isFloat, type Nodata, type SampleType, sampleBytes } from '../../raster/samples.js';
import type { ValueScale } from '../../raster/scale.js';
import { isIdentity, unpacker } from '../../raster/scale.js';
import { damaged } from '../common/refusals.js';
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

/**
 * The conventions want a valid range in stored numbers, but many files give it as floats in physical units. Whole
 * numbers that the type can hold, and that lie far beyond any physical value, are stored numbers all the same.
 */
function isPhysicalRange(variable: Variable, key: string, scale: ValueScale): boolean {
  const { sampleType } = scale;
  const [attribute, given] = [variable.attributes.get(key), variable.attributes.numbers(key)];
  if (isFloat(sampleType) || isIdentity(scale) || !attribute) return false;
  const span = 2 ** (8 * sampleBytes(sampleType));
  const [least, most] = sampleType.startsWith('u') ? [0, span - 1] : [-span / 2, span / 2 - 1];
  const isStorable = given.every((value) => Number.isInteger(value) && value >= least && value <= most);
  if (typeof attribute === 'string') return !given.every(Number.isInteger);
  if (!attribute.type.startsWith('float')) return false;
  const reach = Math.max(...[least, most].map(unpacker(scale)).map(Math.abs));
  return !isStorable || given.every((value) => Math.abs(value) <= 2 * reach);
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
  const scale = scaleOf(variable);
  const keys = ['valid_range', 'valid_min', 'valid_max'].filter((key) => attributes.numbers(key).length > 0);
  const isPhysical = keys.length > 0 && keys.every((key) => isPhysicalRange(variable, key, scale));
  const limits = (key: string): number[] => {
    const given = isPhysical ? attributes.numbers(key) : attributes.numbers(key).map(stored);
    // A range that runs backwards is what is left of an unsigned one after a tool has unpacked the values.
    if (!(given[0] > given[1])) return given;
    warnings.push(`gives ${name} a ${key} of ${given.join(' to ')}, which does not suit its type and is ignored.`);
    return [];
  };

  const fill = attributes.number('_FillValue') ?? DEFAULT_FILL[declared];
  const marks = [fill, ...attributes.numbers('missing_value'), extra].filter((mark) => mark !== undefined);
  const nodata: Nodata = { values: [...new Set(marks.map(stored))].filter((mark) => !Number.isNaN(mark)) };
  const [low, high] = limits('valid_range');
  const lows = [...(high === undefined ? [] : [low]), ...limits('valid_min')].filter(Number.isFinite);
  const highs = [high, ...limits('valid_max')].filter(Number.isFinite);
  let ends = [Math.max(...lows), Math.min(...highs)];
  if (isPhysical) {
    // A limit that falls on a stored number must not miss it through the rounding of float32.
    const slack = (value: number): number => 1e-6 * (Math.abs(value) + Math.abs(scale.offset));
    const widened = [ends[0] - slack(ends[0]), ends[1] + slack(ends[1])].map(
      (value) => (value - scale.offset) / scale.scale,
    );
    ends = [Math.ceil(Math.min(...widened)), Math.floor(Math.max(...widened))];
  }
  if (Number.isFinite(ends[0])) nodata.validMin = ends[0];
  if (Number.isFinite(ends[1])) nodata.validMax = ends[1];
  return nodata;
}

/** What other conventions call a scale or an offset. Their meanings differ too much for any to be guessed. */
const OTHER_CALIBRATIONS = [
  ...['slope', 'intercept', 'gain', 'scale', 'offset'].flatMap((name) => [
    name,
    name[0].toUpperCase() + name.slice(1),
    name.toUpperCase(),
  ]),
  ...['ScaleFactor', 'SCALE_FACTOR', 'SCALING_FACTOR', 'scaling_factor', 'Scale Factor'],
  ...['calibration_formulas', 'radiance_scales', 'reflectance_scales'],
];

function isNeutral(name: string, value: number | undefined): boolean {
  return value === (/offset|intercept/i.test(name) ? 0 : 1);
}

/** Whether an attribute of that name and value would change the values, by some convention that is not applied. */
export function isOtherCalibration(name: string, value: number | undefined): boolean {
  return OTHER_CALIBRATIONS.includes(name) && !isNeutral(name, value);
}

export function unappliedWarning(subject: string, names: string[]): string {
  return `gives ${subject} a calibration (${names.join(', ')}) that is not applied. Apply it in queries, with value.`;
}

/** Warns of a calibration, or of flags among the values, that the file states and that is not applied. */
export function warnOfUnapplied(variable: Variable, warnings: string[]): void {
  const { name, attributes } = variable;
  const isPacked = attributes.number('scale_factor', 'add_offset') !== undefined;
  const others = (isPacked ? ['warm_scale_factor'] : OTHER_CALIBRATIONS).filter(
    (key) => attributes.get(key) && !isNeutral(key, attributes.number(key)),
  );
  if (others.length > 0) warnings.push(unappliedWarning(name, others));
  if (!isIdentity(scaleOf(variable)) && attributes.get('flag_masks'))
    warnings.push(
      `keeps flag bits among the values of ${name}. They are not taken out, so flagged cells have wrong values.`,
    );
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
