import type { Statistics } from '../../api/answers.js';
import type { QueryRun } from '../evaluator/run/query-run.js';
import { type Feature, isCollection, readFeatures } from '../language/geometry.js';
import { badParameter, type QueryOf } from '../language/parameters.js';
import { readQuestion, withValues } from '../language/question.js';
import type { Described } from '../plan/rasters/raster.js';
import { type AnswerBody, provenance, select } from './output/answer.js';
import { featureColumns, type TableColumn, tableAnswer } from './output/table.js';
import { etagOf } from './output/used-scenes.js';
import { checkMeasures, measuresOf, statisticsOf } from './statistics/statistics.js';
import { zoneCells } from './statistics/zone-cells.js';
import { withLargeZones, zoneStatistics } from './statistics/zones.js';

type Row = Statistics & Partial<Pick<Feature, 'id' | 'properties'>>;

const MEASURES = ['count', 'min', 'max', 'mean', 'std', 'sum'] as const;

function columnsOf(rows: readonly Row[], query: QueryOf<'stats'>, raster: Described): TableColumn<Row>[] {
  const column = (name: string, of: (row: Row) => unknown): TableColumn<Row> => ({ name, type: 'float64', of });
  const own = [
    ...[...MEASURES, ...(query.area ? (['areaKm2'] as const) : [])].map((name) => column(name, (row) => row[name])),
    ...(query.percentiles ?? []).map((percent) => column(`p${percent}`, (row) => row.percentiles?.[percent])),
    ...((query.classes && raster.classes) || []).map(({ meaning }, i) =>
      column(`classes.${meaning}`, (row) => row.classes?.[i].count),
    ),
  ];
  return [
    ...featureColumns(
      rows,
      own.map(({ name }) => name),
    ),
    ...own,
  ];
}

export async function stats(run: QueryRun, query: QueryOf<'stats'>): Promise<AnswerBody> {
  const { geometry, allTouched } = query;
  if (query.histogramRange && !query.histogram)
    throw badParameter('histogramRange is given without histogram. Add the number of bins.');
  if (query.histogram && query.format === 'csv')
    throw badParameter('A histogram does not fit in CSV. Leave out histogram or format.');
  const zones = geometry && isCollection(geometry) ? readFeatures(geometry) : undefined;
  const question = withValues(readQuestion(zones ? { ...query, geometry: undefined } : query, run.limits));
  const selection = await select(run, query, question);
  const raster = selection.plan.value;
  const measures = measuresOf(query);
  checkMeasures(raster, measures);

  let rows: Row[];
  if (zones) {
    const { features, warnings } = zones;
    for (const warning of warnings) run.notes.warn(warning);
    const subject = query.histogram ? 'The number of features times histogram' : 'The number of features';
    run.checkEntries(features.length * (query.histogram ?? 1), subject);
    const small = await zoneStatistics(
      selection,
      await zoneCells(run, selection.plan.base, features, allTouched),
      measures,
    );
    const all = await withLargeZones(
      run,
      selection.plan,
      small,
      (zone) => ({ ...features[zone], allTouched }),
      measures,
    );
    rows = features.map(({ id, properties }, zone) => ({ id, properties, ...all[zone] }));
  } else rows = [await statisticsOf(selection, measures)];

  if (query.format === 'csv')
    return { ...tableAnswer(run, 'csv', columnsOf(rows, query, raster), [rows]), etag: etagOf(run, 'stats', query) };
  return { json: { ...(zones ? { features: rows } : rows[0]), ...provenance(run, selection.plan, query) } };
}
