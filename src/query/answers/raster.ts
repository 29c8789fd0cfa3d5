import { mortonCol, mortonRow } from '../../bmmq/morton.js';
import { IsoquadError } from '../../errors/errors.js';
import { cfDataset } from '../../formats/writers/cf-dataset.js';
import { classicNetcdf } from '../../formats/writers/netcdf-classic.js';
import type { RasterSource } from '../../formats/writers/raster-source.js';
import { compressedGeoTiff, tiledGeoTiff } from '../../formats/writers/tiled-geotiff.js';
import type { Window } from '../../raster/grid.js';
import type { QueryRun } from '../evaluator/run/query-run.js';
import { Selection } from '../evaluator/selection.js';
import { isReduction } from '../language/condition.js';
import type { QueryOf } from '../language/parameters.js';
import { readQuestion } from '../language/question.js';
import { needValues } from '../plan/bounds/ranges.js';
import { EVERYWHERE } from '../plan/plan.js';
import { type AnswerBody, CONTENT_TYPES, provenance, type StreamedAnswer, select, shown } from './output/answer.js';
import { readByteRange } from './output/byte-range.js';
import { rasterSource, readWindow, stackOf } from './output/raster-source.js';
import { etagOf } from './output/used-scenes.js';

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

async function asJson(selection: Selection, window: Window): Promise<(number | null)[][]> {
  const { run, plan } = selection;
  const all = await readWindow(selection, window, plan.value.scale.valueType);
  const values: (number | null)[][] = [];
  for (let at = 0; at < all.length; at += window.width) {
    values.push(Array.from(all.subarray(at, at + window.width), (value) => shown(value, plan.value)));
    if (run.due) await run.pause();
  }
  return values;
}

/** A file without compression has a known length, and only the request's range of it is computed. */
async function fileOf(
  run: QueryRun,
  source: RasterSource,
  { format, compress }: QueryOf<'raster'>,
  range: string | undefined,
): Promise<Pick<StreamedAnswer, 'body' | 'length'>> {
  if (compress === 'deflate' && format !== 'netcdf') return { body: compressedGeoTiff(source) };
  if (compress === 'deflate') {
    const { compressedNetcdf } = await import('../../formats/writers/netcdf-compressed.js');
    return { body: compressedNetcdf(cfDataset(source), () => run.pause()) };
  }
  const { length, read } = format === 'netcdf' ? classicNetcdf(cfDataset(source)) : tiledGeoTiff(source);
  return { length, body: read(readByteRange(range, length)) };
}

export async function raster(run: QueryRun, query: QueryOf<'raster'>, range?: string): Promise<AnswerBody> {
  const { format = 'geotiff' } = query;
  const question = readQuestion(query, run.limits);
  const selection = await select(run, query, question);
  const { plan } = selection;
  needValues(selection.plan.value, 'a raster');
  const everything = new Selection(run, { ...plan, condition: EVERYWHERE });
  const window = plan.areas.length > 0 ? await boundingWindow(everything) : everything.window;
  const isJson = query.format === 'json';
  if (!window) {
    if (isJson) return { json: { col: 0, row: 0, width: 0, height: 0, values: [], ...provenance(run, plan, query) } };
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

  if (isJson) return { json: { ...window, values: await asJson(selection, window), ...provenance(run, plan, query) } };
  if (format === 'geotiff' && selection.grid.axes)
    run.notes.warn(
      'A GeoTIFF cannot hold unevenly spaced rows or columns, so this one has no positions. Use format=netcdf.',
    );
  const hasReduction = question.layers.some(isReduction);
  const isStack = format === 'netcdf' && (query.from ?? query.to) !== undefined && !hasReduction;
  const stack = isStack ? await stackOf(run, question, query) : undefined;
  const source = rasterSource(selection, window, stack);
  return {
    contentType: CONTENT_TYPES[format],
    etag: etagOf(run, 'raster', query, stack),
    ...(await fileOf(run, source, query, range)),
  };
}
