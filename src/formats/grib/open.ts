// A GRIB2 file as fields. The packed integers are what is indexed, with the scale that makes them values.
import type { Grid, Window } from '../../raster/grid.js';
import { asSamples, type Cells, type SampleType, sampleBytes } from '../../raster/samples.js';
import type { ValueScale } from '../../raster/scale.js';
import type { ByteSource } from '../common/byte-source.js';
import { placeGrid } from '../common/placement.js';
import type { Field, RasterFile, ReadOptions } from '../common/raster-file.js';
import { damaged } from '../common/refusals.js';
import { chooseRecords, type Refused, unlessUnsupported } from './choose.js';
import { georeferenceOf, type Layout, layoutOf } from './grid.js';
import type { Integers } from './packings/bits.js';
import { MRMS_DISCIPLINE } from './products/mrms.js';
import { type GribRecord, readRecords } from './sections/records.js';
import { notRead, REMEDIES } from './sections/remedies.js';
import { hasGaps, scaleOf, type Unpacked, unpackField } from './values.js';

/** A field's tiles are read one after another, so a thread keeps the one that it unpacked last, and no more. */
let held: { record: GribRecord; unpacked: Unpacked; narrowest?: SampleType } | undefined;

function narrowestType(values: Integers): SampleType {
  if (values.BYTES_PER_ELEMENT < 4) return values instanceof Uint8Array ? 'uint8' : 'uint16';
  let bits = 0;
  for (let i = 0; i < values.length; i++) bits |= values[i];
  return bits >>> 16 === 0 ? 'uint16' : values instanceof Int32Array ? 'int32' : 'uint32';
}

/** The packed integers that stand for some values. */
function storedMarks(marks: (number | undefined)[], { scale, offset, divisor = 1 }: ValueScale): number[] {
  return marks.flatMap((mark) => {
    const stored = ((mark ?? Number.NaN) * divisor - offset) / scale;
    return Math.abs(stored - Math.round(stored)) < 1e-3 ? Math.round(stored) + 0 : [];
  });
}

function copyWindow(
  from: Integers,
  gridWidth: number,
  { col, row, width, height }: Window,
  to: Pick<Integers, 'set'>,
): void {
  for (let y = 0, at = row * gridWidth + col; y < height; y++, at += gridWidth)
    to.set(from.subarray(at, at + width), y * width);
}

export function openGrib(source: ByteSource, options: ReadOptions): RasterFile {
  const { records, firstEditions } = readRecords(source);
  if (records.length === 0)
    throw firstEditions > 0 ? notRead('is GRIB1', REMEDIES.secondEdition) : damaged('its GRIB messages hold no field');
  const warnings =
    firstEditions > 0
      ? [`also holds ${firstEditions} GRIB1 messages, which are left out. ${REMEDIES.secondEdition}`]
      : [];
  const refused: Refused[] = [];
  const grids = new Map<string, Grid>();
  const gridRelative = new Set<string>();
  const fields: Field[] = [];
  const homes: { record: GribRecord; layout: Layout }[] = [];

  for (const { record, product, ...names } of chooseRecords(records, options, refused)) {
    const readable = unlessUnsupported(record, refused, () => ({
      layout: layoutOf(record.grid),
      scale: scaleOf(record),
    }));
    if (!readable) continue;
    const { layout, scale } = readable;
    const key = record.grid.bytes.toString('latin1');
    const grid =
      grids.get(key) ?? placeGrid(layout.width, layout.height, georeferenceOf(record.grid, layout), options, warnings);
    grids.set(key, grid);
    const { level, units, description, time, interval, issued, marks = [] } = product;
    if (!product.isKnown && record.discipline === MRMS_DISCIPLINE)
      warnings.push(
        `holds ${names.variable}, an MRMS product whose marks for missing cells are not known. Give any but ${marks.join(', ')} with --nodata.`,
      );
    if (product.isGridRelative) gridRelative.add(names.variable);
    const nodata = { values: storedMarks([...marks, options.nodata], scale) };
    fields.push({
      index: fields.length,
      ...names,
      band: record.band,
      level,
      grid,
      scale,
      nodata,
      masked: hasGaps(record),
      // A field is unpacked whole, and kept for the reads that follow.
      chunkRows: 1,
      units,
      description,
      time,
      ...(interval && { interval }),
      issued,
    });
    homes.push({ record, layout });
  }
  if (fields.length === 0) throw refused[0].error;
  if (gridRelative.size > 0)
    warnings.push(
      `gives ${[...gridRelative].join(', ')} along the axes of its grid, not towards east and north. A speed made from two components is right, but a direction is not a compass direction.`,
    );
  for (const message of new Set(refused.map(({ error }) => error.message))) {
    const bands = refused.filter(({ error }) => error.message === message).map(({ band }) => band);
    warnings.push(
      `has ${bands.length === 1 ? 'a field' : `${bands.length} fields`} that ${bands.length === 1 ? 'is' : 'are'} left out. Number ${bands[0]} ${message}`,
    );
  }

  function unpacked({ index }: Field): NonNullable<typeof held> {
    const { record, layout } = homes[index];
    if (held?.record === record) return held;
    held = undefined;
    held = { record, unpacked: unpackField(source, record, layout) };
    return held;
  }

  return {
    fields,
    warnings,
    async narrowed(field: Field): Promise<Field> {
      const found = unpacked(field);
      found.narrowest ??= narrowestType(found.unpacked.values);
      return { ...field, scale: { ...field.scale, sampleType: found.narrowest } };
    },
    async read(field: Field, window: Window, cells: Cells): Promise<void> {
      const { values, present } = unpacked(field).unpacked;
      const { sampleType } = field.scale;
      const samples = asSamples(
        cells.samples.subarray(0, window.width * window.height * sampleBytes(sampleType)),
        sampleType,
      );
      copyWindow(values, field.grid.width, window, samples);
      if (present && cells.mask) copyWindow(present, field.grid.width, window, cells.mask);
    },
    close(): void {
      if (homes.some(({ record }) => record === held?.record)) held = undefined;
    },
  };
}
