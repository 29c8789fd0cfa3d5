import { gunzipSync } from 'node:zlib';
import { decodeOther } from '../../config/text-file.js';
import { IsoquadError, messageOf } from '../../errors/errors.js';

export function badTable(name: string, problem: string): IsoquadError {
  return new IsoquadError('bad-input', 'bad-table', `${name}: ${problem}`);
}

function withoutMark(bytes: Buffer): Buffer {
  return bytes.toString('hex', 0, 3) === 'efbbbf' ? withoutMark(bytes.subarray(3)) : bytes;
}

/** A text file, perhaps gzipped, as UTF-8 with no byte-order mark. */
export function toUtf8(file: Uint8Array, name: string): Buffer {
  let bytes = withoutMark(Buffer.from(file.buffer, file.byteOffset, file.length));
  if (bytes[0] === 0x1f && bytes[1] === 0x8b) {
    try {
      bytes = withoutMark(gunzipSync(bytes, { maxOutputLength: 2 ** 31 - 1 }));
    } catch (error) {
      throw badTable(name, `its gzip data cannot be read (${messageOf(error)}). Copy the file again.`);
    }
  }
  if (/^(504b0304|d0cf11e0)/.test(bytes.toString('hex', 0, 4))) {
    throw badTable(name, 'it is a workbook or a ZIP archive. Save the table as CSV.');
  }
  const text = decodeOther(bytes);
  if (text !== undefined) bytes = withoutMark(Buffer.from(text));
  if (bytes.subarray(0, 4096).includes(0)) throw badTable(name, 'it is not text. Give a CSV or GeoJSON file.');
  // DOS programs end a file with Ctrl-Z.
  return bytes.at(-1) === 0x1a ? bytes.subarray(0, -1) : bytes;
}
