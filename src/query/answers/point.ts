import type { PointValue } from '../../api/answers.js';
import { morton, PAGE } from '../../bmmq/morton.js';
import type { Scene } from '../../catalog/scenes/scene.js';
import { IsoquadError } from '../../errors/errors.js';
import { isInClass } from '../../raster/classes.js';
import type { Point } from '../../raster/grid.js';
import { locatorOf } from '../../raster/locator.js';
import type { QueryRun } from '../evaluator/run/query-run.js';
import { type Criteria, Selection } from '../evaluator/selection.js';
import { badParameter, type QueryOf } from '../language/parameters.js';
import { readCriteria, withoutCondition } from '../language/question.js';
import { finestScene, needLocator } from '../plan/grid-match.js';
import { needValues } from '../plan/ranges.js';
import { findScenes } from '../plan/single-scan.js';
import { type AnswerBody, provenance, reportedScene, roundDegrees, roundLongitude, shown } from './output/answer.js';
import { valueColumns } from './output/cell-writer.js';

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
export async function readPlace(
  run: QueryRun,
  criteria: Criteria,
  scenes: readonly Scene[],
  query: Place,
): Promise<PointValue | undefined> {
  const reported = reportedScene(criteria, scenes);
  needValues(reported, 'the value at a place');
  const base = finestScene(scenes);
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
  const cell = new Selection(run, { ...withoutCondition(criteria), window, shapes: [] }, scenes);
  const { views, names } = valueColumns(cell);
  await cell.each({
    reads: views,
    visit() {
      const values = views.map((view) => shown(cell.values(view)[morton(col % PAGE, row % PAGE)], view.scene));
      reading.value = values[0];
      if (names.length > 0) reading.values = Object.fromEntries(names.map(([name, view]) => [name, values[view]]));
      return false;
    },
  });
  const { value } = reading;
  if (reported.classes)
    reading.meanings = reported.classes.flatMap((one) =>
      value !== null && isInClass(value, one) ? [one.meaning] : [],
    );
  if (query.isTested) {
    reading.matches = !(await new Selection(run, criteria, scenes).scan({ visit: () => true }, { window }).next()).done;
  }
  return reading;
}

export async function point(run: QueryRun, query: QueryOf<'point'>): Promise<AnswerBody> {
  if (!hasPlace(query)) throw badParameter('No place is named. Give lon and lat, or col and row.');
  const criteria = readCriteria(query, run.limits);
  const scenes = await findScenes(run, criteria, query);
  const reading = await readPlace(run, criteria, scenes, placeOf(query));
  if (reading) return { json: { ...reading, ...provenance(run, scenes, query) } };
  const place = query.lon === undefined ? `col ${query.col}, row ${query.row}` : `lon ${query.lon}, lat ${query.lat}`;
  const [layer] = criteria.layers;
  const message = `The scene of ${layer} does not cover ${place}. /v1/layers/${layer}/scenes gives its size and bbox.`;
  throw new IsoquadError('not-found', 'outside-scene', message);
}
