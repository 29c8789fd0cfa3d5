import type { Scene } from '../../catalog/scene.js';
import type { Point } from '../../raster/grid.js';
import { type Locator, locatorOf } from '../../raster/locator.js';
import type { Selection } from '../evaluator/selection.js';
import { shown, toJson } from './answer.js';
import { TextBuffer } from './text-buffer.js';

export type ListFormat = 'json' | 'ndjson' | 'csv' | 'geojson';

/** Printing a float32 takes a microsecond, and a scene has few distinct values. */
function valuePrinter(scene: Scene, nothing: string): (value: number) => string {
  const known = new Map<number, string>();
  return (value) => {
    let text = known.get(value);
    if (text === undefined) {
      text = Number.isNaN(value) ? nothing : toJson(shown(value, scene));
      if (known.size < 65536) known.set(value, text);
    }
    return text;
  };
}

/** Writes cells in any of the list formats. For `json`, the caller closes the object. */
export class CellWriter {
  readonly out: TextBuffer = new TextBuffer();
  /** The views whose values are written. A layer that keeps only bins has none. */
  readonly views: Selection['views'];
  private readonly format: ListFormat;
  private readonly locator: Locator | undefined;
  /** What goes before each value, the view that it comes from, and what follows the last. */
  private readonly columns: { before: string; view: number; print: (value: number) => string }[] = [];
  private readonly after: string;
  private readonly point: Point = { x: 0, y: 0 };
  private isFirst: boolean = true;

  constructor(selection: Selection, format: ListFormat) {
    this.format = format;
    this.locator = locatorOf(selection.grid);
    this.views = selection.views.filter((view) => !view.scene.scale.edges);
    const isCsv = format === 'csv';
    const several = selection.views.length > 1 ? this.views : [];
    const names = several.map((view) => view.scene.layer);
    const add = (view: number, before: string): void => {
      this.columns.push({
        before: isCsv ? ',' : before,
        view,
        print: valuePrinter(this.views[view].scene, isCsv ? '' : 'null'),
      });
    };
    const hasValue = this.views[0] === selection.view;
    if (hasValue) add(0, ',"value":');
    for (const [i, name] of names.entries()) add(i, `,${i === 0 ? '"values":{' : ''}"${name}":`);
    this.after = isCsv ? '\n' : `${names.length > 0 ? '}' : ''}${{ json: '}', ndjson: '}\n', geojson: '}}' }[format]}`;

    if (isCsv) this.out.ascii(`${['col,row,lon,lat', ...(hasValue ? ['value'] : []), ...names].join(',')}\n`);
    if (format === 'json') this.out.ascii('{"cells":[');
    if (format === 'geojson') this.out.ascii('{"type":"FeatureCollection","features":[');
  }

  /** `values` has an array for each of `views`, and `index` is the cell's place in them. */
  write(col: number, row: number, values: readonly ArrayLike<number>[], index: number): void {
    const { out, format, point } = this;
    const isPlaced = this.locator?.centre(col, row, point) ?? false;
    if (point.x > 179.99999995) point.x = -180;
    if (format === 'csv') {
      out.integer(col);
      out.ascii(',');
      out.integer(row);
      if (isPlaced) this.position(',', ',');
      else out.ascii(',,');
    } else {
      if (!this.isFirst && format !== 'ndjson') out.ascii(',');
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
    }
    for (const { before, view, print } of this.columns) {
      out.ascii(before);
      out.ascii(print(values[view][index]));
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
