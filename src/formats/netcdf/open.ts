import type { ByteSource } from '../common/byte-source.js';
import type { RasterFile, ReadOptions } from '../common/raster-file.js';
import type { Dataset } from '../datasets/dataset.js';
import { NeedsLibrary } from '../hdf5/file.js';
import { readHdf5 } from '../hdf5/reader.js';
import { readClassic } from './classic.js';
import { describeDataset } from './fields.js';

function describe(dataset: Dataset, source: ByteSource, name: string, options: ReadOptions): RasterFile {
  try {
    return describeDataset(dataset, source.size, name, options);
  } catch (error) {
    dataset.close();
    throw error;
  }
}

export function openClassic(source: ByteSource, name: string, options: ReadOptions): RasterFile {
  return describe(readClassic(source), source, name, options);
}

/** Loading h5wasm takes longer than decoding a whole full disk, so it is kept for the layouts that need it. */
export async function openNetcdf4(
  source: ByteSource,
  start: number,
  name: string,
  options: ReadOptions,
): Promise<RasterFile> {
  try {
    return describe(await readHdf5(source, start), source, name, options);
  } catch (error) {
    if (!(error instanceof NeedsLibrary)) throw error;
  }
  const { readWithLibrary } = await import('../hdf5/library.js');
  return describe(await readWithLibrary(source.path), source, name, options);
}
