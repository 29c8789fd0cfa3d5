// From a band's stored numbers to values: by GDAL's scale and offset, or by the items of a radar's GeoTIFF.
import { asSamples, isFloat, type SampleType } from '../../raster/samples.js';
import { identityScale, type ValueScale } from '../../raster/scale.js';
import type { Interval } from '../../raster/timing.js';
import { damaged } from '../common/refusals.js';
import { isOtherCalibration, unappliedWarning } from '../datasets/packing.js';
import type { Item } from './metadata.js';

/** What a radar's GeoTIFF says of its one band, in ODIM's words, as the Finnish Meteorological Institute writes them. */
export interface Radar {
  gain?: string;
  offset?: string;
  /** The stored numbers that are nodata. */
  marks: number[];
  /** The stored number for "no rain was detected", which is an amount of zero. */
  zero?: number;
  units?: string;
  description?: string;
  /** For a total, the milliseconds that it covers. */
  duration?: number;
}

const MILLISECONDS = new Map<string | undefined, number>([
  ['h', 3_600_000],
  ['min', 60_000],
]);

/** A gain alone may mean anything, so the file must also have `Undetect` or `Quantity`. */
export function radarOf(items: Item[], bands: number): Radar | undefined {
  const [gain, offset, nodata, undetect, quantity, total] = [
    'gain',
    'offset',
    'nodata',
    'undetect',
    'quantity',
    'accumulation time',
  ].map((key) => items.find(({ name, role }) => !role && name.toLowerCase() === key));
  if (bands > 1 || !(undetect || (gain && quantity))) return undefined;
  const [missing, nothing] = [nodata, undetect].map((item) => (item?.text ? Number(item.text) : undefined));
  const isAmount =
    /^(mm|mm ?\/ ?hr?|mm h-1)$/i.test(quantity?.unit ?? '') || /^(U?RATE|ACRR)$/.test(quantity?.text ?? '');
  return {
    gain: gain?.text,
    offset: offset?.text,
    marks: [missing, isAmount ? undefined : nothing].filter((mark) => mark !== undefined),
    zero: isAmount && nothing !== missing ? nothing : undefined,
    units: quantity?.unit,
    description: quantity?.text,
    duration: Number(total?.text) * (MILLISECONDS.get(total?.unit) ?? 0) || undefined,
  };
}

/** A total is dated by its end. */
export function intervalOf(radar: Radar | undefined, time: number | undefined): Interval | undefined {
  const duration = radar?.duration ?? 0;
  return time !== undefined && duration > 0 && duration < time ? { from: time - duration, to: time } : undefined;
}

/** `roles` are GDAL's own items for the bands, which count before a radar's. */
export function bandScale(type: SampleType, roles: Map<string, string>, band: number, radar?: Radar): ValueScale {
  const own = ['scale', 'offset'].map((role, i) => Number(roles.get(`${band} ${role}`) ?? 1 - i));
  const [scale, offset] =
    radar && own[0] === 1 && own[1] === 0 ? [Number(radar.gain ?? 1), Number(radar.offset ?? 0)] : own;
  if (!Number.isFinite(scale) || scale === 0 || !Number.isFinite(offset)) {
    throw damaged(`band ${band + 1} has a scale of ${scale} and an offset of ${offset}`);
  }
  if (scale === 1 && offset === 0) return identityScale(type);
  return { sampleType: type, valueType: 'float64', scale, offset };
}

/** For a band that has no scale: a warning if its file states one in some other way. */
export function unappliedIn(items: Item[], band: number, type: SampleType): string[] {
  const names = items.flatMap((item) => {
    // GDAL flattens the attributes of HDF5 and NetCDF into names such as dataset1_what_gain and NC_GLOBAL#slope.
    const name = item.name.replace(/^(.*_)?what_|^NC_GLOBAL#/, '');
    // It keeps CF's attributes on floats that it has unpacked.
    const isPacking = !isFloat(type) && /^(scale_factor|add_offset)$/.test(name);
    const key = isPacking ? name.replace('add_', '').replace('_factor', '') : name;
    return !item.role && (item.band ?? band) === band && isOtherCalibration(key, Number(item.text)) ? [item.name] : [];
  });
  return names.length > 0 ? [unappliedWarning('its cells', [...new Set(names)])] : [];
}

/** Unpacks stored numbers to float64, for a band in which one of them stands for zero and does not unpack to it. */
export function unpackWithZero(
  stored: Uint8Array,
  own: ValueScale,
  marks: number[],
  zero: number,
  target: Uint8Array,
): void {
  const from = asSamples(stored, own.sampleType);
  const to = asSamples(target.subarray(0, 8 * from.length), 'float64');
  for (let cell = 0; cell < from.length; cell++) {
    const number = from[cell];
    to[cell] = marks.includes(number) ? Number.NaN : number === zero ? 0 : number * own.scale + own.offset;
  }
}
