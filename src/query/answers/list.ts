// What the lists of cells and of quadrants share.
import type { Selection } from '../evaluator/selection.js';
import type { QueryOf } from '../language/parameters.js';
import { countMatches } from './count.js';
import { CONTENT_TYPES, provenance, type StreamedAnswer } from './output/answer.js';
import { truncated } from './output/headers.js';
import { toJson } from './output/json.js';
import { etagOf } from './output/used-scenes.js';

/** Yields the list's chunks, and returns the cursor of the next page if there is one. */
export type List = AsyncGenerator<Uint8Array, string | null>;

/** A list of up to this size is made before it is sent. */
const HELD_BYTES = 2 ** 22;

/**
 * A header must say whether the limit cut the list short, and headers go first. So a short list is made beforehand. A
 * long one that may not fit its limit is made twice: once to learn that, and once to be sent.
 */
async function withEnding(
  selection: Selection,
  limit: number,
  list: (limit: number) => List,
): Promise<{ body: StreamedAnswer['body']; next: string | null }> {
  if (limit === Infinity) return { body: list(limit), next: null };
  const chunks: Uint8Array[] = [];
  let trial = list(limit);
  for (let bytes = 0; bytes <= HELD_BYTES; ) {
    const { done, value } = await trial.next();
    if (done) return { body: chunks, next: value };
    chunks.push(value);
    bytes += value.length;
  }
  await trial.return(null);
  if ((await countMatches(selection)) <= limit) return { body: list(limit), next: null };
  for (trial = list(limit); ; ) {
    const { done, value } = await trial.next();
    if (done) return { body: list(limit), next: value };
  }
}

export async function listAnswer(
  route: 'cells' | 'quadrants',
  selection: Selection,
  query: QueryOf<'cells'>,
  list: (limit: number) => List,
): Promise<StreamedAnswer> {
  const { run } = selection;
  const { format = 'json' } = query;
  // A page has a limit; a stream has one only if it is given.
  const limit = format === 'json' ? run.pageSize(query.limit, 1000) : (query.limit ?? Infinity);
  const { body, next } = await withEnding(selection, limit, list);
  const etag = etagOf(run, route, query);
  return { contentType: CONTENT_TYPES[format], body, etag, ...(next && { headers: truncated({ next }) }) };
}

/** Closes a list that was opened as a member of a JSON or GeoJSON object. */
export function listEnd(selection: Selection, query: QueryOf<'cells'>, next: string | null): string {
  const { format = 'json' } = query;
  if (format !== 'json' && format !== 'geojson') return '';
  return `],${toJson({ next, ...provenance(selection.run, selection.plan, query) }).slice(1)}`;
}
