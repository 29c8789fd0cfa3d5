import type { SeriesRow } from '../../api/answers.js';
import type { QueryRun } from '../evaluator/run/query-run.js';
import type { QueryOf } from '../language/parameters.js';
import { lookupOf } from '../plan/lookup.js';
import { eachScan, surveyScans } from '../plan/period.js';
import { type AnswerBody, provenance } from './output/answer.js';
import { readCursor, writeCursor } from './output/cursor.js';
import { truncated } from './output/headers.js';
import { tableAnswer } from './output/table.js';
import { etagOf } from './output/used-scenes.js';
import { seriesColumns } from './series/columns.js';
import { planSeries, seriesRows } from './series/rows.js';

export async function series(run: QueryRun, query: QueryOf<'series'>): Promise<AnswerBody> {
  const { format = 'json' } = query;
  const plan = planSeries(run, query);
  const { criteria, isGrouped } = plan;
  const perScan = plan.zones?.length ?? 1;
  const limit = format === 'json' ? run.pageSize(query.limit, 10_000) : (query.limit ?? Infinity);
  // A page of features may end within a scan, so its cursor says how many of that scan's rows have been given.
  const marks = readCursor('series', query, isGrouped ? 2 : 1)?.marks;
  const [given, from] = [isGrouped && marks ? marks[0] : 0, marks?.at(-1) ?? query.from];

  const { times, newest } = await surveyScans(run, criteria, { ...query, from }, Math.ceil((given + limit) / perScan));
  const skipped = times[0] === from ? given : 0;
  const end = Math.min(skipped + limit, times.length * perScan);
  const to = (times.at(-1) ?? from ?? 0) + Math.min(1, times.length);

  async function nextCursor(): Promise<string | null> {
    if (end < skipped + limit) return null;
    const rest = { from: to, to: query.to, order: 'asc', limit: 1 } as const;
    const time =
      times[Math.floor(end / perScan)] ?? (await lookupOf(run, query).index.scenes(criteria.layers[0], rest))[0]?.time;
    return time === undefined ? null : writeCursor('series', query, isGrouped ? [end % perScan, time] : [time]);
  }

  async function* rows(): AsyncGenerator<SeriesRow> {
    if (times.length === 0) return;
    let done = 0;
    for await (const batch of seriesRows(run, plan, eachScan(run, criteria, { ...query, from, to }), newest)) {
      yield* batch.slice(Math.max(0, skipped - done * perScan), Math.max(0, skipped + limit - done * perScan));
      run.progress(++done, times.length);
    }
  }

  const next = await nextCursor();
  if (format !== 'json') {
    const table = tableAnswer(run, format, seriesColumns(plan), rows());
    return {
      ...table,
      etag: etagOf(run, 'series', { ...query, times }),
      ...(next && { headers: truncated({ next }) }),
    };
  }
  const all: SeriesRow[] = [];
  for await (const row of rows()) all.push(row);
  return { json: { series: all, next, ...provenance(run, newest, query) } };
}
