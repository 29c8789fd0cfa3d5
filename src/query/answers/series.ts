import type { SeriesRow } from '../../api/answers.js';
import type { QueryRun } from '../evaluator/run/query-run.js';
import type { QueryOf } from '../language/parameters.js';
import { isWhole, planPeriod } from '../plan/period.js';
import { digestOf } from '../plan/plan.js';
import { Lookup } from '../plan/scenes/lookup.js';
import { type AnswerBody, provenance } from './output/answer.js';
import { checkDigest, readCursor, writeCursor } from './output/cursor.js';
import { truncated } from './output/headers.js';
import { tableAnswer } from './output/table.js';
import { etagOf } from './output/used-scenes.js';
import { seriesColumns } from './series/columns.js';
import { readSeries, seriesRows } from './series/rows.js';

export async function series(run: QueryRun, query: QueryOf<'series'>): Promise<AnswerBody> {
  const { format = 'json' } = query;
  const asked = readSeries(run, query);
  const { question, isGrouped } = asked;
  const perScan = asked.zones?.length ?? 1;
  const limit = format === 'json' ? run.pageSize(query.limit, 10_000) : (query.limit ?? Infinity);
  // A page of features may end within a scan, so its cursor says how many of that scan's rows have been given.
  const cursor = readCursor('series', query, isGrouped ? 2 : 1);
  const [given, from] = [isGrouped && cursor ? cursor.marks[0] : 0, cursor?.marks.at(-1) ?? query.from];

  const scans = await planPeriod(run, question, { ...query, from }, Math.ceil((given + limit) / perScan));
  const skipped = scans[0]?.time === from ? given : 0;
  const digestAt = (index: number): string => (scans[index].plan ? digestOf(scans[index].plan()) : 'missing');
  if (given > 0) checkDigest(cursor, skipped > 0 ? digestAt(0) : 'removed');

  async function nextCursor(): Promise<string | null> {
    const end = skipped + limit;
    if (end > scans.length * perScan) return null;
    const at = Math.floor(end / perScan);
    if (end % perScan > 0) return writeCursor('series', query, [end % perScan, scans[at].time], digestAt(at));
    const rest = { from: scans[at - 1].time + 1, to: query.to, order: 'asc', limit: 1 } as const;
    const next = scans[at] ?? (await new Lookup(run, query).scenes(question.layers[0].name, rest))[0];
    return next ? writeCursor('series', query, isGrouped ? [0, next.time] : [next.time]) : null;
  }

  async function* rows(): AsyncGenerator<SeriesRow[]> {
    let done = 0;
    for await (const batch of seriesRows(run, asked, scans)) {
      yield batch.slice(Math.max(0, skipped - done), Math.max(0, skipped + limit - done));
      done += batch.length;
      run.progress(done / perScan, scans.length);
    }
  }

  const next = await nextCursor();
  if (format !== 'json') {
    return {
      ...tableAnswer(run, format, seriesColumns(asked), rows()),
      etag: etagOf(run, 'series', query, scans),
      ...(next && { headers: truncated({ next }) }),
    };
  }
  const batches: SeriesRow[][] = [];
  for await (const batch of rows()) batches.push(batch);
  return { json: { series: batches.flat(), next, ...provenance(run, scans.findLast(isWhole)?.plan(), query) } };
}
