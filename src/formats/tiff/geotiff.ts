import type { Window } from '../../raster/grid.js';
import { asSamples, type Cells, sampleBytes } from '../../raster/samples.js';
import { identityScale, isIdentity } from '../../raster/scale.js';
import { readPlane, releaseWorkspace } from '../chunks/plane.js';
import type { ByteSource } from '../common/byte-source.js';
import { stemName } from '../common/layer-names.js';
import { placeGrid } from '../common/placement.js';
import type { Field, RasterFile, ReadOptions } from '../common/raster-file.js';
import { misfit } from '../common/refusals.js';
import { bandScale, intervalOf, radarOf, unappliedIn, unpackWithZero } from './calibration.js';
import { type Directory, readDirectories } from './directory.js';
import { georeference } from './georeference.js';
import { type Image, readImage } from './image.js';
import { bandItems, readItems, timeOf } from './metadata.js';
import { castNodata } from './samples.js';
import { readSidecars } from './sidecars.js';

/** Bits of NewSubfileType. */
const OVERVIEW = 1;
const MASK = 4;

function parseNodata(text: string | undefined): number | undefined {
  if (!text?.trim()) return undefined;
  if (/inf/i.test(text)) return text.includes('-') ? -Infinity : Infinity;
  return /nan|ind/i.test(text) ? Number.NaN : Number.parseFloat(text.replace(',', '.'));
}

function chooseBands({ bands }: Image, { band, variable, level, select = {} }: ReadOptions): number[] {
  const choices = bands === 1 ? 'It has one band.' : `It has bands 1 to ${bands}; choose one with --band.`;
  if (variable !== undefined) throw misfit(`is a GeoTIFF, so it has no variable "${variable}". ${choices}`);
  if (level !== undefined) throw misfit(`is a GeoTIFF, so it has no levels. ${choices}`);
  if (Object.keys(select).length > 0) throw misfit(`is a GeoTIFF, so it has no dimensions to select. ${choices}`);
  if (band === undefined) return Array.from({ length: bands }, (_, index) => index);
  if (!Number.isInteger(band) || band < 1 || band > bands) throw misfit(`has no band ${band}. ${choices}`);
  return [band - 1];
}

/** A band whose zeros mark the cells without data. */
interface MaskBand {
  image: Image;
  band: number;
}

async function findMask(source: ByteSource, directories: Directory[], image: Image): Promise<MaskBand | undefined> {
  const [main, ...others] = directories;
  const mask = others.find(
    (directory) =>
      (directory.number('NewSubfileType', 0) & (MASK | OVERVIEW)) === MASK &&
      directory.number('ImageWidth', 0) === image.width &&
      directory.number('ImageLength', 0) === image.height,
  );
  if (mask) return { image: await readImage(source, mask), band: 0 };
  const extra = Array.from(main.numbers('ExtraSamples'));
  const alpha = extra.findIndex((kind) => kind === 1 || kind === 2);
  const band = image.bands - extra.length + alpha;
  return alpha >= 0 && band > 0 ? { image, band } : undefined;
}

function readMask({ image, band }: MaskBand, window: Window, mask: Uint8Array): void {
  const { type } = image.format;
  const count = window.width * window.height;
  const bytes = sampleBytes(type) === 1 ? mask : new Uint8Array(count * sampleBytes(type));
  readPlane(image.plane(band, 0), window, bytes);
  if (bytes === mask) return;
  const samples = asSamples(bytes, type);
  for (let cell = 0; cell < count; cell++) mask[cell] = samples[cell] > 0 ? 1 : 0;
}

function ignoredParts([, ...later]: Directory[]): string[] {
  const warnings: string[] = [];
  if (later.some((directory) => (directory.number('NewSubfileType', 0) & (MASK | OVERVIEW)) === 0)) {
    warnings.push('has several pages; only the first is read. Extract others with: gdal_translate -sds IN OUT.tif');
  }
  return warnings;
}

export async function openGeoTiff(source: ByteSource, name: string, options: ReadOptions): Promise<RasterFile> {
  const directories = await readDirectories(source);
  const [main] = directories;
  const image = await readImage(source, main);
  const bands = chooseBands(image, options);
  const mask = await findMask(source, directories, image);
  const sidecars = readSidecars(source.path);
  const warnings = [...ignoredParts(directories), ...sidecars.warnings];
  const grid = placeGrid(image.width, image.height, sidecars.place(georeference(main)), options, warnings);
  const items = readItems(main);
  const roles = new Map([...bandItems(items), ...sidecars.bandItems]);
  const radar = radarOf(items, image.bands);
  const { time, problem: timeProblem } = timeOf(items);
  const nodataOfBand = (band: number): number | undefined =>
    parseNodata(roles.get(`${band} nodatavalue`) ?? main.text('GDAL_NODATA'));
  const fills = bands
    .map(nodataOfBand)
    .map((nodata) => (nodata === undefined ? 0 : (castNodata(nodata, image.format)[0] ?? nodata)));

  const { type } = image.format;
  const stored = bands.map((band) => {
    const marks = [nodataOfBand(band), options.nodata, ...(radar?.marks ?? [])];
    const scale = bandScale(type, roles, band, radar);
    if (!radar && isIdentity(scale)) warnings.push(...unappliedIn(items, band, type));
    return {
      scale,
      nodata: { values: [...new Set(marks.flatMap((mark) => castNodata(mark ?? Number.NaN, image.format)))] },
    };
  });
  const [zero] = castNodata(radar?.zero ?? Number.NaN, image.format);
  const isUnpacked = zero !== undefined && zero * stored[0].scale.scale + stored[0].scale.offset !== 0;

  const fields = bands.map(
    (band, index): Field => ({
      index,
      layer: image.bands === 1 ? stemName(name) : `${stemName(name)}_b${band + 1}`,
      suffix: `b${band + 1}`,
      band: band + 1,
      grid,
      ...(isUnpacked ? { scale: identityScale('float64'), nodata: { values: [] } } : stored[index]),
      masked: mask !== undefined && !(mask.image === image && mask.band === band),
      chunkRows: mask && mask.image.chunkHeight !== image.chunkHeight ? undefined : image.chunkHeight,
      time,
      interval: intervalOf(radar, time),
      timeProblem,
      units: roles.get(`${band} unittype`) ?? radar?.units,
      description: roles.get(`${band} description`) ?? radar?.description,
    }),
  );
  return {
    fields,
    warnings: [...new Set(warnings)],
    async read(field: Field, window: Window, cells: Cells): Promise<void> {
      const samples = isUnpacked ? new Uint8Array(window.width * window.height * sampleBytes(type)) : cells.samples;
      readPlane(image.plane(bands[field.index], fills[field.index]), window, samples);
      if (isUnpacked) unpackWithZero(samples, stored[0].scale, stored[0].nodata.values, zero, cells.samples);
      if (mask && field.masked && cells.mask) readMask(mask, window, cells.mask);
    },
    close: () => releaseWorkspace(source),
  };
}
