// The source files of the stored data folders, and how each was ingested.
import { tinyTiff } from '../support/tiny-tiff.js';

/** A tiny TIFF whose west edge is moved, as a part of a mosaic. */
function shifted(seed, columns) {
  const bytes = tinyTiff(seed);
  bytes.writeDoubleLE(-100 + columns / 100, 256 + 48);
  return bytes;
}

const at = (layer, time) => ['--layer', layer, '--time', `2024-06-01T${time}Z`];
const mosaic = [...at('joined', '12:00'), '--mosaic', '--bounds', '-100,39.76,-99.2,40', '--parts', '2'];

/** Each is a file's name, its bytes and the flags of `isoquad ingest`, in the order of ingest. */
export const INPUTS = [
  ['first.tif', tinyTiff(1), at('heat', '12:00')],
  ['replaced.tif', tinyTiff(2), at('heat', '12:10')],
  ['second.tif', tinyTiff(3), at('heat', '12:10')],
  ['wide.tif', tinyTiff(4, 4100, 3), at('wide', '12:00')],
  ['holes.tif', tinyTiff(5), [...at('holes', '12:00'), '--nodata', '26', '--leaf', 'cell']],
  ['binned.tif', tinyTiff(6), [...at('binned', '12:00'), '--keep', 'bins', '--bins', '100,200']],
  ['west.tif', shifted(7, 0), mosaic],
  ['east.tif', shifted(8, 40), mosaic],
  ['broken.tif', tinyTiff(9).subarray(0, 100), at('broken', '12:00')],
];

/** From version 2 on: these are ingested too, and then removed. The first is swept, and the second still in its grace. */
export const REMOVED = [
  ['swept.tif', tinyTiff(11), at('swept', '12:00'), '0s'],
  ['unswept.tif', tinyTiff(12), at('unswept', '12:00'), '1h'],
];
