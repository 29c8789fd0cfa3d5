import { SAMPLE_ARRAYS, sampleBytes } from '../../raster/samples.js';
import { type Chunk, checkChunkBytes, type Plane } from '../chunks/plane.js';
import type { ByteSource } from '../common/byte-source.js';
import { checkSize, damaged, TO_COG } from '../common/refusals.js';
import { codecSteps, UNCOMPRESSED } from './codecs.js';
import type { Directory } from './directory.js';
import { type SampleFormat, sampleFormat, sampleSteps } from './samples.js';

/** Uncompressed strips can be of any size, and are read in pieces of about this many bytes. */
const PIECE_BYTES = 2 ** 20;
const MAX_PADDING_ROWS = 256;

export interface Image {
  width: number;
  height: number;
  bands: number;
  chunkHeight: number;
  format: SampleFormat;
  /** One band, counted from 0. Sparse tiles read as `fill`. */
  plane(band: number, fill: number): Plane;
}

export async function readImage(source: ByteSource, directory: Directory): Promise<Image> {
  const width = directory.number('ImageWidth', 0);
  const height = directory.number('ImageLength', 0);
  const bands = directory.number('SamplesPerPixel', 1);
  checkSize(width, height, source.size);
  const format = sampleFormat(directory);
  const planar = directory.number('PlanarConfiguration', 1) === 2;
  const tiled = directory.numbers('TileWidth').length > 0;
  const chunkWidth = tiled ? directory.number('TileWidth', 0) : width;
  const stripRows = directory.number('RowsPerStrip', 0);
  // Some writers pad a lone strip to its stated height; others state an endless one.
  const stripHeight = stripRows > 0 && stripRows <= height + MAX_PADDING_ROWS ? stripRows : height;
  const storedHeight = tiled ? directory.number('TileLength', 0) : stripHeight;
  if (![chunkWidth, storedHeight, bands].every((count) => Number.isInteger(count) && count > 0) || bands > 65535) {
    throw damaged(`it claims ${bands} bands in tiles of ${chunkWidth} by ${storedHeight} cells`);
  }

  const hasTileTags = directory.numbers('TileOffsets').length > 0;
  const offsets = directory.numbers(hasTileTags ? 'TileOffsets' : 'StripOffsets');
  const lengths = directory.numbers(hasTileTags ? 'TileByteCounts' : 'StripByteCounts');
  const perRow = Math.ceil(width / chunkWidth);
  const perBand = perRow * Math.ceil(height / storedHeight);
  const count = perBand * (planar ? bands : 1);
  if (Math.min(offsets.length, lengths.length) < count) {
    throw damaged(`${width} by ${height} cells need ${count} tiles or strips, but it lists ${offsets.length}`);
  }

  const depth = planar ? 1 : bands;
  const rowBytes = Math.ceil((chunkWidth * depth * format.bits) / 8);
  const inPieces = !tiled && directory.number('Compression', UNCOMPRESSED) === UNCOMPRESSED;
  for (let index = 0; index < count; index++) {
    // Likewise the last strip's stated length may count rows that the image does not have.
    const needed = inPieces ? (height - (index % perBand) * storedHeight) * rowBytes : Infinity;
    if (lengths[index] > 0) source.check(offsets[index], Math.min(lengths[index], needed));
  }
  let chunkHeight = inPieces ? Math.min(storedHeight, Math.ceil(PIECE_BYTES / rowBytes)) : storedHeight;
  while (storedHeight < height && storedHeight % chunkHeight !== 0) chunkHeight--;
  const size = sampleBytes(format.type);
  const rowStep = chunkWidth * depth * size;
  const capacity = rowStep * chunkHeight;
  checkChunkBytes(capacity, TO_COG);
  const rows = { width: chunkWidth, height: chunkHeight, depth, rowBytes };
  const codec = await codecSteps(directory, rows, format);
  const steps = [...codec.steps, ...sampleSteps(rows, format, codec.predictor, directory.littleEndian)];

  function chunk(band: number, across: number, down: number): Chunk | undefined {
    const row = down * chunkHeight;
    const index = (planar ? band * perBand : 0) + Math.floor(row / storedHeight) * perRow + across;
    const [offset, length] = [offsets[index], lengths[index]];
    if (length === 0) return undefined;
    if (codec.steps.length > 0) return { offset, length, steps };
    const skipped = (row % storedHeight) * rowBytes;
    return {
      offset: offset + skipped,
      length: Math.min(length - skipped, Math.min(chunkHeight, height - row) * rowBytes),
      steps,
    };
  }

  function plane(band: number, fill: number): Plane {
    const sample = new SAMPLE_ARRAYS[format.type](1).fill(fill);
    // A nodata value that the type cannot hold must not wrap round into some other number.
    if (format.kind !== 'float' && sample[0] !== fill) sample[0] = 0;
    return {
      source,
      chunkWidth,
      chunkHeight,
      sampleBytes: size,
      start: planar ? 0 : band * size,
      colStep: depth * size,
      rowStep,
      capacity,
      sharing:
        depth > 1 && codec.steps.length > 0
          ? { chunkBytes: capacity, planeBytes: capacity / depth, unit: capacity, chunks: perBand }
          : undefined,
      fill: new Uint8Array(sample.buffer),
      chunk: (across, down) => chunk(band, across, down),
    };
  }
  return { width, height, bands, chunkHeight, format, plane };
}
