import type { TileLegend } from '../../api/answers.js';
import { formatTime } from '../../config/time.js';
import { locatorOf } from '../../raster/locator.js';
import type { QueryRun } from '../evaluator/run/query-run.js';
import type { QueryOf } from '../language/parameters.js';
import { groundSize } from '../plan/rasters/grid-match.js';
import { palette } from './map/colormaps.js';
import { TILE_PIXELS } from './map/pixels.js';
import { colourRange } from './map-tile.js';
import { type AnswerBody, provenance, select } from './output/answer.js';
import { sceneBbox } from './regions/scene-footprint.js';

const EQUATOR_KM = 40_075;
const MERCATOR_LIMIT = 85.051129;

function searchOf({ time, from, to, tolerance, geometry, explain: _, ...plain }: QueryOf<'tilejson'>): string {
  const search = new URLSearchParams(
    Object.entries(plain).map(([name, value]): [string, string] => [name, String(value)]),
  );
  for (const [name, ms] of Object.entries({ time, from, to })) if (ms !== undefined) search.set(name, formatTime(ms));
  if (tolerance) search.set('tolerance', `${tolerance}ms`);
  if (geometry) search.set('geometry', JSON.stringify(geometry));
  return search.toString();
}

/** TileJSON 3.0.0, with a legend. The tiles' address is relative; the server puts its own origin before it. */
export async function tilejson(run: QueryRun, query: QueryOf<'tilejson'>): Promise<AnswerBody> {
  const selection = await select(run, query);
  const { grid } = selection;
  const raster = selection.plan.value;
  const locator = locatorOf(grid);
  const cellsAcross = locator ? EQUATOR_KM / Math.sqrt(groundSize(locator)) : Math.max(grid.width, grid.height);
  // A few levels past one pixel a cell keep the cells' edges sharp.
  const maxzoom = Math.max(0, Math.min(30, Math.ceil(Math.log2(cellsAcross / TILE_PIXELS)) + 4));
  const [west, south, east, north] = sceneBbox(grid) ?? [-180, -90, 180, 90];
  const clamp = (lat: number): number => Math.max(-MERCATOR_LIMIT, Math.min(MERCATOR_LIMIT, lat));
  const colours = Buffer.from(await palette(query.colormap ?? 'viridis'));
  return {
    json: {
      tilejson: '3.0.0',
      name: raster.name,
      description: raster.description,
      scheme: 'xyz',
      tiles: [`/v1/tiles/{z}/{x}/{y}.png?${searchOf(query)}`],
      minzoom: 0,
      maxzoom,
      // TileJSON's bounds may not wrap round the antimeridian.
      bounds: west <= east ? [west, clamp(south), east, clamp(north)] : [-180, clamp(south), 180, clamp(north)],
      grid: { width: grid.width, height: grid.height, bbox: sceneBbox(grid) },
      legend: {
        units: raster.units ?? null,
        range: colourRange(raster, query),
        colors: Array.from({ length: 255 }, (_, i) => `#${colours.toString('hex', 3 * i + 3, 3 * i + 6)}`),
      } satisfies TileLegend,
      ...provenance(run, selection.plan, query),
    },
  };
}
