import type { GridOptions } from '../../config/grid-options.js';
import { badTable } from './text.js';

const SENTINELS = [-999, -999.9, -9999, -9999.9, -99999];
/** Beyond these, squared distances and float32 results would overflow. */
const MAX_COORDINATE = 1e12;
const MAX_VALUE = 1e18;

export interface Skipped {
  reason: string;
  count: number;
  /** Where the first one is, such as `line 12`. */
  first: string;
}

/** The usable rows of a table, in the file's order and coordinates, with an account of the others. */
export class Observations {
  count: number = 0;
  /** x, y and the value; then the mean and the deviation, if values are standardised. */
  columns: Float64Array[];
  /** The segments of each row that is a line, as x0, y0, x1, y1 in turn. */
  readonly lines: Map<number, number[]> = new Map();
  readonly skipped: Skipped[] = [];
  readonly warnings: string[] = [];
  /** A column of dates whose rows differ in it, and the first row's. */
  dates?: { column: string; first: string };
  private readonly name: string;
  private readonly unit: string;
  private readonly nodata: number | undefined;
  private readonly degrees: boolean;

  constructor(name: string, unit: 'line' | 'feature', options: GridOptions, degrees: boolean) {
    this.name = name;
    this.unit = unit;
    this.nodata = options.nodata;
    this.degrees = degrees;
    this.columns = Array.from({ length: options.standardize ? 5 : 3 }, () => new Float64Array(1024));
  }

  skip(reason: string, at: number): void {
    const known = this.skipped.find((entry) => entry.reason === reason);
    if (known) known.count++;
    else this.skipped.push({ reason, count: 1, first: `${this.unit} ${at}` });
  }

  /** Takes one number for each column, NaN where it is missing. */
  add(row: Float64Array, at: number, segments?: number[]): void {
    const problem = this.problemOf(row);
    if (problem) {
      this.skip(problem, at);
      return;
    }
    this.checkPosition(row[0], row[1], at);
    if (segments) {
      for (let i = 0; i < segments.length; i += 2) this.checkPosition(segments[i], segments[i + 1], at);
      this.lines.set(this.count, segments);
    }
    const value = row[2];
    if (Math.abs(value) > MAX_VALUE) {
      throw badTable(this.name, `${this.unit} ${at} has the value ${value}. If that means "missing", give --nodata.`);
    }
    if (value <= -999 && this.warnings.length === 0 && SENTINELS.includes(value)) {
      this.warnings.push(`${value} (${this.unit} ${at}) is used as a value. If it means "missing", give --nodata.`);
    }
    if (this.count === this.columns[0].length) this.grow();
    for (let i = 0; i < row.length; i++) this.columns[i][this.count] = row[i];
    this.count++;
  }

  private problemOf(row: Float64Array): string | undefined {
    const { nodata } = this;
    if (Number.isNaN(row[0] + row[1]) || (row[0] === nodata && row[1] === nodata && nodata !== 0)) return 'no position';
    if (Number.isNaN(row[2]) || row[2] === nodata) return 'no value';
    if (row.length === 3 || (row[4] > 0 && !Number.isNaN(row[3]) && row[3] !== nodata && row[4] !== nodata)) return;
    return 'no mean or no positive deviation';
  }

  private checkPosition(x: number, y: number, at: number): void {
    if (Math.abs(x) <= (this.degrees ? 360 : MAX_COORDINATE) && Math.abs(y) <= (this.degrees ? 90 : MAX_COORDINATE))
      return;
    const problem = this.degrees
      ? 'is not a longitude and latitude. Check their order, or give the projection with --crs'
      : 'is too far out to be a position. Correct or remove it';
    throw badTable(this.name, `${this.unit} ${at}: ${x}, ${y} ${problem}.`);
  }

  private grow(): void {
    this.columns = this.columns.map((column) => {
      const larger = new Float64Array(4 * column.length);
      larger.set(column);
      return larger;
    });
  }
}
