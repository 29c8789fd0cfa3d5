import type { PointValue } from '../../api/answers.js';
import { morton, PAGE } from '../../bmmq/morton.js';
import type { Scene } from '../../catalog/scene.js';
import { IsoquadError } from '../../errors/errors.js';
import type { Point } from '../../raster/grid.js';
import { locatorOf } from '../../raster/locator.js';
import { readCriteria } from '../criteria.js';
import type { QueryRun } from '../evaluator/query-run.js';
import { needValues } from '../evaluator/ranges.js';
import { type Criteria, Selection } from '../evaluator/selection.js';
import { badParameter, type QueryOf } from '../language/parameters.js';
import { finestScene, needLocator } from '../places/grid-match.js';
import { findScenes } from '../scenes.js';
import { type AnswerBody, provenance, roundDegrees, roundLongitude, shown } from './answer.js';

/** Whether the query names a place; an error if it names half of one, or two. */
export function hasPlace({ lon, lat, col, row }: QueryOf<'point'>): boolean {
  const given = [lon, lat, col, row].map((value) => (value === undefined ? '-' : 'x')).join('');
  if (!['----', 'xx--', '--xx'].includes(given))
    throw badParameter('A place is named in part, or twice. Give both lon and lat, or both col and row.');
  return given !== '----';
}

/** Undefined if the place lies outside the scene. */
export async function readPlace(
  run: QueryRun,
  criteria: Criteria,
  scenes: readonly Scene[],
  query: QueryOf<'point'>,
): Promise<PointValue | undefined> {
  needValues(scenes[0], 'the value at a place');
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
  const cell = new Selection(run, { ...criteria, condition: { kind: 'and', parts: [] }, window, shapes: [] }, scenes);
  const reads = cell.views.filter((view) => !view.scene.scale.edges);
  await cell.each({
    reads,
    visit() {
      const values = reads.map(
        (view) => [view.scene.layer, shown(cell.values(view)[morton(col % PAGE, row % PAGE)], view.scene)] as const,
      );
      reading.value = values[0][1];
      if (scenes.length > 1) reading.values = Object.fromEntries(values);
      return false;
    },
  });
  if (
    [query.min, query.max, query.where, query.window, query.bbox, query.geometry].some((given) => given !== undefined)
  ) {
    reading.matches = !(await new Selection(run, criteria, scenes).scan({ visit: () => true }, { window }).next()).done;
  }
  return reading;
}

export async function point(run: QueryRun, query: QueryOf<'point'>): Promise<AnswerBody> {
  if (!hasPlace(query)) throw badParameter('No place is named. Give lon and lat, or col and row.');
  const criteria = readCriteria(query, run.limits);
  const scenes = await findScenes(run, criteria.layers, query);
  const reading = await readPlace(run, criteria, scenes, query);
  if (reading) return { json: { ...reading, ...provenance(run, scenes, query) } };
  const place = query.lon === undefined ? `col ${query.col}, row ${query.row}` : `lon ${query.lon}, lat ${query.lat}`;
  const message = `The scene of ${criteria.layer} does not cover ${place}. /v1/layers/${criteria.layer}/scenes gives its size and bbox.`;
  throw new IsoquadError('not-found', 'outside-scene', message);
}
