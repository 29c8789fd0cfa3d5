import { isUtf8 } from 'node:buffer';
import { crc32 } from 'node:zlib';
import type { Entry, ZipFile } from 'yauzl';
import { damaged, tooLarge, unsupported } from '../common/refusals.js';
import type { Member } from './kinds.js';
import type { Output } from './output.js';

const MAX_ENTRIES = 10_000;
const [STORED, DEFLATE] = [0, 8];
const METHODS: Record<number, string> = { 9: 'Deflate64', 12: 'bzip2', 14: 'LZMA', 93: 'zstd', 95: 'xz', 98: 'PPMd' };
/** Folders, hidden files and what macOS adds. */
const NO_DATA = /\/$|(^|\/)(__MACOSX\/|\.[^/]*$)/;
const UNZIP = '7z x IN';

function exactNameOf({ fileNameRaw }: Entry): string {
  // In Shift JIS and GBK, a backslash after a high byte is the second half of a letter.
  const backslash = isUtf8(fileNameRaw) ? /\\/g : /(?<![\x80-\xff])\\/g;
  return fileNameRaw
    .toString('latin1')
    .replace(backslash, '/')
    .replace(/^(\.?\/)+/, '');
}

/** A name serves only for messages and layer names, so it may be any text that is safe to print. */
function printable(exactName: string): string {
  return Buffer.from(exactName, 'latin1')
    .toString('utf8')
    .replace(/[\\\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, '\ufffd');
}

async function extract(zip: ZipFile, entry: Entry, name: string, output: Output): Promise<string> {
  const { compressionMethod: method } = entry;
  if (entry.isEncrypted()) throw unsupported(`holds ${name} encrypted`, UNZIP);
  if (method !== STORED && method !== DEFLATE) {
    throw unsupported(`holds ${name} compressed with ${METHODS[method] ?? `method ${method}`}`, UNZIP);
  }
  return output.file(async (write) => {
    let checksum = 0;
    for await (const piece of await zip.openReadStreamPromise(entry)) {
      checksum = crc32(piece, checksum);
      write(piece);
    }
    // yauzl checks the length, but not this.
    if (checksum !== entry.crc32) throw damaged(`its member ${name} fails its checksum`);
  });
}

/** Unpacks the files of a ZIP archive, in the order of their names. Those of one name keep their order in the file. */
export async function unzip(path: string, output: Output): Promise<Required<Member>[]> {
  const { openPromise } = await import('yauzl');
  const zip = await openPromise(path, { autoClose: false, decodeStrings: false });
  try {
    if (zip.entryCount > MAX_ENTRIES) {
      throw tooLarge(`${zip.entryCount} members`, `Up to ${MAX_ENTRIES} are read. Unpack it with: unzip IN`);
    }
    const entries: { name: string; exactName: string; entry: Entry }[] = [];
    for await (const entry of zip.eachEntry()) {
      const exactName = exactNameOf(entry);
      if (!NO_DATA.test(exactName)) entries.push({ name: printable(exactName), exactName, entry });
    }
    output.expect(entries.reduce((sum, { entry }) => sum + entry.uncompressedSize, 0));
    const members: Required<Member>[] = [];
    for (const { name, exactName, entry } of entries.sort(
      (a, b) => Number(a.name > b.name) - Number(a.name < b.name),
    )) {
      members.push({ name, exactName, path: await extract(zip, entry, name, output) });
    }
    return members;
  } finally {
    zip.close();
  }
}
