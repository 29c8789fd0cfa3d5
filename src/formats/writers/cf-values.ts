// The type, units and flags of a raster's values, in the forms that the CF conventions allow.
import type { CellClass } from '../../api/answers.js';
import { IsoquadError } from '../../errors/errors.js';
import { SAMPLE_ARRAYS } from '../../raster/samples.js';
import type { ValueType } from '../../raster/scale.js';
import type { CfArray, CfAttributes } from './cf-grid-mapping.js';
import type { RasterSource, ValueArray } from './raster-source.js';

export type CfType = ValueType | 'int32';

interface CfValues {
  type: CfType;
  attributes: CfAttributes;
  /** From values with NaN for nodata. */
  convert(values: ValueArray): CfArray;
}

/** NetCDF's own default, which readers of the source file took for nodata too. */
const INTEGER_FILL = -2147483647;

/** Common spellings that UDUNITS does not know, or takes for something else, and its own for the same unit. */
const SPELLINGS: [RegExp, string][] = [
  [/^(gpm|geopotential[ _]met(er|re)s?|m of water equivalent)$/i, 'm'],
  [/^gpdm$/i, 'dam'],
  [/^db$/i, '0.1 lg(re 1)'],
  [/^dbz$/i, 'dBZ'],
  [/^(deg|deg(rees?)?[ _]true)$/i, 'degree'],
  [/^deg(rees?)? c(elsius)?$/i, 'degC'],
  [/^psu$/i, '1e-3'],
  [/^(proportion|fraction|numeric|dimensionless|unitless|none|index|n\/a|[-~]|\(0 ?- ?1\))$/i, '1'],
];

export function cfArray(type: CfType, numbers: number[]): CfArray {
  const array = new SAMPLE_ARRAYS[type](numbers.length) as CfArray;
  array.set(numbers);
  return array;
}

function unitAttributes(own: string | undefined): CfAttributes {
  const units = SPELLINGS.find(([pattern]) => pattern.test(own ?? ''))?.[1] ?? own;
  return { units, original_units: units === own ? undefined : own };
}

const isInteger = (value: number): boolean => (value | 0) === value && value !== INTEGER_FILL;

function integers(name: string, values: ValueArray): Int32Array {
  const cells = new Int32Array(values.length);
  for (let cell = 0; cell < values.length; cell++) {
    const value = values[cell];
    if (!isInteger(value) && !Number.isNaN(value)) {
      const message = `${name} has the value ${value}, which NetCDF cannot hold as flag bits. Use format=geotiff.`;
      throw new IsoquadError('limit', 'not-flag-bits', message);
    }
    cells[cell] = Number.isNaN(value) ? INTEGER_FILL : value;
  }
  return cells;
}

/** CF wants flags in the type of their variable, and masks only on integers. */
export function cfValues({ name, valueType, units, classes = [] }: RasterSource): CfValues {
  const listed = (key: keyof Omit<CellClass, 'meaning'>): number[] => classes.flatMap((one) => one[key] ?? []);
  const [values, masks] = [listed('value'), listed('mask')];
  const type = masks.length > 0 && [...values, ...masks].every(isInteger) ? 'int32' : valueType;
  const typed = (numbers: number[]): CfArray | undefined => (numbers.length > 0 ? cfArray(type, numbers) : undefined);
  const meanings = classes.map(({ meaning }) => meaning.replace(/\s+/g, '_'));
  const inWords = (meaning: string, i: number): string =>
    `${meaning} (mask ${masks[i]}${values.length > 0 ? `, value ${values[i]}` : ''})`;
  const flags =
    masks.length > 0 && type !== 'int32'
      ? { comment: `Flag bits: ${meanings.map(inWords).join(', ')}` }
      : { flag_values: typed(values), flag_masks: typed(masks), flag_meanings: meanings.join(' ') || undefined };
  const _FillValue = typed([type === 'int32' ? INTEGER_FILL : Number.NaN]);
  return {
    type,
    attributes: { ...unitAttributes(units), ...flags, _FillValue },
    convert: (cells) => (type === 'int32' ? integers(name, cells) : cells),
  };
}
