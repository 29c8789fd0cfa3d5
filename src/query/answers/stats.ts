import type { Statistics } from '../../api/answers.js';
import { groundArea } from '../../raster/area.js';
import { readCriteria, withValues } from '../criteria.js';
import type { QueryRun } from '../evaluator/query-run.js';
import { needValues } from '../evaluator/ranges.js';
import { Selection } from '../evaluator/selection.js';
import { badParameter, type QueryOf } from '../language/parameters.js';
import { type Feature, isCollection, readFeatures } from '../places/geometry.js';
import { needLocator } from '../places/grid-match.js';
import { Shape } from '../places/shape.js';
import { findScenes } from '../scenes.js';
import { type AnswerBody, provenance, shown } from './answer.js';
import { csvAnswer } from './csv.js';
import { histogram, percentiles } from './distribution.js';
import { meanOf, roundArea, summarize } from './summary.js';

const MEASURES = ['count', 'min', 'max', 'mean', 'std', 'sum'] as const;

async function statistics(selection: Selection, query: QueryOf<'stats'>): Promise<Statistics> {
  const summary = await summarize(selection, query.area ? groundArea(needLocator(selection.base, 'area')) : undefined);
  const { count } = summary;
  const [min, max] = [summary.min, summary.max].map((value) => (count > 0 ? shown(value, selection.view.scene) : null));
  const std = count === 0 ? null : min === max ? 0 : Math.sqrt(summary.squares / count);
  const result: Statistics = { count, min, max, mean: meanOf(summary), std, sum: count > 0 ? summary.sum : null };
  if (query.area) result.areaKm2 = roundArea(summary.areaKm2);
  if (query.histogram) {
    const range = query.histogramRange ?? (min !== null && max !== null ? [min, max] : undefined);
    result.histogram = range ? await histogram(selection, query.histogram, range) : { edges: [], counts: [] };
  }
  if (query.percentiles) {
    const values = await percentiles(selection, summary, query.percentiles);
    result.percentiles = Object.fromEntries(query.percentiles.map((percent, i) => [percent, values[i]]));
  }
  return result;
}

function asCsv(rows: readonly (Statistics & Partial<Feature>)[], query: QueryOf<'stats'>): AnswerBody {
  const names = [...new Set(rows.flatMap((row) => Object.keys(row.properties ?? {})))];
  const ids = rows.some((row) => row.id !== undefined) ? (['id'] as const) : [];
  const measures = [...MEASURES, ...(query.area ? (['areaKm2'] as const) : [])];
  const percents = query.percentiles ?? [];
  const own: string[] = [...ids, ...measures, ...percents.map((percent) => `p${percent}`)];
  const columns = [
    ...ids,
    ...names.map((name) => (own.includes(name) ? `properties.${name}` : name)),
    ...own.slice(ids.length),
  ];
  return csvAnswer(
    columns,
    rows.map(({ properties = {}, ...row }) => [
      ...ids.map((id) => row[id]),
      ...names.map((name) => (Object.hasOwn(properties, name) ? properties[name] : null)),
      ...measures.map((measure) => row[measure]),
      ...percents.map((percent) => row.percentiles?.[percent]),
    ]),
  );
}

export async function stats(run: QueryRun, query: QueryOf<'stats'>): Promise<AnswerBody> {
  if (query.histogramRange && !query.histogram)
    throw badParameter('histogramRange is given without histogram. Add the number of bins.');
  if (query.histogram && query.format === 'csv')
    throw badParameter('A histogram does not fit in CSV. Leave out histogram or format.');
  const features = isCollection(query.geometry) ? readFeatures(query.geometry as object) : undefined;
  const criteria = withValues(readCriteria(features ? { ...query, geometry: undefined } : query, run.limits));
  const scenes = await findScenes(run, criteria.layers, query);
  needValues(scenes[0], 'statistics');
  if (!features) {
    const row = await statistics(new Selection(run, criteria, scenes), query);
    return query.format === 'csv' ? asCsv([row], query) : { json: { ...row, ...provenance(run, scenes, query) } };
  }
  run.checkEntries(
    features.length * (query.histogram ?? 1),
    query.histogram ? 'The number of features times histogram' : 'The number of features',
  );
  const rows = [];
  for (const { id, properties, polygons } of features) {
    const selection = new Selection(run, { ...criteria, shapes: [...criteria.shapes, new Shape(polygons)] }, scenes);
    rows.push({ id, properties, ...(await statistics(selection, query)) });
    if (run.due) await run.pause();
  }
  return query.format === 'csv' ? asCsv(rows, query) : { json: { features: rows, ...provenance(run, scenes, query) } };
}
