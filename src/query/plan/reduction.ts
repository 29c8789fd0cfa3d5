// Makes the nodes of a reduction for the spans of one stretch of time, all from one list of its scans.
import { createHash } from 'node:crypto';
import { identityScale, type ValueScale } from '../../raster/scale.js';
import { isCondition, type Reduction } from '../language/condition.js';
import { type Bounds, valueBounds } from './bounds/bounds.js';
import { compileTest, type Test } from './bounds/condition-test.js';
import { needValues } from './bounds/ranges.js';
import { ReducedBounds } from './bounds/reduced-bounds.js';
import { NO } from './bounds/verdict.js';
import { finest } from './rasters/grid-match.js';
import type { Described, Raster, Reduced, Scan, Stored } from './rasters/raster.js';

const SCALES = { float32: identityScale('float32'), float64: identityScale('float64') };
const MAY_HOLD: Bounds = { low: 0, high: 1 };

/** The inputs of a scan are scenes and reductions until the plan is put on a grid. */
const hashOf = (input: Raster): number =>
  input.kind === 'reduce' ? Buffer.from(input.digest, 'base64url').readUIntBE(0, 6) : (input as Stored).hash;

/** The scans that a reduction can use in some stretch of time, oldest first. */
export class ScanList {
  readonly scans: Scan[] = [];
  private readonly name: string;
  private readonly call: Reduction;
  /** Those that may add something, and for each scan how many of them come before it. */
  private readonly useful: Scan[] = [];
  private readonly usefulBefore: number[] = [0];
  /** For each scan, the first from which on all inputs have one grid. */
  private readonly alignedFrom: number[] = [];
  /** For each scan, its time and the hash of each input. */
  private readonly hashes: Float64Array;
  private readonly stride: number;
  private bounds: ((inputs: readonly Raster[]) => Bounds) | undefined;
  private tested: { scales: ValueScale[]; test: Test } | undefined;

  constructor(name: string, call: Reduction, inputCount: number, capacity: number) {
    this.name = name;
    this.call = call;
    this.stride = 1 + inputCount;
    this.hashes = new Float64Array(this.stride * capacity);
  }

  add(time: number, inputs: readonly Raster[]): void {
    const serial = this.scans.length;
    const { low, high } = this.boundsOf(inputs);
    const scan: Scan = { time, serial, inputs, low, high };
    const [{ grid }] = inputs;
    const isAligned = inputs.every((input) => input.grid === grid && (input.kind !== 'reduce' || input.isAligned));
    const goesOn = this.scans.at(-1)?.inputs[0].grid === grid;
    this.alignedFrom.push(!isAligned ? serial + 1 : goesOn ? this.alignedFrom[serial - 1] : serial);
    this.scans.push(scan);
    if (low <= high && this.mayHold(inputs)) this.useful.push(scan);
    this.usefulBefore.push(this.useful.length);
    this.hashes[serial * this.stride] = time;
    for (let i = 0; i < inputs.length; i++) this.hashes[serial * this.stride + 1 + i] = hashOf(inputs[i]);
  }

  /**
   * Returns a function that gives the node for the scans from `first` up to `end`. A long series would otherwise hold
   * a list of scans for each of its rows. `newest` are the inputs that it takes its grid and units from.
   */
  reduce(first: number, end: number, newest: readonly Described[], coverage: Reduced['coverage']): () => Reduced {
    const { name, call, scans, stride } = this;
    const isOfLayer = call.of.kind === 'layer';
    // The least and the greatest of a layer are values of that layer, so they keep its type.
    let isSingle = isOfLayer && (call.name === 'min' || call.name === 'max') && newest[0].scale.valueType === 'float32';
    const bounds = new ReducedBounds(call.name, 1);
    for (let i = first; i < end; i++) {
      const { time, inputs, low, high } = scans[i];
      if (low <= high) bounds.add(0, low, high, time);
      isSingle &&= inputs[0].scale.valueType === 'float32';
    }
    bounds.end();
    const keepsUnits = isOfLayer && call.name !== 'sum';
    const units = call.name === 'first' ? 'seconds since 1970-01-01' : keepsUnits ? newest[0].units : undefined;
    const [{ grid }, scale] = [finest(newest), SCALES[isSingle ? 'float32' : 'float64']];
    const [low, high] = [bounds.lows[0], bounds.highs[0]];
    return () => ({
      kind: 'reduce',
      name,
      grid,
      scale,
      units,
      low,
      high,
      call,
      scans: this.useful.slice(this.usefulBefore[first], this.usefulBefore[end]),
      isAligned: end === first || this.alignedFrom[end - 1] <= first,
      digest: createHash('sha1')
        .update(name)
        .update(this.hashes.subarray(first * stride, end * stride))
        .digest('base64url'),
      coverage,
    });
  }

  private boundsOf(inputs: readonly Raster[]): Bounds {
    const { of } = this.call;
    if (isCondition(of)) return MAY_HOLD;
    for (const input of inputs) needValues(input, 'arithmetic between layers');
    this.bounds ??= valueBounds(of, inputs);
    return this.bounds(inputs);
  }

  private mayHold(inputs: readonly Raster[]): boolean {
    const { of } = this.call;
    if (!isCondition(of)) return true;
    if (!this.tested?.scales.every((scale, i) => scale === inputs[i].scale)) {
      const anyScans = inputs.map(({ name, scale }) => ({
        name,
        scale,
        low: -Infinity,
        high: Infinity,
        hasKeys: false,
      }));
      this.tested = { scales: inputs.map(({ scale }) => scale), test: compileTest(of, anyScans) };
    }
    return this.tested.test.verdict(inputs) !== NO;
  }
}
