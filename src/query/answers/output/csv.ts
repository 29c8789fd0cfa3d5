import { printable } from '../../../errors/printable.js';
import type { QueryRun } from '../../evaluator/run/query-run.js';
import { CONTENT_TYPES, type StreamedAnswer } from './answer.js';
import { toJson } from './json.js';
import type { Rows } from './parquet.js';

export function csvField(value: unknown): string {
  if (value === null || value === undefined) return '';
  if (typeof value === 'number') return toJson(value);
  // A table often ends up on a terminal, through curl or a pipe. Tabs and line breaks are ordinary text in it.
  const text = (typeof value === 'string' ? value : toJson(value)).replace(/(?![\t\r\n])\p{Cc}/gu, printable);
  // A spreadsheet would run text that begins like a formula.
  const inert = /^\s*[=+\-@]|^[\t\r]/.test(text) ? `'${text}` : text;
  return /[",;\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

const CHUNK_LENGTH = 2 ** 18;

/** A table whose rows are taken as the answer is read. */
export function csvAnswer(run: QueryRun, columns: readonly string[], rows: Rows<unknown>): StreamedAnswer {
  const line = (row: readonly unknown[]): string => `${row.map(csvField).join(',')}\n`;
  async function* body(): AsyncGenerator<Uint8Array> {
    let text = line(columns);
    for await (const row of rows) {
      text += line(row);
      if (run.due) await run.pause();
      if (text.length < CHUNK_LENGTH) continue;
      yield Buffer.from(text);
      text = '';
    }
    if (text) yield Buffer.from(text);
  }
  return { contentType: CONTENT_TYPES.csv, body: body() };
}
