import type { SeriesRow } from '../../api/answers.js';
import type { Scene } from '../../catalog/scene.js';
import { formatTime } from '../../config/time.js';
import { readCriteria, withValues } from '../criteria.js';
import { readCursor, writeCursor } from '../cursor.js';
import type { QueryRun } from '../evaluator/query-run.js';
import { needValues } from '../evaluator/ranges.js';
import { type Criteria, Selection } from '../evaluator/selection.js';
import { badParameter, type QueryOf } from '../language/parameters.js';
import { lacking, latestScene, scenesAt } from '../scenes.js';
import { type AnswerBody, provenance, shown } from './answer.js';
import { csvAnswer } from './csv.js';
import { hasPlace, readPlace } from './point.js';
import { meanOf, summarize } from './summary.js';

/** How many scenes are asked of the catalog at a time. */
const BATCH = 200;

async function summaryRow(run: QueryRun, criteria: Criteria, scenes: Scene[]): Promise<Omit<SeriesRow, 'time'>> {
  needValues(scenes[0], 'a series');
  // The evaluator looks at a scene's own range first, and reads nothing of one that it rules out.
  const summary = await summarize(new Selection(run, withValues(criteria), scenes));
  const [min, max] = [summary.min, summary.max].map((value) => (summary.count > 0 ? shown(value, scenes[0]) : null));
  return { count: summary.count, min, max, mean: meanOf(summary) };
}

export async function series(run: QueryRun, query: QueryOf<'series'>): Promise<AnswerBody> {
  const { to, tolerance = 0 } = query;
  if (query.from !== undefined && to !== undefined && query.from > to)
    throw badParameter('from is after to. Swap them.');
  const criteria = readCriteria(query, run.limits);
  const atPlace = hasPlace(query);
  const limit = run.pageSize(query.limit, query.format === 'csv' ? Infinity : 10_000);
  const others = criteria.layers.slice(1);
  for (const layer of criteria.layers) await latestScene(run.scenes, layer);

  const columns = atPlace ? ['col', 'row', 'value'] : ['count', 'min', 'max', 'mean'];
  const blank = Object.fromEntries(columns.map((column) => [column, null]));
  const rows: SeriesRow[] = [];
  let newest: Scene[] = [];
  let from = readCursor('series', query, 1)?.marks[0] ?? query.from;
  let waiting: Scene[] = [];
  for (;;) {
    if (waiting.length === 0)
      waiting = await run.scenes.scenes(criteria.layer, { from, to, order: 'asc', limit: BATCH });
    const lead = rows.length < limit ? waiting.shift() : undefined;
    if (!lead) break;
    const found = await scenesAt(run.scenes, others, lead.time);
    const missing = lacking(others, found, lead.time, tolerance);
    const time = formatTime(lead.time);
    if (missing.length > 0) rows.push({ time, ...blank, missing });
    else {
      newest = [lead, ...(found as Scene[])];
      rows.push({
        time,
        ...blank,
        ...(await (atPlace ? readPlace(run, criteria, newest, query) : summaryRow(run, criteria, newest))),
      });
    }
    from = lead.time + 1;
    if (run.due) await run.pause();
  }

  if (query.format === 'csv') {
    // CSV has no cursor, so it must not be cut short unasked.
    if (waiting.length > 0 && query.limit === undefined)
      run.checkEntries(limit + waiting.length, 'The least number of scenes from "from" to "to"');
    const names = ['time', ...columns, ...(others.length > 0 ? ['missing'] : [])] as (keyof SeriesRow)[];
    return csvAnswer(
      names,
      rows.map((row) => names.map((name) => (Array.isArray(row[name]) ? row[name].join(' ') : row[name]))),
    );
  }
  const next = waiting.length > 0 ? writeCursor('series', query, [waiting[0].time]) : null;
  return { json: { series: rows, next, ...provenance(run, newest, query) } };
}
