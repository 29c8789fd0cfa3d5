import { parseTime } from '../../config/time.js';
import { cropGrid, type Grid, type Transform } from '../../raster/grid.js';
import { isFloat } from '../../raster/samples.js';
import type { Calibration } from '../../raster/scale.js';
import { unpacker } from '../../raster/scale.js';
import { baseName, slug } from '../common/layer-names.js';
import type { Field } from '../common/raster-file.js';
import { checkSize, misfit } from '../common/refusals.js';
import type { Attributes, Dataset, NumberType, Variable } from '../datasets/dataset.js';
import { converted, readType } from '../datasets/dataset.js';
import { nodataOf, readVector, scaleOf } from '../datasets/packing.js';

const PRODUCT_NAME = /ABI-L(?:1b|2)-([A-Za-z0-9]+)-M\d+(?:C(\d\d))?(?:-[A-Za-z0-9]+)*_(G\d\d)(?:_s(\d{14}))?/;
const IMAGES = ['Rad', 'CMI', 'Sectorized_CMI'];

export interface GoesProduct {
  /** How its layers' names start, such as `g17_radm1_c13`. */
  prefix: string;
  band?: number;
  time?: number;
}

/** `YYYYDDDHHMMSS`, and perhaps tenths of a second. */
function dayOfYearTime(text = ''): number | undefined {
  const parts = /^(\d{4})(\d{3})(\d\d)(\d\d)(\d\d)(\d?)$/.exec(text)?.slice(1).map(Number);
  return parts && Date.UTC(parts[0], 0, parts[1], parts[2], parts[3], parts[4], parts[5] * 100);
}

function sectorizedProduct(attributes: Attributes): GoesProduct | undefined {
  const satellite = /\d\d/.exec(attributes.text('satellite_id') ?? '');
  const band = attributes.number('channel_id');
  if (!satellite || band === undefined) return undefined;
  const sector = attributes.text('product_name')?.split('-')[0] ?? attributes.text('source_scene') ?? 'sector';
  const start = attributes.text('start_date_time') ?? attributes.text('time_coverage_start');
  const prefix = slug(`g${satellite[0]}_${sector}_c${`${band}`.padStart(2, '0')}`);
  return { prefix, band, time: dayOfYearTime(start) ?? parseTime(start ?? '') };
}

/** Undefined for files that are not from ABI. The object's name helps when a tool has dropped the metadata. */
export function goesProduct({ attributes, variables }: Dataset, name: string): GoesProduct | undefined {
  const sectorized = variables.has('Sectorized_CMI') ? sectorizedProduct(attributes) : undefined;
  const parts = PRODUCT_NAME.exec(attributes.text('dataset_name') ?? '') ?? PRODUCT_NAME.exec(baseName(name));
  if (sectorized || !parts) return sectorized;
  const [, product, band, satellite, start] = parts;
  return {
    prefix: slug(`${satellite}_${product}${band ? `_c${band}` : ''}`),
    band: band ? Number(band) : undefined,
    time: goesTime(attributes) ?? dayOfYearTime(start),
  };
}

/** The start of the scan, for any file that says it is from a GOES satellite. */
export function goesTime(attributes: Attributes): number | undefined {
  const fromGoes =
    /^G\d\d$/.test(attributes.text('platform_ID') ?? '') || attributes.text('dataset_name')?.includes('ABI-');
  return fromGoes ? parseTime(attributes.text('time_coverage_start') ?? '') : undefined;
}

/** The image takes the product's own name. MCMIP's `CMI_C13` and `DQF_C13` end like the files of one band. */
export function goesLayer({ prefix, band }: GoesProduct, variable: string, suffix: string): string {
  if (band !== undefined && IMAGES.includes(variable)) return prefix;
  return `${prefix}_${suffix.replace(/^cmi_(c\d\d)$/, '$1').replace(/^dqf_(c\d\d)$/, '$1_dqf')}`;
}

/** Undefined if the file lacks the constants for its band. */
export function calibrationOf({ variables }: Dataset, product: GoesProduct | undefined): Calibration | undefined {
  const constant = (name: string): number => {
    const variable = variables.get(name);
    const value = variable ? readVector(variable)[0] : Number.NaN;
    return value !== -999 && Number.isFinite(value) ? value : Number.NaN;
  };
  if ((constant('band_id') || product?.band || 7) <= 6) {
    const kappa0 = constant('kappa0');
    return kappa0 > 0 ? { kind: 'reflectance', kappa0 } : undefined;
  }
  const [fk1, fk2, bc1, bc2] = ['fk1', 'fk2', 'bc1', 'bc2'].map((name) => constant(`planck_${name}`));
  return fk1 > 0 && fk2 > 0 && bc2 > 0 && !Number.isNaN(bc1) ? { kind: 'temperature', fk1, fk2, bc1, bc2 } : undefined;
}

/** False if the file's own statistics show that every radiance is above zero. */
export function mayLackTemperatures({ variables }: Dataset): boolean {
  const least = variables.get('min_radiance_value_of_valid_pixels');
  return !(least && readVector(least)[0] > 0);
}

/** Noise makes the radiance of the coldest cells negative. This raises it to the least stored radiance above zero. */
export function clipped(radiance: Variable): Variable {
  const scale = scaleOf(radiance);
  const { values: marks, validMin = 0 } = nodataOf(radiance, undefined, []);
  if (isFloat(scale.sampleType) || scale.scale < 0)
    throw misfit('has radiances that are not packed counts, so they cannot be clipped.');
  let least = Math.floor(-scale.offset / scale.scale);
  while (!(unpacker(scale)(least) > 0)) least++;
  return converted(radiance, readType(radiance.type as NumberType), (count) =>
    count >= validMin && count < least && !marks.includes(count) ? least : count,
  );
}

/** The whole product that a sectorized tile belongs to. */
export function mosaicOf(attributes: Attributes, grid: Grid): Field['mosaic'] {
  const parts = attributes.number('number_product_tiles');
  if (parts === undefined || !grid.transform) return undefined;
  const names = ['product_columns', 'product_rows', 'tile_column_offset', 'tile_row_offset'];
  const [width, height, col, row] = names.map((name) => attributes.number(name) ?? Number.NaN);
  if (![parts, width, height, col, row].every((count) => Number.isInteger(count) && count >= 0) || parts < 1) {
    return undefined;
  }
  checkSize(width, height, 0);
  const whole = cropGrid(grid, { col: -col, row: -row, width, height });
  // Every tile should arrive at the very same numbers.
  const transform = whole.transform?.map((term) => Number(term.toPrecision(10))) as Transform;
  return { grid: { ...whole, transform }, parts };
}
