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

/** Counts those of one tile, which it is shown a piece at a time. */
export class LostCellCounter {
  readonly lost: LostCells = { tooCold: 0, outOfRange: 0 };
  private readonly field: Field;
  /** Whether the field has a valid range, and no cell so far is valid. */
  private isEmptied: boolean;

  constructor(field: Field) {
    this.field = field;
    this.isEmptied = (field.nodata.validMin ?? field.nodata.validMax) !== undefined;
  }

  add(bytes: Uint8Array, valid: number): void {
    const { lost } = this;
    const { scale, nodata, mayBeTooCold } = this.field;
    if (valid > 0) [this.isEmptied, lost.outOfRange] = [false, 0];
    const { isEmptied } = this;
    const size = sampleBytes(scale.sampleType);
    if (valid * size === bytes.length || !(mayBeTooCold || isEmptied)) return;
    // An empty piece is usually one fill value throughout.
    const isUniform = valid === 0 && Buffer.compare(bytes.subarray(size), bytes.subarray(0, -size)) === 0;
    const samples = asSamples(isUniform ? bytes.subarray(0, size) : bytes, scale.sampleType);
    const weight = isUniform ? bytes.length / size : 1;
    const { values: marks, validMin = -Infinity, validMax = Infinity } = nodata;
    const radiance = unpacker(scale);
    // Almost every cell is passed over by this one comparison.
    const coldest = isEmptied || scale.scale < 0 ? Infinity : -scale.offset / scale.scale + 1;
    for (let cell = 0; cell < samples.length; cell++) {
      const stored = samples[cell];
      if (!(stored <= coldest) || marks.includes(stored)) continue;
      if (stored < validMin || stored > validMax) lost.outOfRange += isEmptied ? weight : 0;
      else if (mayBeTooCold && radiance(stored) <= 0) lost.tooCold += weight;
    }
  }
}
