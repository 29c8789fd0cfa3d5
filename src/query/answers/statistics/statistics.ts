// A summary and its distribution, as the API gives them.
import type { Statistics } from '../../../api/answers.js';
import type { Scene } from '../../../catalog/scenes/scene.js';
import type { Selection } from '../../evaluator/selection.js';
import { badParameter, type QueryOf } from '../../language/parameters.js';
import { needValues } from '../../plan/ranges.js';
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

export function checkMeasures(scene: Scene, measures: Measures): void {
  needValues(scene, 'statistics');
  if (measures.classes && !scene.classes)
    throw badParameter(
      `${scene.layer} has no classes: its file had no flag_meanings. Leave out classes, or use histogram.`,
    );
}

export function needsValues({ histogram, percentiles, classes }: Measures): boolean {
  return Boolean(histogram || percentiles || classes);
}

export async function describeValues(
  summary: Summary,
  source: ValueSource,
  scene: Scene,
  measures: Measures,
): Promise<Statistics> {
  const { count } = summary;
  const { valueType } = scene.scale;
  const [min, max] = count > 0 ? [shown(summary.min, scene), shown(summary.max, scene)] : [null, null];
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
  if (measures.classes) result.classes = await classCounts(source, valueType, scene.classes ?? []);
  return result;
}

/** The selection must leave out cells without a value. */
export async function statisticsOf(selection: Selection, measures: Measures): Promise<Statistics> {
  return describeValues(await summarize(selection, measures.area), selection, selection.view.scene, measures);
}
