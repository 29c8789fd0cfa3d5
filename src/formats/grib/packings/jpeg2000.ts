// Template 5.40, through OpenJPEG's WebAssembly build, which is loaded for the first field that needs it.
import { createRequire } from 'node:module';
import { damaged } from '../../common/refusals.js';
import type { Integers } from './bits.js';

interface Decoder {
  getEncodedBuffer(length: number): Uint8Array;
  decode(): void;
  getDecodedBuffer(): Uint8Array;
  delete(): void;
}

interface OpenJpeg {
  J2KDecoder: new () => Decoder;
}

/** The build gives no wider samples. */
export const MAX_JPEG_BITS = 16;
/** The markers that begin a codestream. Its size follows them. */
const START = Buffer.of(0xff, 0x4f, 0xff, 0x51);

let loaded: Promise<OpenJpeg> | undefined;
/** The library passes over some damage with only a message. */
let complaint: string | undefined;

function load(): Promise<OpenJpeg> {
  const print = (line: string): void => {
    if (/ERROR/.test(line)) complaint ??= line.trim();
  };
  return createRequire(import.meta.url)('@cornerstonejs/codec-openjpeg/decodewasmjs')({ print, printErr: print });
}

export async function unpackJpeg2000(data: Buffer, count: number): Promise<Integers> {
  const stream = data.subarray(Math.max(0, data.indexOf(START)));
  const word = (offset: number): number => stream.readUInt32BE(offset);
  // The library would take whatever memory the header asks for.
  const fits =
    stream.length > 45 && stream.indexOf(START) === 0 && word(8) * word(12) === count && stream.readUInt16BE(40) === 1;
  const tiles = fits ? Math.ceil(word(8) / word(24)) * Math.ceil(word(12) / word(28)) : Infinity;
  if (!fits || tiles > 4096 || stream[42] >= MAX_JPEG_BITS)
    throw damaged(`its JPEG 2000 image does not fit its ${count} values`);
  loaded ??= load();
  const decoder = new (await loaded).J2KDecoder();
  complaint = undefined;
  try {
    decoder.getEncodedBuffer(stream.length).set(stream);
    decoder.decode();
    const { buffer } = new Uint8Array(decoder.getDecodedBuffer());
    decoder.delete();
    const values = stream[42] < 8 ? new Uint8Array(buffer) : new Uint16Array(buffer);
    if (!complaint && values.length === count) return values;
  } catch {
    // After a trap its memory cannot be trusted.
    loaded = undefined;
  }
  throw damaged(`its JPEG 2000 image does not decode${complaint ? ` (${complaint})` : ''}`);
}
