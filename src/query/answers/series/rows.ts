// The rows of a series: for each scan, the value at a place, a summary, or a summary for each feature.
import type { PointValue, SeriesRow, Statistics } from '../../../api/answers.js';
import { formatTime } from '../../../config/time.js';
import { type Grid, sameGrid } from '../../../raster/grid.js';
import type { Area } from '../../../raster/places/places.js';
import type { QueryRun } from '../../evaluator/run/query-run.js';
import { MAX_SCANS_AHEAD, scansAhead } from '../../evaluator/run/read-ahead.js';
import { sideBySide, threadTask } from '../../evaluator/run/tasks.js';
import { Selection } from '../../evaluator/selection.js';
import { isReduction } from '../../language/condition.js';
import { type Feature, joinPlaces, readFeatures } from '../../language/geometry.js';
import { badParameter, type QueryOf } from '../../language/parameters.js';
import { type Question, readQuestion, withValues } from '../../language/question.js';
import { needValues } from '../../plan/bounds/ranges.js';
import { isWhole, type PeriodScan, type WholeScan } from '../../plan/period.js';
import type { Plan } from '../../plan/plan.js';
import { sceneOf } from '../../plan/rasters/raster.js';
import { reductionsOf } from '../output/answer.js';
import { type Measures, measuresOf, statisticsOf } from '../statistics/statistics.js';
import { bytesOfZones, type ZoneCells, zoneCells } from '../statistics/zone-cells.js';
import { withLargeZones, zoneStatistics } from '../statistics/zones.js';
import { hasPlace, type Place, placeOf, readPlace } from './place.js';

export interface SeriesQuestion {
  question: Question;
  place: Place | undefined;
  measures: Measures;
  /** The features of `geometry`, or without `groupBy` all of them as one. */
  zones: Feature[] | undefined;
  isGrouped: boolean;
  allTouched: boolean | undefined;
}

export function readSeries(run: QueryRun, query: QueryOf<'series'>): SeriesQuestion {
  const { geometry, allTouched } = query;
  const isGrouped = query.groupBy !== undefined;
  const common = { measures: measuresOf(query), isGrouped, allTouched, place: undefined, zones: undefined };
  if (hasPlace(query)) {
    if (isGrouped || query.area || query.percentiles)
      throw badParameter(
        'A place has one value, so groupBy, area and percentiles do not apply. Leave them or the place out.',
      );
    return { ...common, question: readQuestion(query, run.limits), place: placeOf(query) };
  }
  if (isGrouped && !geometry) throw badParameter('groupBy is given without geometry. Add a GeoJSON FeatureCollection.');
  const question = withValues(readQuestion({ ...query, geometry: undefined }, run.limits));
  if (!geometry) return { ...common, question };
  const { features, warnings } = readFeatures(geometry);
  const zones = isGrouped ? features : [{ properties: {}, ...joinPlaces(features) }];
  return { ...common, question: { ...question, warnings }, zones };
}

interface ScansInput extends Pick<SeriesQuestion, 'place' | 'measures'> {
  plans: Plan[];
  cells: ZoneCells | undefined;
}

type Found = (Statistics | PointValue | null)[];

/** A place costs so little in each scan that a task takes many. Those of a reduction share most of their scenes. */
const PLACES_AT_ONCE = MAX_SCANS_AHEAD;
const REDUCED_PLACES_AT_ONCE = 256;
/** Each plan has its own list of a reduction's scans, and a task's lists are made and sent in one go. */
const MAX_LISTED_SCANS = 2 ** 19;

const hasReduction = ({ rasters }: Plan): boolean => rasters.some(({ kind }) => kind === 'reduce');

const READ_SCANS = threadTask('series-scans', async (run, { plans, place, measures, cells }: ScansInput) => {
  async function read(plan: Plan): Promise<Found> {
    if (place) return [(await readPlace(run, plan, place)) ?? null];
    const selection = new Selection(run, plan);
    return cells ? zoneStatistics(selection, cells, measures) : [await statisticsOf(selection, measures)];
  }
  if (!plans.some(hasReduction)) return Promise.all(plans.map(read));
  // A reduction reads ahead by itself, and leaves in the cache most of what the next one needs.
  const found: Found[] = [];
  for (const plan of plans) found.push(await read(plan));
  return found;
});

function blankRow({ place, measures: { area, percentiles } }: SeriesQuestion): Omit<SeriesRow, 'time'> {
  if (place) return { col: null, row: null, value: null };
  return {
    ...{ count: null, min: null, max: null, mean: null, sum: null, std: null },
    ...(area && { areaKm2: null }),
    ...(percentiles && { percentiles: Object.fromEntries(percentiles.map((percent) => [percent, null])) }),
  };
}

/** How many scans one task takes, and how many tasks are under way. A summary may need all the pages of its scan. */
function paceOf(
  run: QueryRun,
  { place }: SeriesQuestion,
  scans: readonly WholeScan[],
): [perTask: number, ahead: number] {
  const threads = run.peers?.available().length ?? 1;
  const typical = scans.at(-1)?.plan();
  if (!typical || hasReduction(typical)) {
    const listed = typical?.rasters.reduce((sum, one) => sum + (one.kind === 'reduce' ? one.coverage.used : 0), 0) ?? 0;
    const most = Math.min(REDUCED_PLACES_AT_ONCE, scans.length / threads, MAX_LISTED_SCANS / listed);
    return [place ? Math.ceil(most) : 1, threads];
  }
  if (place) return [PLACES_AT_ONCE, 2];
  const tiles = typical.rasters.flatMap((raster) => sceneOf(raster)?.tiles ?? []);
  const bytes = tiles.reduce((sum, tile) => sum + (tile?.bytes ?? 0), 1);
  return [1, scansAhead(run, bytes)];
}

/** The rows of some scans at a time, oldest first, and within a scan in the order of the features. */
export async function* seriesRows(
  run: QueryRun,
  asked: SeriesQuestion,
  scans: readonly PeriodScan[],
): AsyncGenerator<SeriesRow[]> {
  const { place, measures, zones, isGrouped, allTouched } = asked;
  const [blank, whole] = [blankRow(asked), scans.filter(isWhole)];
  const named = zones && isGrouped ? zones.map(({ id, properties }) => ({ id, properties })) : [{}];
  const [perTask, ahead] = paceOf(run, asked, whole);
  const sent: Plan[][] = [];

  async function* inputs(): AsyncGenerator<ScansInput> {
    let traced: { grid: Grid; cells: ZoneCells } | undefined;
    for (let first = 0; first < whole.length; first += perTask) {
      const plans: Plan[] = [];
      for (const scan of whole.slice(first, first + perTask)) {
        plans.push(scan.plan());
        if (run.due) await run.pause();
      }
      for (const { value } of plans) needValues(value, place ? 'the value at a place' : 'a series');
      const [{ base }] = plans;
      if (zones && !(traced && sameGrid(traced.grid, base.grid))) {
        run.memory.give(traced ? bytesOfZones(traced.cells) : 0);
        traced = { grid: base.grid, cells: await zoneCells(run, base, zones, allTouched) };
      }
      sent.push(plans);
      yield { plans, place, measures, cells: traced?.cells };
    }
  }

  let next = 0;
  const rowsOf = (found: Found | undefined, notes: Partial<SeriesRow>): SeriesRow[] => {
    const time = formatTime(scans[next++].time);
    return named.map((names, i) => ({ time, ...names, ...blank, ...found?.[i], ...notes }));
  };
  const isBlank = (): boolean => next < scans.length && !scans[next].plan;
  const blankRows = (): SeriesRow[] => rowsOf(undefined, { missing: scans[next].missing });

  // Reading one cell of a scan costs less than sending its plan to another thread.
  const leader = place && !asked.question.layers.some(isReduction) ? run.forTask(run.signal) : run;
  for await (const outputs of sideBySide(leader, READ_SCANS, inputs(), ahead)) {
    const rows: SeriesRow[][] = [];
    for (const [i, plan] of (sent.shift() as Plan[]).entries()) {
      while (isBlank()) yield [...rows.splice(0).flat(), ...blankRows()];
      const zoneOf = (zone: number): Area => ({ ...(zones as Feature[])[zone], allTouched });
      const found = zones ? await withLargeZones(run, plan, outputs[i] as Statistics[], zoneOf, measures) : outputs[i];
      rows.push(rowsOf(found, reductionsOf(plan.rasters)));
    }
    yield rows.flat();
  }
  while (isBlank()) yield blankRows();
}
