import { printable } from '../../errors/printable.js';
import { CONTENT_TYPES, type StreamedAnswer, toJson } from './answer.js';

function field(value: unknown): string {
  if (value === null || value === undefined) return '';
  if (typeof value === 'number') return toJson(value);
  // A table often ends up on a terminal, through curl or a pipe. Tabs and line breaks are ordinary text in it.
  const text = (typeof value === 'string' ? value : toJson(value)).replace(/(?![\t\r\n])\p{Cc}/gu, printable);
  // A spreadsheet would run text that begins like a formula.
  const inert = /^\s*[=+\-@]|^[\t\r]/.test(text) ? `'${text}` : text;
  return /[",;\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

/** A small table, already in memory. */
export function csvAnswer(columns: readonly string[], rows: readonly (readonly unknown[])[]): StreamedAnswer {
  const text = [columns, ...rows].map((row) => `${row.map(field).join(',')}\n`).join('');
  return { contentType: CONTENT_TYPES.csv, body: [Buffer.from(text)] };
}
