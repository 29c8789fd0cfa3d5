import { createRequire } from 'node:module';
import { getDecoder } from 'geotiff';
import type { SampleArray } from '../../raster/samples.js';
import type { Step } from '../chunks/plane.js';
import { decompress, loadZstd } from '../chunks/steps.js';
import { damaged, unsupported } from '../refusals.js';
import type { Directory } from './directory.js';
import type { Rows, SampleFormat } from './samples.js';

export const UNCOMPRESSED = 1;
const JPEG = 7;
const YCBCR = 6;
const REFUSED: Record<number, string> = {
  2: 'CCITT',
  3: 'CCITT',
  4: 'CCITT',
  6: 'old-style JPEG',
  34712: 'JPEG 2000',
  34925: 'LZMA',
  50001: 'WebP',
  50002: 'JPEG XL',
  52546: 'JPEG XL',
};

interface Lerc {
  decode(
    blob: ArrayBuffer,
    options: { returnPixelInterleavedDims: boolean },
  ): { pixels: SampleArray[]; mask?: Uint8Array | null };
}

/** The decoders allocate whatever a tile's own header claims, so that is checked first. */
function checkShape(codec: string, width: number, height: number, depth: number, rows: Rows): void {
  if (width !== rows.width || !(height > 0 && height <= rows.height) || depth !== rows.depth) {
    throw damaged(`a ${codec} tile of ${rows.width} by ${rows.height} cells claims ${width} by ${height} by ${depth}`);
  }
}

function checkJpegFrames(jpeg: Buffer, rows: Rows): void {
  for (let at = jpeg.indexOf(0xff); at >= 0 && at + 10 <= jpeg.length; at = jpeg.indexOf(0xff, at)) {
    const marker = jpeg[at + 1];
    if (marker >= 0xc0 && marker <= 0xc2) {
      checkShape('JPEG', jpeg.readUInt16BE(at + 7), jpeg.readUInt16BE(at + 5), jpeg[at + 9], rows);
    }
    const standsAlone = marker === 0 || marker === 0xff || (marker >= 0xd0 && marker <= 0xd9);
    at += standsAlone ? 1 : 2 + jpeg.readUInt16BE(at + 2);
  }
}

async function jpegStep(directory: Directory, rows: Rows): Promise<Step> {
  const tables = directory.numbers('JPEGTables');
  const parameters = { JPEGTables: tables.length > 0 ? Uint8Array.from(tables) : undefined };
  const decoder = await getDecoder(JPEG, parameters as unknown as Parameters<typeof getDecoder>[1]);
  return (work, from, length, to) => {
    const { buffer } = work.bytes.slice(from, from + length);
    checkJpegFrames(Buffer.from(buffer), rows);
    const bytes = new Uint8Array(decoder.decodeBlock(buffer) as ArrayBuffer);
    if (bytes.length > rows.rowBytes * rows.height) throw damaged('a JPEG tile inflates past its size');
    work.bytes.set(bytes, to);
    return bytes.length;
  };
}

const toRgb: Step = ({ bytes, buffer }, from, length, to) => {
  const rgb = new Uint8ClampedArray(buffer, to, length);
  for (let i = 0; i < length; i += 3) {
    const luma = bytes[from + i];
    const blue = bytes[from + i + 1] - 128;
    const red = bytes[from + i + 2] - 128;
    rgb[i] = luma + 1.402 * red;
    rgb[i + 1] = luma - 0.344136 * blue - 0.714136 * red;
    rgb[i + 2] = luma + 1.772 * blue;
  }
  return length;
};

/** geotiff.js drops LERC's mask, which is where NaN cells and transparency are kept, so this calls its library. */
function lercStep(directory: Directory, rows: Rows, format: SampleFormat): Step {
  const lerc: Lerc = createRequire(import.meta.url)('lerc');
  const extra = directory.numbers('ExtraSamples');
  const mayMaskAlpha = format.type === 'uint8' && rows.depth > 1 && extra[extra.length - 1] === 2;
  return (work, from, length, to) => {
    const { buffer } = work.bytes.slice(from, from + length);
    const header = Buffer.from(buffer);
    if (length < 30 || header.toString('latin1', 0, 6) !== 'Lerc2 ') throw damaged('a tile is not valid LERC data');
    const version = header.readInt32LE(6);
    const at = version >= 3 ? 14 : 10;
    const depth = version >= 4 ? header.readInt32LE(at + 8) : 1;
    const alphaInMask = mayMaskAlpha && depth === rows.depth - 1;
    const height = header.readInt32LE(at);
    checkShape('LERC', header.readInt32LE(at + 4), height, alphaInMask ? rows.depth : depth, rows);
    const { pixels, mask } = lerc.decode(buffer, { returnPixelInterleavedDims: true });
    const [samples] = pixels;
    const cells = rows.width * height;
    if (pixels.length !== 1 || samples.byteLength !== (cells * depth * format.bits) / 8) {
      throw unsupported('has LERC tiles with a mask for each band, or of another type than the image');
    }
    if (alphaInMask) {
      for (let cell = 0, out = to; cell < cells; cell++) {
        for (let band = 0; band < depth; band++) work.bytes[out++] = samples[cell * depth + band];
        work.bytes[out++] = !mask || mask[cell] ? 255 : 0;
      }
    } else {
      for (let cell = 0; mask && format.kind === 'float' && cell < cells; cell++) {
        if (!mask[cell]) samples.fill(Number.NaN, cell * depth, (cell + 1) * depth);
      }
      work.bytes.set(new Uint8Array(samples.buffer, samples.byteOffset, samples.byteLength), to);
    }
    return rows.rowBytes * height;
  };
}

/** The steps that decompress a tile or strip, and the predictor that is left to undo. */
export async function codecSteps(
  directory: Directory,
  rows: Rows,
  format: SampleFormat,
): Promise<{ steps: Step[]; predictor: number }> {
  const compression = directory.number('Compression', UNCOMPRESSED);
  const predictor = directory.number('Predictor', 1);
  const size = rows.rowBytes * rows.height;
  const ycbcr = directory.number('PhotometricInterpretation', 1) === YCBCR;
  if (ycbcr && (compression !== JPEG || rows.depth !== 3)) throw unsupported('holds YCbCr colours outside JPEG');
  if (directory.number('FillOrder', 1) !== 1) throw unsupported('stores the bits of each byte in reverse');
  switch (compression) {
    case UNCOMPRESSED:
      return { steps: [], predictor: 1 };
    case 5:
      return { steps: [decompress('lzw', size)], predictor };
    case 8:
    case 32946:
      return { steps: [decompress('inflate', size)], predictor };
    case 32773:
      return { steps: [decompress('packBits', size)], predictor: 1 };
    case 50000:
      return { steps: [(await loadZstd())(size)], predictor };
    case JPEG:
      if (format.bits !== 8) throw unsupported(`is compressed with ${format.bits}-bit JPEG`);
      return { steps: [await jpegStep(directory, rows), ...(ycbcr ? [toRgb] : [])], predictor: 1 };
    case 34887: {
      const wrapper = directory.numbers('LercParameters')[1];
      const blobBytes = size + Math.ceil(size / 3) + 1024;
      const steps =
        wrapper === 1 ? [decompress('inflate', blobBytes)] : wrapper === 2 ? [(await loadZstd())(blobBytes)] : [];
      return { steps: [...steps, lercStep(directory, rows, format)], predictor: 1 };
    }
    default:
      throw unsupported(`is compressed with ${REFUSED[compression] ?? `TIFF codec ${compression}`}`);
  }
}
