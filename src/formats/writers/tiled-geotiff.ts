// GeoTIFFs in tiles, so that a client that wants a window asks only for the bytes of that window.
import { promisify } from 'node:util';
import { deflate } from 'node:zlib';
import { SAMPLE_ARRAYS, sampleBytes } from '../../raster/samples.js';
import { TemporaryFile } from '../../storage/temporary-file.js';
import { CELLS_AT_ONCE, type RasterSource } from './raster-source.js';
import { fixedSection, type Section, type SizedFile, sizedFile } from './sized-file.js';
import { type GeoTiffImage, tiffHeader } from './tiff-header.js';

/** TIFF wants a tile's sides in multiples of 16. */
const tileSide = (cells: number): number => Math.min(256, 16 * Math.ceil(cells / 16));

function imageOf({ grid, valueType, units, metadata }: RasterSource): GeoTiffImage {
  return { grid, sampleType: valueType, bands: 1, units, metadata };
}

function tileSection({ grid, valueType, read }: RasterSource): Section & { width: number; height: number } {
  const [width, height] = [tileSide(grid.width), tileSide(grid.height)];
  const across = Math.ceil(grid.width / width);
  const cells = width * height;
  return {
    width,
    height,
    units: across * Math.ceil(grid.height / height),
    unitBytes: cells * sampleBytes(valueType),
    async make(first, wanted) {
      const count = Math.min(wanted, across - (first % across), Math.floor(CELLS_AT_ONCE / cells));
      const [col, row] = [(first % across) * width, Math.floor(first / across) * height];
      const window = {
        col,
        row,
        width: Math.min(count * width, grid.width - col),
        height: Math.min(height, grid.height - row),
      };
      const values = await read(0, window);
      const tiles = new SAMPLE_ARRAYS[valueType](count * cells).fill(Number.NaN);
      for (let y = 0; y < window.height; y++) {
        const line = values.subarray(y * window.width, (y + 1) * window.width);
        for (let tile = 0; tile < count; tile++)
          tiles.set(line.subarray(tile * width, (tile + 1) * width), tile * cells + y * width);
      }
      return new Uint8Array(tiles.buffer);
    },
  };
}

/** Up to this width a row is no more work than a window, and strips need no padding. */
const MAX_STRIP_WIDTH = 512;
const STRIP_ROWS = 128;

function inStrips(source: RasterSource): SizedFile {
  const { width, height } = source.grid;
  const unitBytes = width * sampleBytes(source.valueType);
  const lengths = Array.from(
    { length: Math.ceil(height / STRIP_ROWS) },
    (_, i) => Math.min(STRIP_ROWS, height - i * STRIP_ROWS) * unitBytes,
  );
  const make = async (row: number, count: number): Promise<Uint8Array> =>
    new Uint8Array((await source.read(0, { col: 0, row, width, height: Math.min(count, STRIP_ROWS) })).buffer);
  const header = tiffHeader(imageOf(source), { height: Math.min(height, STRIP_ROWS), lengths });
  return sizedFile([fixedSection(header), { units: height, unitBytes, make }]);
}

/** Without compression every tile has its place beforehand. */
export function tiledGeoTiff(source: RasterSource): SizedFile {
  if (source.grid.width <= MAX_STRIP_WIDTH) return inStrips(source);
  const tiles = tileSection(source);
  const lengths = Array<number>(tiles.units).fill(tiles.unitBytes);
  return sizedFile([fixedSection(tiffHeader(imageOf(source), { ...tiles, lengths })), tiles]);
}

/** TIFF's predictor for floats: each row's bytes are regrouped from the most significant down, then differenced. */
function predicted(tile: Uint8Array, width: number, size: number): Uint8Array {
  const out = new Uint8Array(tile.length);
  for (let start = 0, at = 0; start < tile.length; start += width * size) {
    let last = 0;
    for (let byte = size - 1; byte >= 0; byte--) {
      for (let from = start + byte; from < start + width * size; from += size) {
        out[at++] = tile[from] - last;
        last = tile[from];
      }
    }
  }
  return out;
}

/** The header lists the lengths of the compressed tiles, so they wait in a temporary file until all are known. */
export async function* compressedGeoTiff(source: RasterSource): AsyncGenerator<Uint8Array> {
  const { width, height, units, unitBytes, make } = tileSection(source);
  const lengths: number[] = [];
  const file = await TemporaryFile.create();
  try {
    while (lengths.length < units) {
      const tiles = await make(lengths.length, units - lengths.length);
      for (let at = 0; at < tiles.length; at += unitBytes) {
        const tile = predicted(tiles.subarray(at, at + unitBytes), width, sampleBytes(source.valueType));
        const packed = await promisify(deflate)(tile, { level: 3, chunkSize: unitBytes });
        lengths.push(packed.length);
        await file.append(packed);
      }
    }
    yield tiffHeader(imageOf(source), { width, height, lengths, isCompressed: true });
    yield* file.read();
  } finally {
    await file.close();
  }
}
