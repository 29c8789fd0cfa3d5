// The value at one place, in one scan.

import type { PointValue } from '../../../api/answers.js';
import { morton, PAGE } from '../../../bmmq/morton.js';
import { isInClass } from '../../../raster/classes.js';
import { overlap, type Point } from '../../../raster/grid.js';
import { locatorOf } from '../../../raster/locator.js';
import type { QueryRun } from '../../evaluator/run/query-run.js';
import { Selection } from '../../evaluator/selection.js';
import { badParameter, type QueryOf } from '../../language/parameters.js';
import { needValues } from '../../plan/bounds/ranges.js';
import { EVERYWHERE, type Plan } from '../../plan/plan.js';
import { needLocator } from '../../plan/rasters/grid-match.js';
import { roundDegrees, roundLongitude, shown } from '../output/answer.js';
import { valueColumns } from '../output/cell-writer.js';

/** Whether the query names a place; an error if it names half of one, or two. */
export function hasPlace({ lon, lat, col, row }: QueryOf<'point'>): boolean {
  const given = [lon, lat, col, row].map((value) => (value === undefined ? '-' : 'x')).join('');
  if (!['----', 'xx--', '--xx'].includes(given))
    throw badParameter('A place is named in part, or twice. Give both lon and lat, or both col and row.');
  return given !== '----';
}

export interface Place extends Pick<QueryOf<'point'>, 'lon' | 'lat' | 'col' | 'row'> {
  /** Whether the query has a condition or an area, which the cell is tested against. */
  isTested: boolean;
}

export function placeOf({ lon, lat, col, row, min, max, where, window, bbox, geometry }: QueryOf<'point'>): Place {
  return { lon, lat, col, row, isTested: (min ?? max ?? where ?? window ?? bbox ?? geometry) !== undefined };
}

/** Undefined if the place lies outside the scene. */
export async function readPlace(run: QueryRun, plan: Plan, query: Place): Promise<PointValue | undefined> {
  const { base, value: reported } = plan;
  needValues(reported, 'the value at a place');
  const at: Point = { x: query.col ?? 0, y: query.row ?? 0 };
  if (query.lon !== undefined && !needLocator(base, 'lon and lat').fromLonLat(query.lon, query.lat as number, at))
    return undefined;
  const [col, row] = [Math.floor(at.x), Math.floor(at.y)];
  if (!(col >= 0 && col < base.grid.width && row >= 0 && row < base.grid.height)) return undefined;

  const window = { col, row, width: 1, height: 1 };
  const isPlaced = locatorOf(base.grid)?.centre(col, row, at);
  const reading: PointValue = {
    col,
    row,
    lon: isPlaced ? roundLongitude(at.x) : null,
    lat: isPlaced ? roundDegrees(at.y) : null,
    value: null,
  };
  const cell = new Selection(run, { ...plan, condition: EVERYWHERE, window, areas: [] });
  const { rasters, names } = valueColumns(plan);
  await cell.each({
    reads: rasters,
    visit() {
      const values = rasters.map((raster) => shown(cell.values(raster)[morton(col % PAGE, row % PAGE)], raster));
      reading.value = values[0];
      if (names.length > 0) reading.values = Object.fromEntries(names.map(([name, at]) => [name, values[at]]));
      return false;
    },
  });
  const { value } = reading;
  if (reported.classes)
    reading.meanings = reported.classes.flatMap((one) =>
      value !== null && isInClass(value, one) ? [one.meaning] : [],
    );
  if (query.isTested) {
    const tested = new Selection(run, { ...plan, window });
    const isInWindow = overlap(plan.window ?? window, window) !== undefined;
    reading.matches = isInWindow && !(await tested.scan({ visit: () => true }).next()).done;
  }
  return reading;
}
