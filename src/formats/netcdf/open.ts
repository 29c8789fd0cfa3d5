import type { ByteSource } from '../byte-source.js';
import type { RasterFile, ReadOptions } from '../raster-file.js';
import { readClassic } from './classic.js';
import type { Dataset } from './dataset.js';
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

export async function openNetcdf4(
  source: ByteSource,
  _start: number,
  name: string,
  options: ReadOptions,
): Promise<RasterFile> {
  const { readWithLibrary } = await import('../hdf5/library.js');
  return describe(await readWithLibrary(source.path), source, name, options);
}
