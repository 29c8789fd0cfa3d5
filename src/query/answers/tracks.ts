import type { QueryRun } from '../evaluator/run/query-run.js';
import { badParameter, type QueryOf } from '../language/parameters.js';
import { readQuestion } from '../language/question.js';
import { isWhole, planWholePeriod } from '../plan/period.js';
import { type AnswerBody, CONTENT_TYPES, provenance } from './output/answer.js';
import { checkDigest, readCursor, writeCursor } from './output/cursor.js';
import { truncated } from './output/headers.js';
import { toJson } from './output/json.js';
import { tableAnswer } from './output/table.js';
import { TextBuffer } from './output/text-buffer.js';
import { etagOf, scenesDigest } from './output/used-scenes.js';
import { checkGaps, follow } from './tracks/follow.js';
import { STEP_COLUMNS, type StepRow, trackFeatures } from './tracks/formats.js';
import { type ListedTrack, Tracker } from './tracks/tracker.js';

export async function tracks(run: QueryRun, query: QueryOf<'tracks'>): Promise<AnswerBody> {
  const { format = 'json', outlines = false, minDuration = 0 } = query;
  if (outlines && format !== 'geojson') throw badParameter('outlines are given only as GeoJSON. Add format=geojson.');
  const question = readQuestion(query, run.limits);
  const limit = format === 'json' ? run.pageSize(query.limit, 1000) : (query.limit ?? Infinity);
  // Later pages stop at the scan where the first did, so that new scans do not change the tracks between them.
  const cursor = readCursor('tracks', query, 3);
  const [rank, start, end] = cursor?.marks ?? [];
  const scans = await planWholePeriod(run, question, { ...query, to: end ?? query.to });
  const whole = scans.filter(isWhole);
  checkDigest(cursor, scenesDigest(run));
  const maxGap = checkGaps(run, scans, query.maxGap);
  const tracker = new Tracker(run, { minDuration, limit, from: start === undefined ? undefined : { start, rank } });

  // A header must say whether the limit cut the list short, so such a list is made before it is sent.
  let listed: AsyncIterable<ListedTrack> | ListedTrack[] = follow(run, whole, { ...query, maxGap }, tracker);
  const page: ListedTrack[] = [];
  if (limit < Infinity) {
    for await (const one of listed) page.push(one);
    listed = page;
  }
  const next = tracker.next
    ? writeCursor(
        'tracks',
        query,
        [tracker.next.rank, tracker.next.start, scans[scans.length - 1].time + 1],
        scenesDigest(run),
      )
    : null;
  const ending = (): object => ({ total: tracker.total, next, ...provenance(run, whole.at(-1)?.plan(), query) });
  if (format === 'json') return { json: { tracks: page.map(({ track }) => track), ...ending() } };

  async function* rows(): AsyncGenerator<StepRow[]> {
    for await (const { track } of listed) yield track.steps.map((step) => ({ track, step }));
  }
  async function* features(): AsyncGenerator<Uint8Array> {
    const out = new TextBuffer();
    let separator = '';
    out.ascii('{"type":"FeatureCollection","features":[');
    for await (const one of listed) {
      for (const feature of trackFeatures(one, outlines)) {
        out.text(separator + feature);
        separator = ',';
        if (out.isFull) yield out.take();
      }
      if (run.due) await run.pause();
    }
    out.text(`],${toJson(ending()).slice(1)}`);
    yield out.take();
  }
  return {
    ...(format === 'geojson'
      ? { contentType: CONTENT_TYPES.geojson, body: features() }
      : tableAnswer(run, format, STEP_COLUMNS, rows())),
    etag: etagOf(run, 'tracks', query, scans),
    ...(next && { headers: truncated({ total: tracker.total, next }) }),
  };
}
