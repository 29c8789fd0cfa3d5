// Cells that have a number in the file and no value in the scene, for reasons that a user would not expect.
import type { Field } from '../../formats/common/raster-file.js';
import { asSamples, sampleBytes } from '../../raster/samples.js';
import { unpacker } from '../../raster/scale.js';

export interface LostCells {
  /** Their radiance is zero or less, which has no temperature. */
  tooCold: number;
  /** They lie outside the valid range. Counted only in a tile that has no valid cell. */
  outOfRange: number;
}

export function countLostCells(
  { scale, nodata, mayBeTooCold }: Field,
  bytes: Uint8Array,
  cells: number,
  valid: number,
): LostCells {
  const lost = { tooCold: 0, outOfRange: 0 };
  const { values: marks, validMin = -Infinity, validMax = Infinity } = nodata;
  const isEmptied = valid === 0 && (nodata.validMin ?? nodata.validMax) !== undefined;
  if (valid === cells || !(mayBeTooCold || isEmptied)) return lost;
  const samples = asSamples(bytes.subarray(0, cells * sampleBytes(scale.sampleType)), scale.sampleType);
  const radiance = unpacker(scale);
  // Almost every cell is passed over by this one comparison.
  const coldest = isEmptied || scale.scale < 0 ? Infinity : -scale.offset / scale.scale + 1;
  for (let cell = 0; cell < cells; cell++) {
    const stored = samples[cell];
    if (!(stored <= coldest) || marks.includes(stored)) continue;
    if (stored < validMin || stored > validMax) lost.outOfRange += Number(isEmptied);
    else if (mayBeTooCold && radiance(stored) <= 0) lost.tooCold++;
  }
  return lost;
}
