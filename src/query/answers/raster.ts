import { mortonCol, mortonRow, PAGE } from '../../bmmq/morton.js';
import { IsoquadError } from '../../errors/errors.js';
import { writeGeoTiff } from '../../formats/writers/striped-geotiff.js';
import { cropGrid, type Window } from '../../raster/grid.js';
import { SAMPLE_ARRAYS, type SampleArray } from '../../raster/samples.js';
import { readCriteria } from '../criteria.js';
import type { Piece } from '../evaluator/planner.js';
import type { QueryRun } from '../evaluator/query-run.js';
import { needValues } from '../evaluator/ranges.js';
import { Selection } from '../evaluator/selection.js';
import type { QueryOf } from '../language/parameters.js';
import { findScenes } from '../scenes.js';
import { type AnswerBody, CONTENT_TYPES, provenance, shown } from './answer.js';

/** The most cells that are held at once. */
const STRIP_CELLS = 4_000_000;

/** The smallest window that holds a selection's cells. */
async function boundingWindow(selection: Selection): Promise<Window | undefined> {
  let [left, top, right, bottom] = [Infinity, Infinity, 0, 0];
  const include = (col: number, row: number, size: number): void => {
    left = Math.min(left, col);
    top = Math.min(top, row);
    right = Math.max(right, Math.min(col + size, selection.grid.width));
    bottom = Math.max(bottom, Math.min(row + size, selection.grid.height));
  };
  await selection.each({
    visit({ col, row }) {
      for (const cell of selection.cells()) include(col + mortonCol(cell), row + mortonRow(cell), 1);
      return false;
    },
    visitWhole: ({ col, row, size }) => include(col, row, size),
  });
  return right > 0 ? { col: left, row: top, width: right - left, height: bottom - top } : undefined;
}

/** The window's values, some rows at a time, with NaN for cells that do not match. */
async function* strips(selection: Selection, window: Window): AsyncGenerator<SampleArray> {
  const { width } = window;
  const rows = Math.min(PAGE, 2 ** Math.max(0, Math.floor(Math.log2(STRIP_CELLS / width))));
  for (let top = window.row; top < window.row + window.height; ) {
    const height = Math.min(rows - (top % rows), window.row + window.height - top);
    const strip = new SAMPLE_ARRAYS[selection.view.scene.scale.valueType](width * height).fill(Number.NaN);
    const visit = ({ col, row }: Piece): boolean => {
      const values = selection.values();
      const cells = selection.cells();
      const corner = (row - top) * width + col - window.col;
      for (let i = 0; i < cells.length; i++)
        strip[corner + mortonRow(cells[i]) * width + mortonCol(cells[i])] = values[cells[i]];
      return false;
    };
    await selection.each({ reads: [selection.view], visit }, { window: { col: window.col, row: top, width, height } });
    if (selection.run.due) await selection.run.pause();
    yield strip;
    top += height;
  }
}

export async function raster(run: QueryRun, query: QueryOf<'raster'>): Promise<AnswerBody> {
  const criteria = readCriteria(query, run.limits);
  const scenes = await findScenes(run, criteria.layers, query);
  const [scene] = scenes;
  needValues(scene, 'a raster');
  const everything = new Selection(run, { ...criteria, condition: { kind: 'and', parts: [] } }, scenes);
  const window = criteria.shapes.length > 0 ? await boundingWindow(everything) : everything.window;
  const isJson = query.format === 'json';
  if (!window) {
    if (isJson) return { json: { col: 0, row: 0, width: 0, height: 0, values: [], ...provenance(run, scenes, query) } };
    const { width, height } = everything.grid;
    const message = `No cell of the ${width}×${height} scene lies in the window, bbox or geometry, and a GeoTIFF needs at least one. Choose a place within the scene.`;
    throw new IsoquadError('limit', 'empty-raster', message);
  }
  const [most, setting] = isJson
    ? [run.limits.pageSize, 'limits.pageSize']
    : [run.limits.rasterCells, 'limits.rasterCells'];
  if (window.width * window.height > most) {
    const remedy = `Ask for a smaller window${isJson ? ', or for a GeoTIFF' : ''}.`;
    throw new IsoquadError(
      'limit',
      'raster-too-large',
      `The raster would have ${window.width}×${window.height} cells and the limit is ${most} (${setting}). ${remedy}`,
    );
  }

  const selection = new Selection(run, criteria, scenes);
  if (isJson) {
    const values: (number | null)[][] = [];
    for await (const strip of strips(selection, window)) {
      for (let at = 0; at < strip.length; at += window.width) {
        values.push(Array.from(strip.subarray(at, at + window.width), (value) => shown(value, scene)));
        if (run.due) await run.pause();
      }
    }
    return { json: { ...window, values, ...provenance(run, scenes, query) } };
  }
  async function* bytes(): AsyncGenerator<Uint8Array> {
    for await (const strip of strips(selection, window as Window)) yield new Uint8Array(strip.buffer);
  }
  const image = {
    grid: cropGrid(selection.grid, window),
    sampleType: scene.scale.valueType,
    bands: 1,
    units: scene.units,
  };
  return { contentType: CONTENT_TYPES.geotiff, body: writeGeoTiff(image, bytes()) };
}
