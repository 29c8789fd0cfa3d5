import { isUtf8 } from 'node:buffer';
import { gunzipSync } from 'node:zlib';
import { IsoquadError, messageOf } from '../errors/errors.js';

export function badTable(name: string, problem: string): IsoquadError {
  return new IsoquadError('bad-input', 'bad-table', `${name}: ${problem}`);
}

function fromUtf32(bytes: Buffer, littleEndian: boolean): string {
  let text = '';
  for (let at = 0; at + 4 <= bytes.length; at += 4) {
    const code = littleEndian ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at);
    text += code <= 0x10ffff ? String.fromCodePoint(code) : '\0';
  }
  return text;
}

/** The text of a file in any encoding but UTF-8. Wide encodings with no mark show by the zeros in their ASCII. */
function decodeOther(bytes: Buffer): string | undefined {
  const head = bytes.toString('hex', 0, 4);
  if (/^(fffe|..00)0000/.test(head)) return fromUtf32(bytes, true);
  if (/^0000(feff|00..)/.test(head)) return fromUtf32(bytes, false);
  if (/^(fffe|..00..00)/.test(head)) return new TextDecoder('utf-16le').decode(bytes);
  if (/^(feff|00..00..)/.test(head)) return new TextDecoder('utf-16be').decode(bytes);
  // Only names can differ between code pages. Without `stream`, Node 20 reads this one as Latin-1.
  return isUtf8(bytes) ? undefined : new TextDecoder('windows-1252').decode(bytes, { stream: true });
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
