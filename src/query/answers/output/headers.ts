// What an answer says of itself outside its body, for the formats and the clients that have no place for it inside.

import type { QueryRun } from '../../evaluator/run/query-run.js';
import type { AnswerBody, AnswerHeaders } from './answer.js';
import { scenesAsHeader } from './used-scenes.js';

export const HEADERS = {
  scenes: 'isoquad-scenes',
  truncated: 'isoquad-truncated',
  total: 'isoquad-total',
  next: 'isoquad-next',
  warnings: 'isoquad-warnings',
} as const;

/** With the others, this keeps the headers within the 4 kB that proxies allow. */
const MAX_WARNINGS_LENGTH = 1000;

/** The headers of a list that has more entries than the answer holds. */
export function truncated({ total, next }: { total?: number; next?: string | null }): AnswerHeaders {
  return {
    [HEADERS.truncated]: 'true',
    ...(total !== undefined && { [HEADERS.total]: String(total) }),
    ...(next && { [HEADERS.next]: next }),
  };
}

export function withHeaders(run: QueryRun, answer: AnswerBody): AnswerBody {
  const scenes = scenesAsHeader(run);
  const page: { total?: number; next?: string | null } = 'json' in answer ? answer.json : {};
  const warnings = run.notes.warnings
    .join(' ')
    .replace(/[^ -~]/g, '?')
    .slice(0, MAX_WARNINGS_LENGTH);
  const headers = {
    ...(scenes && { [HEADERS.scenes]: scenes }),
    ...(warnings && { [HEADERS.warnings]: warnings }),
    ...(page.next && truncated(page)),
    ...answer.headers,
  };
  return { ...answer, headers };
}

/** What the headers say that a person at a terminal must not miss. */
export function noticesOf({ headers = {} }: AnswerBody): string[] {
  const warnings = headers[HEADERS.warnings] ? [`Warning: ${headers[HEADERS.warnings]}`] : [];
  if (!headers[HEADERS.truncated]) return warnings;
  const total = headers[HEADERS.total] ? ` There are ${headers[HEADERS.total]} in all.` : '';
  const next = headers[HEADERS.next] ? `, or go on with --cursor ${headers[HEADERS.next]}` : '';
  return [...warnings, `The list was cut short.${total} Raise --limit${next}.`];
}
