import { existsSync, readFileSync } from 'node:fs';
import { parseTime } from '../../config/time.js';
import type { Window } from '../../raster/grid.js';
import { asSamples, type Cells, sampleBytes } from '../../raster/samples.js';
import { identityScale, type ValueScale } from '../../raster/scale.js';
import type { ByteSource } from '../byte-source.js';
import { readPlane, releaseWorkspace } from '../chunks/plane.js';
import { stemName } from '../layer-names.js';
import { placeGrid } from '../placement.js';
import type { Field, RasterFile, ReadOptions } from '../raster-file.js';
import { damaged, misfit } from '../refusals.js';
import { type Directory, readDirectories } from './directory.js';
import { georeference } from './georeference.js';
import { type Image, readImage } from './image.js';
import { castNodata } from './samples.js';

/** Bits of NewSubfileType. */
const OVERVIEW = 1;
const MASK = 4;
const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

function unescapeXml(text: string): string {
  return text.replace(/&(amp|lt|gt|quot|apos);/g, (_, name: string) => ENTITIES[name]);
}

/** GDAL's items for bands, keyed like `0 scale`. */
function bandItems(directory: Directory): Map<string, string> {
  const items = new Map<string, string>();
  for (const [, attributes, text] of (directory.text('GDAL_METADATA') ?? '').matchAll(/<Item\b([^<>]*)>([^<]*)</g)) {
    const [sample, role] = [/\bsample=["'](\d+)/, /\brole=["'](\w+)/].map((pattern) => pattern.exec(attributes)?.[1]);
    // GDAL escapes the text twice.
    if (sample && role) items.set(`${sample} ${role.toLowerCase()}`, unescapeXml(unescapeXml(text)).trim());
  }
  return items;
}

/** GDAL carries a GOES file's attributes over when it converts one. */
function scanTime(directory: Directory): number | undefined {
  const metadata = directory.text('GDAL_METADATA') ?? '';
  const start = /time_coverage_start">([^<]+)</.exec(metadata);
  return start && /platform_ID">G\d\d</.test(metadata) ? parseTime(start[1]) : undefined;
}

function parseNodata(text: string | undefined): number | undefined {
  if (!text?.trim()) return undefined;
  if (/inf/i.test(text)) return text.includes('-') ? -Infinity : Infinity;
  return /nan|ind/i.test(text) ? Number.NaN : Number.parseFloat(text.replace(',', '.'));
}

function bandScale({ format }: Image, items: Map<string, string>, band: number): ValueScale {
  const scale = Number(items.get(`${band} scale`) ?? 1);
  const offset = Number(items.get(`${band} offset`) ?? 0);
  if (!Number.isFinite(scale) || scale === 0 || !Number.isFinite(offset)) {
    throw damaged(`band ${band + 1} has a scale of ${scale} and an offset of ${offset}`);
  }
  if (scale === 1 && offset === 0) return identityScale(format.type);
  return { sampleType: format.type, valueType: 'float64', scale, offset };
}

function chooseBands({ bands }: Image, { band, variable, select = {} }: ReadOptions): number[] {
  const choices = bands === 1 ? 'It has one band.' : `It has bands 1 to ${bands}; choose one with --band.`;
  if (variable !== undefined) throw misfit(`is a GeoTIFF, so it has no variable "${variable}". ${choices}`);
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

function ignoredParts(source: ByteSource, [, ...later]: Directory[]): string[] {
  const warnings: string[] = [];
  if (later.some((directory) => (directory.number('NewSubfileType', 0) & (MASK | OVERVIEW)) === 0)) {
    warnings.push('has several pages; only the first is read. Extract others with: gdal_translate -sds IN OUT.tif');
  }
  const { path } = source;
  // Most of these hold only statistics.
  const auxiliary = existsSync(`${path}.aux.xml`) ? readFileSync(`${path}.aux.xml`, 'latin1') : '';
  const others = [`${path}.msk`, path.replace(/(\.tiff?)?$/i, '.tfw')];
  if (/<(SRS|GeoTransform|NoDataValue|Scale|Offset)\b/.test(auxiliary) || others.some((other) => existsSync(other))) {
    warnings.push('has a sidecar file, which is not read. Fold it in with: gdal_translate -of COG IN OUT.tif');
  }
  return warnings;
}

export async function openGeoTiff(source: ByteSource, name: string, options: ReadOptions): Promise<RasterFile> {
  const directories = await readDirectories(source);
  const [main] = directories;
  const image = await readImage(source, main);
  const bands = chooseBands(image, options);
  const mask = await findMask(source, directories, image);
  const warnings = ignoredParts(source, directories);
  const grid = placeGrid(image.width, image.height, georeference(main), options, warnings);
  const items = bandItems(main);
  const time = scanTime(main);
  const nodata = parseNodata(main.text('GDAL_NODATA'));
  const values = [nodata, options.nodata].flatMap((value) => castNodata(value ?? Number.NaN, image.format));
  const fill = nodata === undefined ? 0 : (castNodata(nodata, image.format)[0] ?? nodata);

  const fields = bands.map(
    (band, index): Field => ({
      index,
      layer: image.bands === 1 ? stemName(name) : `${stemName(name)}_b${band + 1}`,
      suffix: `b${band + 1}`,
      band: band + 1,
      grid,
      scale: bandScale(image, items, band),
      nodata: { values },
      masked: mask !== undefined && !(mask.image === image && mask.band === band),
      time,
      units: items.get(`${band} unittype`),
      description: items.get(`${band} description`),
    }),
  );
  return {
    fields,
    warnings,
    async read(field: Field, window: Window, cells: Cells): Promise<void> {
      readPlane(image.plane(bands[field.index], fill), window, cells.samples);
      if (mask && field.masked && cells.mask) readMask(mask, window, cells.mask);
    },
    close: () => releaseWorkspace(source),
  };
}
