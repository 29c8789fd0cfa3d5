import { createRequire } from 'node:module';
import { getDecoder } from 'geotiff';
import { SAMPLE_ARRAYS, type SampleArray } from '../../raster/samples.js';
import type { Step } from '../chunks/plane.js';
import { decompress, loadZstd } from '../chunks/steps.js';
import { damaged, TO_COG, unconvertible, unsupported } from '../common/refusals.js';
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

function unreadCodec(name: string): Error {
  const advice = `Some builds of GDAL lack that codec too. With one that has it, run: ${TO_COG}`;
  return unconvertible(`is compressed with ${name}`, advice);
}

interface Lerc {
  load(): Promise<void>;
  getBlobInfo(blob: Uint8Array): { width: number; height: number; depthCount: number; bandCount: number };
  decode(
    blob: Uint8Array,
    options: { returnInterleaved: boolean },
  ): { pixels: SampleArray[]; mask: Uint8Array | null; bandMasks: Uint8Array[] | null };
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

/** geotiff.js drops LERC's mask, which holds NaN cells and transparency, and fails on some 32-bit tiles. */
async function lercStep(directory: Directory, rows: Rows, format: SampleFormat): Promise<Step> {
  const lerc: Lerc = createRequire(import.meta.url)('lerc');
  await lerc.load();
  const extra = directory.numbers('ExtraSamples');
  const mayMaskAlpha = format.type === 'uint8' && extra[extra.length - 1] === 2;
  const absent = format.kind === 'float' ? Number.NaN : 0;
  return (work, from, length, to) => {
    const blob = work.bytes.subarray(from, from + length);
    const { width, height, depthCount, bandCount } = lerc.getBlobInfo(blob);
    const alphaInMask = mayMaskAlpha && depthCount * bandCount === rows.depth - 1;
    checkShape('LERC', width, height, alphaInMask ? rows.depth : depthCount * bandCount, rows);
    const { pixels, mask, bandMasks } = lerc.decode(blob, { returnInterleaved: true });
    const cells = width * height;
    const samples = new SAMPLE_ARRAYS[format.type](work.buffer, to, cells * rows.depth);
    for (const [band, values] of pixels.entries()) {
      if (values.constructor !== samples.constructor || 8 * values.BYTES_PER_ELEMENT !== format.bits) {
        throw damaged('a LERC tile is of another type than the image');
      }
      const valid = bandMasks?.[band] ?? mask;
      if (!valid && depthCount === rows.depth) samples.set(values);
      else {
        for (let cell = 0, i = 0; cell < cells; cell++) {
          const out = cell * rows.depth + band * depthCount;
          for (let k = 0; k < depthCount; k++, i++) samples[out + k] = !valid || valid[cell] ? values[i] : absent;
        }
      }
    }
    for (let cell = 0; alphaInMask && cell < cells; cell++) {
      samples[(cell + 1) * rows.depth - 1] = !mask || mask[cell] ? 255 : 0;
    }
    return samples.byteLength;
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
      if (format.bits !== 8) throw unreadCodec(`${format.bits}-bit JPEG`);
      return { steps: [await jpegStep(directory, rows), ...(ycbcr ? [toRgb] : [])], predictor: 1 };
    case 34887: {
      const wrapper = directory.numbers('LercParameters')[1];
      const blobBytes = size + Math.ceil(size / 3) + 1024;
      const steps =
        wrapper === 1 ? [decompress('inflate', blobBytes)] : wrapper === 2 ? [(await loadZstd())(blobBytes)] : [];
      return { steps: [...steps, await lercStep(directory, rows, format)], predictor: 1 };
    }
    default:
      throw unreadCodec(REFUSED[compression] ?? `TIFF codec ${compression}`);
  }
}
