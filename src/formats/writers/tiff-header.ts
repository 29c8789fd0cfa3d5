// The header of a GeoTIFF of floats, whether its cells follow in strips or in tiles.
import type { Crs, Grid } from '../../raster/grid.js';
import { sampleBytes } from '../../raster/samples.js';
import { ESRI_PREFIX, KEY, USER_DEFINED } from '../tiff/geokeys.js';
import { wktOf } from './wkt.js';

export interface GeoTiffImage {
  grid: Grid;
  sampleType: 'float32' | 'float64';
  bands: number;
  units?: string;
  /** Items that GDAL shows as the file's metadata. */
  metadata?: Readonly<Record<string, string>>;
}

/** How the cells are cut into blocks, which follow the header in order. */
export interface TiffBlocks {
  /** A tile's width. Without it the blocks are strips. */
  width?: number;
  height: number;
  lengths: number[];
  /** Deflate, after the predictor for floats. */
  isCompressed?: boolean;
}

/** TIFF's codes for the types of tags. */
const ASCII = 2;
const SHORT = 3;
const LONG = 4;
const DOUBLE = 12;
const LONG8 = 16;

type Tag = [id: number, type: number, values: number[] | string];

function encode([, type, values]: Tag): Buffer {
  if (typeof values === 'string') return Buffer.from(`${values}\0`);
  if (type === LONG8) return Buffer.from(BigUint64Array.from(values, BigInt).buffer);
  return Buffer.from(new (type === SHORT ? Uint16Array : type === LONG ? Uint32Array : Float64Array)(values).buffer);
}

function crsTags(crs: Crs): Tag[] {
  const epsg = crs.kind === 'geographic' ? (crs.epsg ?? 4326) : crs.kind === 'proj' ? crs.epsg : undefined;
  const directory = (model: number, key: number[]): Tag => [
    34735,
    SHORT,
    [1, 1, 0, 3, KEY.model, 0, 1, model, KEY.raster, 0, 1, 1, ...key],
  ];
  if (epsg !== undefined) {
    const inDegrees = crs.kind !== 'proj' || crs.definition.includes('+proj=longlat');
    return [directory(inDegrees ? 2 : 1, [inDegrees ? KEY.geographicCrs : KEY.projectedCrs, 0, 1, epsg])];
  }
  const citation = `${ESRI_PREFIX}${wktOf(crs)}|`;
  return [
    directory(USER_DEFINED, [KEY.projectedCitation, 34737, Buffer.byteLength(citation), 0]),
    [34737, ASCII, citation],
  ];
}

function placeTags({ transform: t, crs }: Grid): Tag[] {
  if (!t) return [];
  const tags: Tag[] = crs ? crsTags(crs) : [];
  if (t[2] === 0 && t[4] === 0 && t[1] > 0 && t[5] < 0) {
    tags.push([33550, DOUBLE, [t[1], -t[5], 0]], [33922, DOUBLE, [0, 0, 0, t[0], t[3], 0]]);
  } else tags.push([34264, DOUBLE, [t[1], t[2], 0, t[0], t[4], t[5], 0, t[3], 0, 0, 0, 0, 0, 0, 0, 1]]);
  return tags;
}

/** GDAL unescapes the text twice. */
function escaped(text: string): string {
  return text
    .replace(/\p{Cc}/gu, ' ')
    .replace(/&/g, '&amp;amp;')
    .replace(/</g, '&amp;lt;')
    .replace(/>/g, '&amp;gt;');
}

function metadataTags({ units, bands, metadata = {} }: GeoTiffImage): Tag[] {
  const items = Object.entries(metadata).map(([name, text]) => `<Item name="${name}">${escaped(text)}</Item>`);
  for (let band = 0; units && band < bands; band++)
    items.push(`<Item name="UNITTYPE" sample="${band}" role="unittype">${escaped(units)}</Item>`);
  return items.length > 0 ? [[42112, ASCII, `<GDALMetadata>${items.join('')}</GDALMetadata>`]] : [];
}

function blockTags({ width, height, lengths, isCompressed }: TiffBlocks, dataStart: number, big: boolean): Tag[] {
  const offsets = [dataStart];
  for (const length of lengths.slice(0, -1)) offsets.push(offsets[offsets.length - 1] + length);
  const tags: Tag[] = [
    [259, SHORT, [isCompressed ? 8 : 1]],
    [width ? 323 : 278, LONG, [height]],
    [width ? 324 : 273, big ? LONG8 : LONG, offsets],
    [width ? 325 : 279, LONG, lengths],
  ];
  if (width) tags.push([322, LONG, [width]]);
  if (isCompressed) tags.push([317, SHORT, [3]]);
  return tags;
}

function imageTags(image: GeoTiffImage): Tag[] {
  const { grid, sampleType, bands } = image;
  const tags: Tag[] = [
    [256, LONG, [grid.width]],
    [257, LONG, [grid.height]],
    [258, SHORT, Array(bands).fill(8 * sampleBytes(sampleType))],
    [262, SHORT, [1]], // grey
    [277, SHORT, [bands]],
    [284, SHORT, [bands > 1 ? 2 : 1]], // band after band
    [339, SHORT, Array(bands).fill(3)], // floats
    [42113, ASCII, 'nan'],
    ...placeTags(grid),
    ...metadataTags(image),
  ];
  if (bands > 1) tags.push([338, SHORT, Array(bands - 1).fill(0)]);
  return tags;
}

/** The file's header and its one directory, then the values that are too long to stand in it. */
function encodeDirectory(tags: Tag[], big: boolean): Buffer {
  const word = big ? LONG8 : LONG;
  const wordBytes = big ? 8 : 4;
  const numbers = (type: number, ...values: number[]): Buffer => encode([0, type, values]);
  const parts = big
    ? [numbers(SHORT, 0x4949, 43, 8, 0), numbers(LONG8, 16, tags.length)]
    : [numbers(SHORT, 0x4949, 42), numbers(LONG, 8), numbers(SHORT, tags.length)];
  const long: Buffer[] = [];
  let end = (big ? 24 : 10) + tags.length * (4 + 2 * wordBytes) + wordBytes;
  for (const tag of tags) {
    const [id, type, values] = tag;
    const bytes = encode(tag);
    const padded = Buffer.concat([bytes], Math.ceil(bytes.length / wordBytes) * wordBytes);
    parts.push(numbers(SHORT, id, type), numbers(word, type === ASCII ? bytes.length : values.length));
    parts.push(padded.length > wordBytes ? numbers(word, end) : padded);
    if (padded.length > wordBytes) {
      long.push(padded);
      end += padded.length;
    }
  }
  return Buffer.concat([...parts, numbers(word, 0), ...long], Math.ceil(end / 8) * 8);
}

/** All that precedes the blocks: a TIFF's header, or a BigTIFF's past 4 GiB. */
export function tiffHeader(image: GeoTiffImage, blocks: TiffBlocks): Buffer {
  const header = (dataStart: number, big: boolean): Buffer =>
    encodeDirectory(
      [...imageTags(image), ...blockTags(blocks, dataStart, big)].sort(([a], [b]) => a - b),
      big,
    );
  const smallBytes = header(0, false).length;
  const big = blocks.lengths.reduce((sum, length) => sum + length, smallBytes) >= 2 ** 32;
  return header(big ? header(0, true).length : smallBytes, big);
}
