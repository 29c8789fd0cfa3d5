import { type BmmqKernels, bmmqKernels } from '../kernels/bmmq.js';
import { asSamples, type Cells, SAMPLE_TYPES } from '../raster/samples.js';
import { keyBytes, storedOf } from './keys.js';
import { mortonCol, mortonRow, PAGE, PAGE_CELLS } from './morton.js';
import { WholeTile } from './tile-pages.js';

let kernels: BmmqKernels | undefined;

/** Checks a tile file, and writes its valid cells over those of a window of the same size, marking them in its mask. */
export function paintTile(bytes: Uint8Array, name: string, { samples, mask }: Required<Cells>): void {
  kernels ??= bmmqKernels();
  kernels.reset();
  const tile = new WholeTile(kernels, bytes, name);
  const { sampleType } = tile.head.scale;
  const [tableAt, valuesAt, maskAt] = [8 * 65536, 8 * PAGE_CELLS, PAGE_CELLS / 8].map(kernels.allocate, kernels);
  if (keyBytes(sampleType) === 2) {
    const [table, first] = [new Float64Array(kernels.buffer, tableAt, 65536), storedOf(0n, sampleType)];
    for (let key = 0; key < table.length; key++) table[key] = first + key;
  }
  kernels.call.rectangleMask(maskAt, 0, 0, PAGE, PAGE);
  const values = new Float64Array(kernels.buffer, valuesAt, PAGE_CELLS);
  const target = asSamples(samples, sampleType);
  const { width } = tile.head.window;
  for (let page = 0; page < tile.pageCount; page++) {
    if (tile.openPage(page) === 0) continue;
    kernels.call.readValues(SAMPLE_TYPES.indexOf(sampleType), tile.pageAt, tableAt, maskAt, valuesAt);
    const corner = PAGE * (mortonRow(page) * width + mortonCol(page));
    for (let cell = 0; cell < PAGE_CELLS; cell++) {
      if (Number.isNaN(values[cell])) continue;
      const at = corner + mortonRow(cell) * width + mortonCol(cell);
      target[at] = values[cell];
      mask[at] = 1;
    }
  }
}
