// A summary and its distribution, as the API gives them.
import type { Statistics } from '../../../api/answers.js';
import type { Selection } from '../../evaluator/selection.js';
import { badParameter, type QueryOf } from '../../language/parameters.js';
import { needValues } from '../../plan/bounds/ranges.js';
import type { Described } from '../../plan/rasters/raster.js';
import { shown } from '../output/answer.js';
import { classCounts, histogram, percentiles } from './distribution.js';
import { meanOf, roundArea, type Summary, summarize } from './summary.js';
import type { ValueSource } from './tally.js';

/** What is wanted beyond the summary. */
export type Measures = Pick<QueryOf<'stats'>, 'area' | 'histogram' | 'histogramRange' | 'percentiles' | 'classes'>;

/** Without the rest of the query, which may hold a large geometry. */
export function measuresOf({ area, histogram, histogramRange, percentiles, classes }: Measures): Measures {
  return { area, histogram, histogramRange, percentiles, classes };
}

export function checkMeasures(raster: Described, measures: Measures): void {
  needValues(raster, 'statistics');
  if (measures.classes && !raster.classes)
    throw badParameter(
      `${raster.name} has no classes: its file had no flag_meanings. Leave out classes, or use histogram.`,
    );
}

export function needsValues({ histogram, percentiles, classes }: Measures): boolean {
  return Boolean(histogram || percentiles || classes);
}

export async function describeValues(
  summary: Summary,
  source: ValueSource,
  raster: Described,
  measures: Measures,
): Promise<Statistics> {
  const { count } = summary;
  const { valueType } = raster.scale;
  const [min, max] = count > 0 ? [shown(summary.min, raster), shown(summary.max, raster)] : [null, null];
  const std = count === 0 ? null : min === max ? 0 : Math.sqrt(summary.squares / count);
  const result: Statistics = { count, min, max, mean: meanOf(summary), std, sum: count > 0 ? summary.sum : null };
  if (measures.area) result.areaKm2 = roundArea(summary.areaKm2);
  if (measures.histogram) {
    const range = measures.histogramRange ?? (min !== null && max !== null ? [min, max] : undefined);
    result.histogram = range
      ? await histogram(source, valueType, measures.histogram, range)
      : { edges: [], counts: [] };
  }
  if (measures.percentiles) {
    const values = await percentiles(source, valueType, summary, measures.percentiles);
    result.percentiles = Object.fromEntries(measures.percentiles.map((percent, i) => [percent, values[i]]));
  }
  if (measures.classes) result.classes = await classCounts(source, valueType, raster.classes ?? []);
  return result;
}

/** The selection must leave out cells without a value. */
export async function statisticsOf(selection: Selection, measures: Measures): Promise<Statistics> {
  return describeValues(await summarize(selection, measures.area), selection, selection.plan.value, measures);
}
