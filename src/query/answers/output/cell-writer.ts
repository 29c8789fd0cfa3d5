import type { Point } from '../../../raster/grid.js';
import { type Locator, locatorOf } from '../../../raster/locator.js';
import type { Selection } from '../../evaluator/selection.js';
import type { Plan } from '../../plan/plan.js';
import type { Described, Raster } from '../../plan/rasters/raster.js';
import { shown } from './answer.js';
import { csvField } from './csv.js';
import { toJson } from './json.js';
import { TextBuffer } from './text-buffer.js';

export type ListFormat = 'json' | 'ndjson' | 'csv' | 'geojson';

const [COMMA, NEWLINE] = Buffer.from(',\n');
const PRINTED_BITS = 13;
const hashed = new Float32Array(1);
const hashedBits = new Int32Array(hashed.buffer);

/** Printing a float32 takes a microsecond, and a scene has few distinct values. A `Map` would allocate for each key. */
class ValuePrinter {
  private readonly raster: Described;
  private readonly nothing: string;
  private readonly values = new Float64Array(2 ** PRINTED_BITS).fill(Number.NaN);
  private readonly texts: string[] = new Array(2 ** PRINTED_BITS).fill('');

  constructor(raster: Described, nothing: string) {
    this.raster = raster;
    this.nothing = nothing;
  }

  text(values: Float64Array, index: number): string {
    const value = values[index];
    if (Number.isNaN(value)) return this.nothing;
    hashed[0] = value;
    const slot = Math.imul(hashedBits[0], 0x9e3779b1) >>> (32 - PRINTED_BITS);
    if (this.values[slot] !== value) {
      this.values[slot] = value;
      this.texts[slot] = toJson(shown(value, this.raster));
    }
    return this.texts[slot];
  }
}

export interface CellWriter {
  /** The rasters whose values are written. */
  readonly rasters: readonly Raster[];
  /** Holds what has been written until it is taken. */
  readonly out: Pick<TextBuffer, 'isFull' | 'take'>;
  /** `values` has an array for each of `rasters`, and `index` is the cell's place in them. */
  write(col: number, row: number, values: readonly Float64Array[], index: number): void;
  /** The rest of the file. `closing` ends a JSON object. */
  end(closing: string): Uint8Array;
}

/**
 * The rasters that a list of cells shows, the reported one first, and the name and place among them of each of a cell's
 * `values`. A layer that keeps only bins has no values, and a formula is only the `value`.
 */
export function valueColumns({ rasters: all, value }: Plan): {
  rasters: Raster[];
  hasValue: boolean;
  names: [name: string, raster: number][];
} {
  const hasValue = !value.scale.edges;
  const withValues = all.filter(({ scale }) => !scale.edges);
  const rasters = [...new Set([...(hasValue ? [value] : []), ...withValues])];
  const named = all.length > 1 || value !== all[0] ? withValues : [];
  return { rasters, hasValue, names: named.map((raster) => [raster.name, rasters.indexOf(raster)]) };
}

/** Writes cells in any of the text formats. */
export class TextCellWriter implements CellWriter {
  readonly out: TextBuffer = new TextBuffer();
  readonly rasters: readonly Raster[];
  private readonly format: ListFormat;
  private readonly locator: Locator | undefined;
  /** What goes before each value in JSON, the raster that it comes from, and what follows the last. */
  private readonly columns: { before: string; raster: number; printer: ValuePrinter }[] = [];
  private readonly after: string;
  private readonly point: Point = { x: 0, y: 0 };
  private isFirst: boolean = true;

  constructor(selection: Selection, format: ListFormat) {
    this.format = format;
    this.locator = locatorOf(selection.grid);
    const { rasters, hasValue, names } = valueColumns(selection.plan);
    this.rasters = rasters;
    const isCsv = format === 'csv';
    const add = (raster: number, before: string): void => {
      this.columns.push({
        before,
        raster,
        printer: new ValuePrinter(this.rasters[raster], isCsv ? '' : 'null'),
      });
    };
    if (hasValue) add(0, ',"value":');
    for (const [i, [name, raster]] of names.entries()) add(raster, `,${i === 0 ? '"values":{' : ''}${toJson(name)}:`);
    this.after = (names.length > 0 ? '}' : '') + { json: '}', ndjson: '}\n', geojson: '}}', csv: '' }[format];

    const titles = [...(hasValue ? ['value'] : []), ...names.map(([name]) => csvField(name))];
    if (isCsv) this.out.text(`${['col,row,lon,lat', ...titles].join(',')}\n`);
    if (format === 'json') this.out.ascii('{"cells":[');
    if (format === 'geojson') this.out.ascii('{"type":"FeatureCollection","features":[');
  }

  end(closing: string): Uint8Array {
    this.out.text(closing);
    return this.out.take();
  }

  write(col: number, row: number, values: readonly Float64Array[], index: number): void {
    const { point } = this;
    const isPlaced = this.locator?.centre(col, row, point) ?? false;
    if (point.x > 179.99999995) point.x = -180;
    if (this.format === 'csv') this.writeLine(col, row, isPlaced, values, index);
    else this.writeObject(col, row, isPlaced, values, index);
  }

  private writeLine(col: number, row: number, isPlaced: boolean, values: readonly Float64Array[], index: number): void {
    const { out, point, columns } = this;
    out.integer(col);
    out.byte(COMMA);
    out.integer(row);
    out.byte(COMMA);
    if (isPlaced) out.degrees(point.x);
    out.byte(COMMA);
    if (isPlaced) out.degrees(point.y);
    for (const { raster, printer } of columns) {
      out.byte(COMMA);
      out.ascii(printer.text(values[raster], index));
    }
    out.byte(NEWLINE);
  }

  private writeObject(
    col: number,
    row: number,
    isPlaced: boolean,
    values: readonly Float64Array[],
    index: number,
  ): void {
    const { out, format } = this;
    if (!this.isFirst && format !== 'ndjson') out.byte(COMMA);
    this.isFirst = false;
    if (format === 'geojson') {
      if (isPlaced) this.position('{"type":"Feature","geometry":{"type":"Point","coordinates":[', ',');
      out.ascii(isPlaced ? ']},"properties":' : '{"type":"Feature","geometry":null,"properties":');
    }
    out.ascii('{"col":');
    out.integer(col);
    out.ascii(',"row":');
    out.integer(row);
    if (format !== 'geojson' && isPlaced) this.position(',"lon":', ',"lat":');
    else if (format !== 'geojson') out.ascii(',"lon":null,"lat":null');
    for (const { before, raster, printer } of this.columns) {
      out.ascii(before);
      out.ascii(printer.text(values[raster], index));
    }
    out.ascii(this.after);
  }

  private position(beforeLon: string, beforeLat: string): void {
    this.out.ascii(beforeLon);
    this.out.degrees(this.point.x);
    this.out.ascii(beforeLat);
    this.out.degrees(this.point.y);
  }
}
