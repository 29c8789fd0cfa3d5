import { isInClass } from '../../raster/classes.js';
import { printed } from '../../raster/scale.js';
import type { QueryRun } from '../evaluator/run/query-run.js';
import type { PageVisitor, Selection } from '../evaluator/selection.js';
import { MASK_BYTES } from '../evaluator/views/view.js';
import { badParameter, type QueryOf } from '../language/parameters.js';
import { needValues } from '../plan/bounds/ranges.js';
import type { Described } from '../plan/rasters/raster.js';
import { palette } from './map/colormaps.js';
import { mapPixels, type PixelMap, pageKey, TILE_PIXELS } from './map/pixels.js';
import { palettePng } from './map/png.js';
import { type AnswerBody, CONTENT_TYPES, select } from './output/answer.js';
import { etagOf } from './output/used-scenes.js';

/** The temperatures for which the colours of `infrared` were chosen. */
const INFRARED_KELVIN = [183, 313];

/** The values at the ends of the colour map. */
export function colourRange(raster: Described, { rescale, colormap }: QueryOf<'tilejson'>): number[] {
  if (rescale) return rescale;
  if (colormap === 'infrared' && raster.units === 'K') return INFRARED_KELVIN;
  const [low, high] = [raster.low, raster.high].map((value) => printed(value, raster.scale.valueType));
  if (!Number.isFinite(high - low)) return [0, 1];
  return [low, high > low ? high : low + 1];
}

/** From a value to its index in the palette. Nodata is NaN, which becomes 0. */
function colourIndexes(raster: Described, query: QueryOf<'tiles'>): (value: number) => number {
  const { classes, name, scale } = raster;
  if (query.colormap !== 'classes') {
    const [low, high] = colourRange(raster, query);
    const gain = 254 / (high - low);
    return (value) => Math.max(1, Math.min(255, 1.5 + (value - low) * gain));
  }
  if (!classes) throw badParameter(`${name} has no classes. Choose another colormap.`);
  const known = new Map<number, number>([[Number.NaN, 0]]);
  return (value) => {
    if (!known.has(value)) {
      const found = classes.findIndex((one) => isInClass(printed(value, scale.valueType), one));
      known.set(value, found < 0 ? 255 : 1 + (found % 254));
    }
    return known.get(value) as number;
  };
}

/** Evaluates only the cells under pixels, and gives those that match their palette indexes. */
async function paint(
  selection: Selection,
  { window, first, next, cells }: PixelMap,
  indexOf: ((value: number) => number) | undefined,
): Promise<Uint8Array> {
  const { grid, maskAt, listAt } = selection;
  const { kernels } = selection.run;
  const pixels = new Uint8Array(TILE_PIXELS ** 2);
  const visitor: PageVisitor = {
    reads: indexOf ? [selection.plan.value] : [],
    seed({ col, row }) {
      const { bytes } = kernels;
      bytes.fill(0, listAt, listAt + MASK_BYTES);
      for (let pixel = first.get(pageKey(col, row, grid)) ?? -1; pixel >= 0; pixel = next[pixel]) {
        bytes[listAt + (cells[pixel] >> 3)] |= 1 << (cells[pixel] & 7);
      }
      kernels.call.keepMask(maskAt, listAt);
    },
    visit({ col, row }) {
      const { bytes } = kernels;
      const values = selection.values();
      for (let pixel = first.get(pageKey(col, row, grid)) ?? -1; pixel >= 0; pixel = next[pixel]) {
        const cell = cells[pixel];
        if (!((bytes[maskAt + (cell >> 3)] >> (cell & 7)) & 1)) continue;
        pixels[pixel] = indexOf ? indexOf(values[cell]) : 255;
      }
      return false;
    },
  };
  if (!window) return pixels;
  for await (const pieces of selection.pieces({ window })) {
    const seen = pieces.filter(({ col, row }) => first.has(pageKey(col, row, grid)));
    for await (const _ of selection.evaluate(seen, visitor, window));
  }
  return pixels;
}

export async function tiles(run: QueryRun, query: QueryOf<'tiles'>): Promise<AnswerBody> {
  const { z, x, y, colormap = 'viridis' } = query;
  if (z === undefined || x === undefined || y === undefined) throw badParameter('No tile is named. Give z, x and y.');
  if (Math.max(x, y) >= 2 ** z)
    throw badParameter(`There is no tile ${z}/${x}/${y}. At zoom ${z}, x and y run from 0 to ${2 ** z - 1}.`);
  const selection = await select(run, query);
  const raster = selection.plan.value;
  if (colormap !== 'highlight') needValues(raster, 'any colormap but "highlight"');

  const indexOf = colormap === 'highlight' ? undefined : colourIndexes(raster, query);
  async function* body(): AsyncGenerator<Uint8Array> {
    const map = await mapPixels(run, selection.grid, z as number, x as number, y as number);
    const pixels = await paint(selection, map, indexOf);
    yield palettePng(pixels, TILE_PIXELS, await palette(colormap));
  }
  return { contentType: CONTENT_TYPES.png, etag: etagOf(run, 'tiles', { ...query, explain: false }), body: body() };
}
