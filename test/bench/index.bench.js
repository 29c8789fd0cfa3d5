// Building tile files from rasters in memory, on one thread.
import assert from 'node:assert/strict';
import { TileBuilder } from '../../dist/bmmq/tile-builder.js';
import { verifyTile } from '../../dist/bmmq/tile-pages.js';
import { openRaster } from '../../dist/formats/open.js';
import { tileWindows } from '../../dist/raster/grid.js';
import { recursiveTree } from '../support/recursive-tree.js';
import { fullDisk, NEEDS } from './inputs.js';
import { faster, figure, inTurn, skipped, timer, within } from './measure.js';

const RUNS = { runs: 5, warmUp: 2 };

/** A builder for each window, with its cells in place. */
async function load(file, field, windows) {
  const loaded = [];
  for (const window of windows) {
    const builder = new TileBuilder();
    const cells = builder.cells(window, field.scale.sampleType, false);
    await file.read(field, window, cells);
    loaded.push({
      samples: cells.samples.slice(),
      build: (options = {}) => builder.build(field.scale, field.nodata, options),
    });
  }
  return loaded;
}

async function buildAgainstCopy(name, tiles, target) {
  const bytes = tiles.reduce((sum, { samples }) => sum + samples.length, 0);
  const memory = new Uint8Array(2 * bytes).fill(1);
  const works = [() => memory.copyWithin(bytes, 0, bytes), () => tiles.map((tile) => tile.build())];
  const [copy, build] = await inTurn(
    works.map((work) => timer(work, RUNS)),
    15,
  );
  within(`Index build, ${name}`, build, 'a memory copy', copy, target);
  figure('  rate', bytes / 2 / build / 1e6, 'G cells/s');
}

async function cellLeaves(tile, bins) {
  const { tree, edges } = verifyTile(tile.build({ leaf: 'cell', bins }).bytes, 'tile');
  const table = new Uint8Array(65536).map((_, count) => edges.filter((edge) => edge <= count).length);
  const counts = new Uint16Array(tile.samples.buffer);
  const recursive = () => recursiveTree(4096, (col, row) => table[counts[row * 4096 + col]]);
  assert.deepEqual(recursive(), tree);
  const name = `Cell-leaf tile, 4096², ${bins} bins, ${(tree.minB.length / 1e6).toFixed(1)} M nodes`;
  const [ours, peer] = await inTurn([timer(() => tile.build({ leaf: 'cell', bins }), RUNS), timer(recursive)], 3);
  faster(name, ours, 'the recursive builder', peer, 10);
  figure('  rate', 4096 ** 2 / ours / 1e6, 'G cells/s');
}

const path = fullDisk(13);
if (!path) skipped('Index build', NEEDS);
else {
  const file = await openRaster(path, path, { variable: 'Rad' });
  const [field] = file.fields;
  const tiles = await load(file, field, tileWindows(field.grid, 4096));
  await buildAgainstCopy('4096²', tiles.slice(0, 1), 5);
  await buildAgainstCopy('5424²', tiles, 4);
  for (const bins of [8, 64]) await cellLeaves(tiles[0], bins);
}
