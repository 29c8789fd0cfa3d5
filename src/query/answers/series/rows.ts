// The rows of a series: for each scan, the value at a place, a summary, or a summary for each feature.
import type { PointValue, SeriesRow, Statistics } from '../../../api/answers.js';
import type { Scene } from '../../../catalog/scenes/scene.js';
import { formatTime } from '../../../config/time.js';
import { sameGrid } from '../../../raster/grid.js';
import type { QueryRun } from '../../evaluator/run/query-run.js';
import { MAX_SCANS_AHEAD, scansAhead } from '../../evaluator/run/read-ahead.js';
import type { Criteria } from '../../evaluator/selection.js';
import { criteriaOf, type Recipe, rebuild, recipeOf, threadTask } from '../../evaluator/split.js';
import { type Feature, joinPlaces, readFeatures } from '../../language/geometry.js';
import { badParameter, type QueryOf } from '../../language/parameters.js';
import { readCriteria, withValues } from '../../language/question.js';
import { finestScene } from '../../plan/grid-match.js';
import { type FoundScan, forEachScan } from '../../plan/period.js';
import { needValues } from '../../plan/ranges.js';
import { reductionsOf, reportedScene } from '../output/answer.js';
import { hasPlace, type Place, placeOf, readPlace } from '../point.js';
import { type Measures, measuresOf, statisticsOf } from '../statistics/statistics.js';
import { bytesOfZones, type ZoneCells, zoneCells } from '../statistics/zone-cells.js';
import { withLargeZones, zoneStatistics } from '../statistics/zones.js';

export interface SeriesPlan {
  criteria: Criteria;
  place: Place | undefined;
  measures: Measures;
  /** The features of `geometry`, or without `groupBy` all of them as one. */
  zones: Feature[] | undefined;
  isGrouped: boolean;
  allTouched: boolean | undefined;
}

export function planSeries(run: QueryRun, query: QueryOf<'series'>): SeriesPlan {
  const { geometry, allTouched } = query;
  const isGrouped = query.groupBy !== undefined;
  const common = { measures: measuresOf(query), isGrouped, allTouched, place: undefined, zones: undefined };
  if (hasPlace(query)) {
    if (isGrouped || query.area || query.percentiles)
      throw badParameter(
        'A place has one value, so groupBy, area and percentiles do not apply. Leave them or the place out.',
      );
    return { ...common, criteria: readCriteria(query, run.limits), place: placeOf(query) };
  }
  if (isGrouped && !geometry) throw badParameter('groupBy is given without geometry. Add a GeoJSON FeatureCollection.');
  const criteria = withValues(readCriteria({ ...query, geometry: undefined }, run.limits));
  if (!geometry) return { ...common, criteria };
  const { features, warnings } = readFeatures(geometry);
  const zones = isGrouped ? features : [{ properties: {}, ...joinPlaces(features) }];
  return { ...common, criteria: { ...criteria, warnings }, zones };
}

interface ScanInput extends Pick<SeriesPlan, 'place' | 'measures'> {
  recipe: Recipe;
  cells: ZoneCells | undefined;
}

const READ_SCAN = threadTask(
  'series-scan',
  async (run, { recipe, place, measures, cells }: ScanInput): Promise<(Statistics | PointValue | null)[]> => {
    if (place) return [(await readPlace(run, criteriaOf(recipe), recipe.scenes, place)) ?? null];
    const selection = rebuild(run, recipe);
    return cells ? zoneStatistics(selection, cells, measures) : [await statisticsOf(selection, measures)];
  },
);

function blankRow({ place, measures: { area, percentiles } }: SeriesPlan): Omit<SeriesRow, 'time'> {
  if (place) return { col: null, row: null, value: null };
  return {
    ...{ count: null, min: null, max: null, mean: null, sum: null, std: null },
    ...(area && { areaKm2: null }),
    ...(percentiles && { percentiles: Object.fromEntries(percentiles.map((percent) => [percent, null])) }),
  };
}

/** A place needs a page of each scan and a summary may need all of it. A reduction reads ahead by itself. */
function aheadOf(run: QueryRun, { criteria, place }: SeriesPlan, scenes: readonly Scene[]): number {
  if (criteria.nodes.some(({ call }) => call?.kind === 'reduction')) return run.peers?.available().length ?? 1;
  const bytes = scenes.flatMap(({ tiles }) => tiles).reduce((sum, tile) => sum + (tile?.bytes ?? 0), 1);
  return place ? MAX_SCANS_AHEAD : scansAhead(run, bytes);
}

/** Oldest first, and within a scan in the order of the features. `typical` are the scenes of any one scan. */
export async function* seriesRows(
  run: QueryRun,
  plan: SeriesPlan,
  scans: AsyncIterable<FoundScan>,
  typical: readonly Scene[],
): AsyncGenerator<SeriesRow[]> {
  const { criteria, place, measures, zones, isGrouped, allTouched } = plan;
  const blank = blankRow(plan);
  let traced: { base: Scene; cells: ZoneCells } | undefined;

  async function inputOf(scenes: Scene[]): Promise<ScanInput> {
    needValues(reportedScene(criteria, scenes), place ? 'the value at a place' : 'a series');
    const base = finestScene(scenes);
    if (zones && !(traced && sameGrid(traced.base.grid, base.grid))) {
      run.memory.give(traced ? bytesOfZones(traced.cells) : 0);
      traced = { base, cells: await zoneCells(run, base, zones, allTouched) };
    }
    return { recipe: recipeOf({ criteria, scenes }), place, measures, cells: traced?.cells };
  }

  const ahead = aheadOf(run, plan, typical);
  for await (const [{ scenes, missing, ...scan }, output] of forEachScan(run, scans, READ_SCAN, inputOf, ahead)) {
    const time = formatTime(scan.time);
    const found =
      zones && scenes
        ? await withLargeZones(
            output as Statistics[],
            { run, criteria, scenes },
            (i) => ({ ...zones[i], allTouched }),
            measures,
          )
        : output;
    const notes = scenes ? reductionsOf(scenes) : { missing };
    const named = zones && isGrouped ? zones.map(({ id, properties }) => ({ id, properties })) : [{}];
    yield named.map((names, i) => ({ time, ...names, ...blank, ...found?.[i], ...notes }));
  }
}
