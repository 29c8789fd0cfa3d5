import { MemoryArchive, type MemoryRaster } from '../archive/memory-archive.js';
import { TileBuilder } from '../bmmq/tile-builder.js';
import { IsoquadError } from '../errors/errors.js';
import { LAYER_NAME } from '../pipeline/rules/layer-rule.js';
import { QueryEngine } from '../query/engine.js';
import { parseCrs } from '../raster/crs.js';
import type { Transform } from '../raster/grid.js';
import { SAMPLE_ARRAYS, SAMPLE_TYPES } from '../raster/samples.js';
import { identityScale } from '../raster/scale.js';
import { indexOver, LIBRARY_LIMITS } from './queries.js';
import type { ArrayRaster, Index } from './types.js';

function readArray(
  name: string,
  { values, width, height, scale = 1, offset = 0, nodata, crs, transform, units }: ArrayRaster,
): MemoryRaster {
  const refuse = (message: string): never => {
    throw new IsoquadError('usage', 'bad-array', `Layer "${name}": ${message}`);
  };
  if (!LAYER_NAME.test(name)) refuse('give a name of small letters, digits and _ that starts with a letter.');
  const sampleType =
    SAMPLE_TYPES.find((type) => values instanceof SAMPLE_ARRAYS[type]) ??
    refuse('values is not a typed array of numbers. Give one, such as a Float32Array.');
  if (![width, height].every((side) => Number.isInteger(side) && side > 0) || width * height !== values.length) {
    refuse(`there are ${values.length} values for ${width}×${height} cells. Give the width and height that they fill.`);
  }
  if (!Number.isFinite(scale) || scale === 0 || !Number.isFinite(offset))
    refuse('give a finite scale other than 0, and a finite offset.');
  if (
    transform &&
    (transform.length !== 6 ||
      !transform.every(Number.isFinite) ||
      transform[1] * transform[5] === transform[2] * transform[4])
  ) {
    refuse("transform is not usable. Give GDAL's six numbers: x, the cell's width, 0, y, 0, minus the cell's height.");
  }
  if (crs && !transform) refuse('crs is given without transform. Add where the cells lie.');
  return {
    grid: {
      width,
      height,
      transform: transform && ([...transform] as Transform),
      crs: crs ? parseCrs(crs) : undefined,
    },
    cells: { samples: new Uint8Array(values.buffer, values.byteOffset, values.byteLength) },
    scale:
      scale === 1 && offset === 0 ? identityScale(sampleType) : { sampleType, valueType: 'float64', scale, offset },
    nodata: { values: nodata === undefined ? [] : [sampleType === 'float32' ? Math.fround(nodata) : nodata] },
    units,
  };
}

/** Indexes arrays in memory, on this thread, each as a layer. Nothing is stored and nothing needs closing. */
export function indexArrays(layers: Readonly<Record<string, ArrayRaster>>): Index {
  const [archive, builder] = [new MemoryArchive(), new TileBuilder()];
  for (const [name, raster] of Object.entries(layers)) archive.add(name, readArray(name, raster), raster, builder);
  const bytes = [...archive.files.values()].reduce((sum, file) => sum + file.length, 0);
  return indexOver(
    new QueryEngine({ scenes: archive, store: archive, cacheBytes: 2 * bytes + 2 ** 25, limits: LIBRARY_LIMITS }),
  );
}
