// The headers of a JPEG 2000 codestream of one component (ITU-T T.800, annex A).
import type { IsoquadError } from '../../../errors/errors.js';
import { damaged } from '../../common/refusals.js';
import { notRead, REMEDIES } from '../sections/remedies.js';

/** From the first column and row up to, but not including, the second. */
export interface Box {
  x0: number;
  y0: number;
  x1: number;
  y1: number;
}

/** The bodies of the marker segments that say how a tile is coded, each from its first octet that is not about components. */
export interface Coding {
  /** Flags, the order of packets, and the number of layers. */
  packets: Buffer;
  /** The wavelet's levels and kind, the size and style of code-blocks, and the sizes of precincts. */
  blocks: Buffer;
  quantization: Buffer;
}

export interface Tile extends Box {
  coding: Coding;
  parts: Buffer[];
}

export interface Codestream extends Box {
  bits: number;
  tiles: Tile[];
}

/** The markers that begin a codestream. A JP2 file has boxes before them. */
const START = Buffer.of(0xff, 0x4f, 0xff, 0x51);
const [COD, COC, QCD, QCC, SOT, SOD] = [0xff52, 0xff53, 0xff5c, 0xff5d, 0xff90, 0xff93];
const OTHER_MARKERS: Record<number, string | undefined> = {
  65360: 'high-throughput blocks',
  65374: 'a region of interest',
  65375: 'changes of progression',
  65376: 'packed packet headers',
  65377: 'packed packet headers',
};
const MAX_TILES = 4096;

export function undecodable(cause: string): IsoquadError {
  return damaged(`its JPEG 2000 image does not decode (${cause})`);
}

/** Reads marker segments up to the marker `last`. A component's own coding counts before the general one. */
function readHeader(stream: Buffer, from: number, last: number): { coding: Partial<Coding>; end: number } {
  const [general, own]: Partial<Coding>[] = [{}, {}];
  for (let at = from; at + 2 <= stream.length; ) {
    const marker = stream.readUInt16BE(at);
    if (marker === last) return { coding: { ...general, ...own }, end: at };
    if (marker < 0xff00 || at + 4 > stream.length) break;
    if (OTHER_MARKERS[marker])
      throw notRead(`is GRIB2 packed as JPEG 2000 with ${OTHER_MARKERS[marker]}`, REMEDIES.repack);
    const body = stream.subarray(at + 4, at + 2 + stream.readUInt16BE(at + 2));
    if (marker === COD) [general.packets, general.blocks] = [body.subarray(0, 5), body.subarray(5)];
    else if (marker === COC) own.blocks = body.subarray(2);
    else if (marker === QCD) general.quantization = body;
    else if (marker === QCC) own.quantization = body.subarray(1);
    at += 4 + body.length;
  }
  throw undecodable('a header is broken');
}

/** The image must have `count` samples, so a damaged size cannot ask for memory. */
export function readCodestream(data: Buffer, count: number): Codestream {
  const stream = data.subarray(Math.max(0, data.indexOf(START)));
  if (stream.length < 46 || stream.indexOf(START) !== 0) throw undecodable('it has no header');
  const [x1, y1, x0, y0, tileWidth, tileHeight, left, top] = Array.from({ length: 8 }, (_, index) =>
    stream.readUInt32BE(8 + 4 * index),
  );
  const [across, down] = [Math.ceil((x1 - left) / tileWidth), Math.ceil((y1 - top) / tileHeight)];
  const isOnePlane = stream.readUInt16BE(40) === 1 && stream[42] < 31 && stream[43] === 1 && stream[44] === 1;
  const isTiled = left <= x0 && top <= y0 && left + tileWidth > x0 && top + tileHeight > y0;
  const fits = x1 > x0 && (x1 - x0) * (y1 - y0) === count && Math.max(x1, y1) < 2 ** 30;
  if (!isOnePlane || !isTiled || !fits || across * down > MAX_TILES)
    throw damaged(`its JPEG 2000 image does not fit its ${count} values`);

  const main = readHeader(stream, 2, SOT);
  const found = Array.from({ length: across * down }, () => ({ coding: main.coding, parts: [] as Buffer[] }));
  for (let at = main.end; at + 12 <= stream.length && stream.readUInt16BE(at) === SOT; ) {
    const tile = found[stream.readUInt16BE(at + 4)];
    const end = at + (stream.readUInt32BE(at + 6) || stream.length - at);
    if (!tile || end > stream.length) throw undecodable('a tile lies outside it');
    const header = readHeader(stream.subarray(0, end), at + 12, SOD);
    tile.coding = { ...tile.coding, ...header.coding };
    tile.parts.push(stream.subarray(header.end + 2, end));
    at = end;
  }
  const tiles = found.map(({ coding: { packets, blocks, quantization }, parts }, index): Tile => {
    if (!packets || !blocks || !quantization || blocks.length < 5 || parts.length === 0)
      throw undecodable('a tile or its coding is missing');
    const [x, y] = [left + (index % across) * tileWidth, top + Math.floor(index / across) * tileHeight];
    const [right, bottom] = [Math.min(x + tileWidth, x1), Math.min(y + tileHeight, y1)];
    const coding = { packets, blocks, quantization };
    return { x0: Math.max(x, x0), y0: Math.max(y, y0), x1: right, y1: bottom, coding, parts };
  });
  return { x0, y0, x1, y1, bits: stream[42] + 1, tiles };
}
