import { type Crs, crsName, type Grid } from '../raster/grid.js';
import { sampleBytes } from '../raster/samples.js';
import { ESRI_PREFIX, KEY, USER_DEFINED } from './tiff/geokeys.js';

export interface GeoTiffImage {
  grid: Grid;
  sampleType: 'float32' | 'float64';
  bands: number;
  units?: string;
}

/** TIFF's codes for the types of tags. */
const ASCII = 2;
const SHORT = 3;
const LONG = 4;
const DOUBLE = 12;
const LONG8 = 16;
const STRIP_BYTES = 2 ** 18;
const DEGREE = 'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]';

type Tag = [id: number, type: number, values: number[] | string];

function encode([, type, values]: Tag): Buffer {
  if (typeof values === 'string') return Buffer.from(`${values}\0`);
  if (type === LONG8) return Buffer.from(BigUint64Array.from(values, BigInt).buffer);
  return Buffer.from(new (type === SHORT ? Uint16Array : type === LONG ? Uint32Array : Float64Array)(values).buffer);
}

/** WKT that carries a PROJ string whole, which is how GDAL keeps what WKT has no words for, such as the sweep axis. */
function wktOf(crs: Crs): string {
  // PROJ has no negative units, which stand for westings and southings here.
  const definition = (crs.kind === 'proj' ? crs.definition : crsName(crs)).replace(
    '+to_meter=-',
    '+axis=wsu +to_meter=',
  );
  if (!definition.startsWith('+')) return definition;
  const extension = `EXTENSION["PROJ4","${definition}"]`;
  const [a, b] = crs.kind === 'geostationary' ? [crs.semiMajor, crs.semiMinor] : [6378137, 6356752.314245179];
  const base = `GEOGCS["unknown",DATUM["unknown",SPHEROID["unknown",${a},${a === b ? 0 : a / (a - b)}]],${DEGREE}`;
  if (definition.includes('+proj=longlat')) return `${base},${extension}]`;
  const method =
    crs.kind === 'geostationary'
      ? `PROJECTION["Geostationary_Satellite"],PARAMETER["central_meridian",${crs.lon0}],` +
        `PARAMETER["satellite_height",${crs.height}],PARAMETER["false_easting",0],PARAMETER["false_northing",0]`
      : 'PROJECTION["custom_proj4"]';
  const metres = /\+to_meter=(\S+)/.exec(definition)?.[1];
  return `PROJCS["unknown",${base}],${method},UNIT[${metres ? `"unknown",${metres}` : '"metre",1'}],${extension}]`;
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

function unitsTag(units: string, bands: number): Tag {
  // GDAL unescapes the text twice.
  const text = units
    .replace(/\p{Cc}/gu, ' ')
    .replace(/&/g, '&amp;amp;')
    .replace(/</g, '&amp;lt;')
    .replace(/>/g, '&amp;gt;');
  const item = (band: number): string => `<Item name="UNITTYPE" sample="${band}" role="unittype">${text}</Item>`;
  return [
    42112,
    ASCII,
    `<GDALMetadata>${Array.from({ length: bands }, (_, band) => item(band)).join('')}</GDALMetadata>`,
  ];
}

function imageTags({ grid, sampleType, bands, units }: GeoTiffImage, dataStart: number, big: boolean): Tag[] {
  const rowBytes = grid.width * sampleBytes(sampleType);
  const stripRows = Math.min(grid.height, Math.ceil(STRIP_BYTES / rowBytes));
  const offsets: number[] = [];
  const lengths: number[] = [];
  for (let band = 0; band < bands; band++) {
    for (let row = 0; row < grid.height; row += stripRows) {
      offsets.push(dataStart + (band * grid.height + row) * rowBytes);
      lengths.push(Math.min(stripRows, grid.height - row) * rowBytes);
    }
  }
  const tags: Tag[] = [
    [256, LONG, [grid.width]],
    [257, LONG, [grid.height]],
    [258, SHORT, Array(bands).fill(8 * sampleBytes(sampleType))],
    [259, SHORT, [1]], // uncompressed
    [262, SHORT, [1]], // grey
    [273, big ? LONG8 : LONG, offsets],
    [277, SHORT, [bands]],
    [278, LONG, [stripRows]],
    [279, LONG, lengths],
    [284, SHORT, [bands > 1 ? 2 : 1]], // band after band
    [339, SHORT, Array(bands).fill(3)], // floats
    [42113, ASCII, 'nan'],
    ...placeTags(grid),
  ];
  if (bands > 1) tags.push([338, SHORT, Array(bands - 1).fill(0)]);
  if (units) tags.push(unitsTag(units, bands));
  return tags.sort(([a], [b]) => a - b);
}

/** The file's header and its one directory, then the values that are too long to stand in it. */
function header(tags: Tag[], big: boolean): Buffer {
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

/**
 * An uncompressed GeoTIFF, or BigTIFF past 4 GiB, as a stream. `strips` gives whole rows from top to bottom, band
 * after band, little-endian, with NaN for nodata; they are passed on without a copy.
 */
export async function* writeGeoTiff(
  image: GeoTiffImage,
  strips: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  const expected = image.grid.width * image.grid.height * image.bands * sampleBytes(image.sampleType);
  const headerBytes = (big: boolean): number => header(imageTags(image, 0, big), big).length;
  const big = headerBytes(false) + expected >= 2 ** 32;
  yield header(imageTags(image, headerBytes(big), big), big);
  let written = 0;
  for await (const strip of strips) {
    written += strip.length;
    if (written > expected) break;
    yield strip;
  }
  if (written !== expected) throw new RangeError(`A GeoTIFF of ${expected} bytes of cells was given ${written}`);
}
