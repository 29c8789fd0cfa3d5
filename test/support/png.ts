import { crc32, inflateSync } from 'node:zlib';
import { expect } from 'vitest';

/** The palette indexes and colours of a 256² map tile. */
export function readTile(png) {
  const chunks = {};
  for (let at = 8; at < png.length; at += 12 + png.readUInt32BE(at)) {
    const end = at + 8 + png.readUInt32BE(at);
    expect(png.readUInt32BE(end)).toBe(crc32(png.subarray(at + 4, end)));
    chunks[png.toString('latin1', at + 4, at + 8)] = png.subarray(at + 8, end);
  }
  return { pixels: inflateSync(chunks.IDAT).filter((_, i) => i % 257 > 0), palette: chunks.PLTE };
}
