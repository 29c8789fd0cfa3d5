import { morton, PAGE } from '../../bmmq/morton.js';
import { IsoquadError } from '../../errors/errors.js';
import type { Piece } from '../evaluator/planner.js';
import type { Selection } from '../evaluator/selection.js';

/** The Morton index of each column in a page's first row. */
const COLUMN_BITS = Uint16Array.from({ length: PAGE }, (_, col) => morton(col, 0));

/** Only the part that is used takes memory. */
const FIRST_ROOM = 65536;

function enlarged<T extends Int32Array | Float64Array>(array: T): T {
  const larger = new (array.constructor as new (length: number) => T)(2 * array.length);
  larger.set(array);
  return larger;
}

/** A selection's matches as horizontal runs, whole across pages and tiles, chained from left to right in each row. */
export class Runs {
  count: number = 0;
  /** The first run of each row, and the one after each run; -1 for none. */
  readonly first: Int32Array;
  next: Int32Array = new Int32Array(FIRST_ROOM);
  row: Int32Array = new Int32Array(FIRST_ROOM);
  start: Int32Array = new Int32Array(FIRST_ROOM);
  /** One past the last column. */
  end: Int32Array = new Int32Array(FIRST_ROOM);
  /** Four numbers a run: how many of its cells have a value, and their sum, minimum and maximum. */
  values: Float64Array = new Float64Array(4 * FIRST_ROOM);
  private readonly last: Int32Array;

  private constructor(height: number) {
    this.first = new Int32Array(height).fill(-1);
    this.last = new Int32Array(height).fill(-1);
  }

  static async of(selection: Selection): Promise<Runs> {
    const runs = new Runs(selection.grid.height);
    const { kernels, limits } = selection.run;
    const hasValues = !selection.view.scene.scale.edges;
    // In Morton order, the pages of any one row still come from left to right.
    await selection.each({
      reads: hasValues ? [selection.view] : [],
      visit(piece) {
        kernels.call.maskToRows(selection.maskAt, selection.listAt);
        runs.addPage(
          piece,
          new Int32Array(kernels.buffer, selection.listAt, 4 * PAGE),
          hasValues ? selection.values() : undefined,
        );
        if (runs.count <= limits.regionRuns) return false;
        const message = `The matches form more than ${limits.regionRuns} runs of cells (limits.regionRuns). Narrow the condition or the area.`;
        throw new IsoquadError('limit', 'too-many-runs', message);
      },
    });
    return runs;
  }

  private addPage({ col, row }: Piece, words: Int32Array, values: Float64Array | undefined): void {
    for (let word = 0; word < words.length; word++) {
      const y = word >> 2;
      const left = (word & 3) * 32;
      for (let bits = words[word]; bits !== 0; ) {
        // Adding the lowest bit carries through the lowest run and leaves a bit just past it.
        const lowest = bits & -bits;
        const carried = (bits + lowest) | 0;
        const from = left + 31 - Math.clz32(lowest);
        const to = carried === 0 ? left + 32 : left + 31 - Math.clz32(carried & -carried);
        bits &= carried;
        const run = this.extend(row + y, col + from, col + to);
        if (values) this.addValues(4 * run, values, COLUMN_BITS[y] << 1, from, to);
      }
    }
  }

  private extend(row: number, start: number, end: number): number {
    const before = this.last[row];
    if (before >= 0 && this.end[before] === start) {
      this.end[before] = end;
      return before;
    }
    if (this.count === this.row.length) {
      [this.next, this.row, this.start, this.end] = [this.next, this.row, this.start, this.end].map(enlarged);
      this.values = enlarged(this.values);
    }
    const run = this.count++;
    if (before >= 0) this.next[before] = run;
    else this.first[row] = run;
    this.last[row] = run;
    this.next[run] = -1;
    this.row[run] = row;
    this.start[run] = start;
    this.end[run] = end;
    this.values[4 * run + 2] = Infinity;
    this.values[4 * run + 3] = -Infinity;
    return run;
  }

  private addValues(at: number, page: Float64Array, rowBits: number, from: number, to: number): void {
    const { values } = this;
    let count = values[at];
    let sum = values[at + 1];
    let min = values[at + 2];
    let max = values[at + 3];
    for (let x = from; x < to; x++) {
      const value = page[rowBits | COLUMN_BITS[x]];
      if (Number.isNaN(value)) continue;
      count++;
      sum += value;
      if (value < min) min = value;
      if (value > max) max = value;
    }
    values[at] = count;
    values[at + 1] = sum;
    values[at + 2] = min;
    values[at + 3] = max;
  }
}
