import { type Logger, pino } from 'pino';
import { printable } from '../errors/printable.js';

export type { Logger };

/** To standard error: one JSON object a line, or short lines on a terminal. */
export function createLogger(level: string): Logger {
  const options = {
    level,
    base: undefined,
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (label: string): object => ({ level: label }) },
  };
  // A full disk or a closed pipe under the log must not stop the work.
  process.stderr.on('error', () => {});
  const write = (line: string): void =>
    void process.stderr.write(`${process.stderr.isTTY ? forPeople(line) : printable(line.trimEnd())}\n`);
  return pino(options, { write });
}

function forPeople(line: string): string {
  const { time, level, msg = '', err } = JSON.parse(line);
  const stack: string[] = err?.stack?.split('\n') ?? [];
  return [`${time.slice(11, 19)} ${level.padEnd(5)} ${msg}`, ...stack].map(printable).join('\n  ');
}
