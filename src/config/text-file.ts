import { isUtf8 } from 'node:buffer';

function fromUtf32(bytes: Buffer, littleEndian: boolean): string {
  let text = '';
  for (let at = 0; at + 4 <= bytes.length; at += 4) {
    const code = littleEndian ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at);
    text += code <= 0x10ffff ? String.fromCodePoint(code) : '\0';
  }
  return text;
}

/** The text of a file in any encoding but UTF-8. Wide encodings with no mark show by the zeros in their ASCII. */
export function decodeOther(bytes: Buffer): string | undefined {
  const head = bytes.toString('hex', 0, 4);
  if (/^(fffe|..00)0000/.test(head)) return fromUtf32(bytes, true);
  if (/^0000(feff|00..)/.test(head)) return fromUtf32(bytes, false);
  if (/^(fffe|..00..00)/.test(head)) return new TextDecoder('utf-16le').decode(bytes);
  if (/^(feff|00..00..)/.test(head)) return new TextDecoder('utf-16be').decode(bytes);
  // Only names can differ between code pages. Without `stream`, Node 20 reads this one as Latin-1.
  return isUtf8(bytes) ? undefined : new TextDecoder('windows-1252').decode(bytes, { stream: true });
}

/** A small text file as editors save it, on Windows too, without its byte-order mark. */
export function decodeText(bytes: Buffer): string {
  return (decodeOther(bytes) ?? bytes.toString()).replace(/^\ufeff+/, '');
}
