// Template 5.40: the values as a grey JPEG 2000 image. Under a bitmap it is one row, which may be millions wide.
import { type Integers, integerArray } from '../packings/bits.js';
import { decodeBlock } from './code-block.js';
import { type Codestream, readCodestream, type Tile } from './codestream.js';
import { readPackets } from './packets.js';
import { type CodeBlock, type Resolution, resolutionsOf } from './resolutions.js';
import { type Coefficients, inverseWavelet } from './wavelet.js';

const REVERSIBLE = 1;

/** A band's coefficients go to every other column and row of its resolution, except in the coarsest, which has one band. */
function placeBlock(values: Int32Array, block: CodeBlock, resolution: Resolution, data: Coefficients): void {
  const width = block.x1 - block.x0;
  const { orientation, step } = block.band;
  const spacing = orientation === 0 ? 1 : 2;
  const left = spacing * block.x0 + (orientation & 1) - resolution.x0;
  const top = spacing * block.y0 + (orientation >> 1) - resolution.y0;
  // An array of integers drops a half, towards zero.
  const unit = (data instanceof Int32Array ? 1 : step) / 2;
  for (let y = 0; y < block.y1 - block.y0; y++) {
    let to = (top + spacing * y) * (resolution.x1 - resolution.x0) + left;
    for (let at = y * (width + 2), end = at + width; at < end; at++, to += spacing) data[to] = values[at] * unit;
  }
}

function placeCoarser(from: Coefficients, coarser: Resolution, resolution: Resolution, data: Coefficients): void {
  const width = coarser.x1 - coarser.x0;
  for (let y = 0; y < coarser.y1 - coarser.y0; y++) {
    let to = (2 * y + (resolution.y0 & 1)) * (resolution.x1 - resolution.x0) + (resolution.x0 & 1);
    for (let at = y * width, end = at + width; at < end; at++, to += 2) data[to] = from[at];
  }
}

function decodeTile(tile: Tile, bits: number): Coefficients {
  const [, , , style, wavelet] = tile.coding.blocks;
  const resolutions = resolutionsOf(tile, bits);
  readPackets(tile, resolutions);
  let coarser: Coefficients = new Int32Array(0);
  for (const [level, resolution] of resolutions.entries()) {
    const size = (resolution.x1 - resolution.x0) * (resolution.y1 - resolution.y0);
    const data = wavelet === REVERSIBLE ? new Int32Array(size) : new Float32Array(size);
    for (const block of resolution.blocks) placeBlock(decodeBlock(block, style), block, resolution, data);
    if (level > 0 && size > 0) {
      placeCoarser(coarser, resolutions[level - 1], resolution, data);
      inverseWavelet(data, resolution);
    }
    coarser = data;
  }
  return coarser;
}

/** Samples are coded about the middle of their range, and lossy ones may overshoot it. */
function placeTile(data: Coefficients, tile: Tile, image: Codestream, values: Integers): void {
  const [middle, most, width] = [2 ** (image.bits - 1), 2 ** image.bits - 1, tile.x1 - tile.x0];
  if (data instanceof Float32Array) for (let at = 0; at < data.length; at++) data[at] = Math.round(data[at]);
  for (let y = 0; y < tile.y1 - tile.y0; y++) {
    let to = (tile.y0 - image.y0 + y) * (image.x1 - image.x0) + tile.x0 - image.x0;
    for (let at = y * width, end = at + width; at < end; at++, to++) {
      values[to] = Math.max(0, Math.min(data[at] + middle, most));
    }
  }
}

export function unpackJpeg2000(data: Buffer, count: number): Integers {
  const image = readCodestream(data, count);
  const values = integerArray(image.bits, count);
  for (const tile of image.tiles) placeTile(decodeTile(tile, image.bits), tile, image, values);
  return values;
}
