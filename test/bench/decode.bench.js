// Decoding and indexing one full disk on one thread, against the decoders that set the floor.
import { execFileSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { TileBuilder } from '../../dist/bmmq/tile-builder.js';
import { openRaster } from '../../dist/formats/open.js';
import { Kernels } from '../../dist/kernels/load.js';
import { bandsOf } from '../../dist/pipeline/threads/cell-readers.js';
import { tileWindows } from '../../dist/raster/grid.js';
import { chunksOf, inflater } from './chunks.js';
import { fullDisk, fullDiskCog, NEEDS, PYTHON, realScene, script } from './inputs.js';
import { faster, figure, inTurn, skipped, time, timer, within } from './measure.js';
import { workFolder } from './product.js';

const builder = new TileBuilder();

/** The time of a second read into one buffer, from a fresh handle, and a digest of the cells. */
const GDAL_READ = `
import hashlib, sys, time
from osgeo import gdal
gdal.SetConfigOption('GDAL_NUM_THREADS', '1')
cells, times = None, []
for run in range(2):
    start = time.perf_counter()
    file = gdal.Open(sys.argv[1])
    cells = file.GetRasterBand(1).ReadAsArray(buf_obj=cells)
    times.append(1000 * (time.perf_counter() - start))
    file = None
print(times[1], hashlib.sha1(cells).hexdigest())`;

/** Reads and builds each tile in bands, as a worker does. */
async function ingest(path, options) {
  const file = await openRaster(path, path, options);
  for (const field of file.fields) {
    for (const window of tileWindows(field.grid, 4096)) {
      const read = (cells, top, height) => file.read(field, { ...window, row: window.row + top, height }, cells);
      await builder.buildInBands(window, { ...field, bands: bandsOf(window, field.chunkRows), read }, {});
    }
  }
  file.close();
}

/** The inflate kernel beside libdeflate, on chunks that are in memory. */
async function inflating(title, path, variable) {
  const chunks = chunksOf(path, variable);
  const input = Buffer.concat(chunks.flatMap((chunk) => [new Uint8Array(Uint32Array.of(chunk.length).buffer), chunk]));
  const libdeflate = () => Number.parseFloat(spawnSync(PYTHON, [script('libdeflate')], { input }).stdout);
  if (!libdeflate()) return skipped(`${title}, inflating alone`, 'libdeflate0');
  const kernels = new Kernels('decode');
  const capacity = 2 ** 24;
  const [from, to] = [kernels.allocate(input.length + 1024), kernels.allocate(capacity + 1024)];
  kernels.bytes.set(input, from);
  const inflate = () => {
    let at = from + 4;
    for (const { length } of chunks) {
      if (kernels.call.inflate(at, length, to, capacity) < 0) throw new Error(`${path} does not inflate`);
      at += length + 4;
    }
  };
  const [ours, peer] = await inTurn([timer(inflate, { runs: 1 }), libdeflate], 5);
  faster(`${title}, inflating alone`, ours, 'libdeflate', peer);
}

async function digest(path, options) {
  const file = await openRaster(path, path, options);
  const [field] = file.fields;
  const samples = new Uint8Array(2 * field.grid.width * field.grid.height);
  await file.read(field, { col: 0, row: 0, width: field.grid.width, height: field.grid.height }, { samples });
  file.close();
  return createHash('sha1').update(samples).digest('hex');
}

async function netcdf(title, path, variable) {
  const works = [inflater(path, variable), () => ingest(path, { variable })];
  const [floor, whole] = await inTurn(
    works.map((work) => timer(work, { runs: 1 })),
    9,
  );
  within(`${title}, decode and build`, whole, 'node:zlib', floor, 1.4);
  await inflating(title, path, variable);
}

async function cog(codec, predictor, expected) {
  const path = fullDiskCog(codec, { predictor });
  const readWithGdal = () => execFileSync(PYTHON, ['-c', GDAL_READ, path], { encoding: 'utf8' }).trim().split(' ');
  const [, cells] = readWithGdal();
  if (cells !== expected || cells !== (await digest(path, {}))) throw new Error(`${path} reads differently from GDAL`);
  const title = `5424² ${codec} COG${predictor ? ' with a predictor' : ''}, decode and build`;
  const [ours, gdal] = await inTurn([timer(() => ingest(path, {}), { runs: 1 }), () => Number(readWithGdal()[0])]);
  within(title, ours, 'GDAL reading it', gdal, 2);
}

async function grib(title, path) {
  // GDAL unpacks gzip itself, as the reader does.
  const args = ['-c', GDAL_READ, path.endsWith('.gz') ? `/vsigzip/${path}` : path];
  const gdal = () => Number.parseFloat(execFileSync(PYTHON, args, { encoding: 'utf8' }));
  const plain = join(workFolder(), 'field.grib2');
  const ours = () => {
    if (!path.endsWith('.gz')) return ingest(path, {});
    writeFileSync(plain, gunzipSync(readFileSync(path)));
    return ingest(plain, {});
  };
  const times = await inTurn([timer(ours, { runs: 1 }), gdal], 5);
  within(`${title}, decode and build`, times[0], 'GDAL reading it', times[1], 1);
}

const disk = fullDisk();
if (disk && fullDiskCog('DEFLATE')) {
  const open = async () => (await openRaster(disk, disk, {})).close();
  figure('Open a GOES file, first in a thread', await time(open, { runs: 1, warmUp: 0 }), 'ms');
  figure('Open a GOES file', await time(open, { runs: 21 }), 'ms');
  await netcdf('5424² band 13 NetCDF', disk, 'Rad');
  if (realScene('AODF')) {
    await netcdf('Real CONUS band 7 NetCDF', realScene('RadC-M6C07'), 'Rad');
    await netcdf('Real full-disk AOD NetCDF', realScene('AODF'), 'AOD');
    await grib('MRMS reflectivity, 7000×3500 in PNG', realScene('MRMS_Reflectivity', 'grib'));
    await grib('HRRR temperature, 1799×1059 in complex packing', realScene('TMP', 'grib'));
  } else skipped('Real files', 'the sample data in ../shared');
  const expected = await digest(disk, { variable: 'Rad' });
  for (const codec of ['DEFLATE', 'LZW', 'ZSTD']) await cog(codec, false, expected);
  await cog('DEFLATE', true, expected);
} else skipped('Decoding', NEEDS);
