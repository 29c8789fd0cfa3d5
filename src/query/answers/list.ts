// What the lists of cells and of quadrants share.
import type { Selection } from '../evaluator/selection.js';
import type { QueryOf } from '../language/parameters.js';
import { provenance, scenesOf, toJson } from './answer.js';

/** A page has a limit; a stream has one only if it is given. */
export function listLimit({ run }: Selection, { format = 'json', limit }: QueryOf<'quadrants'>): number {
  return format === 'json' ? run.pageSize(limit, 1000) : (limit ?? Infinity);
}

/** Closes a list that was opened as a member of a JSON or GeoJSON object. */
export function listEnd(selection: Selection, query: QueryOf<'quadrants'>, next: string | null): string {
  if (query.format === 'csv' || query.format === 'ndjson') return '';
  return `],${toJson({ next, ...provenance(selection.run, scenesOf(selection), query) }).slice(1)}`;
}
