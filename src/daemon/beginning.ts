import type { Ledger } from '../catalog/ledger.js';
import { UrlTemplate } from '../config/time-template.js';
import type { Pipeline } from '../pipeline/rules/definition.js';
import type { SourceObject } from '../pipeline/sources/source.js';

/** How far back a pipeline with placeholders reaches. Its first start fixes that, and a longer lookback extends it. */
export interface Beginning {
  /** The earliest time that its first start asked for. */
  start: number;
  /** Whether an object is in a period that is listed, but from before all that was asked for. */
  isTooOld(object: SourceObject, timeInName: number | undefined): boolean;
}

export const cursorName = ({ pipeline, url }: Pipeline): string => `${pipeline} ${url}`;

/** Records it if this is the pipeline's first start. */
export async function readBeginning(definition: Pipeline, ledger: Ledger, now: number): Promise<Beginning> {
  const { pipeline, url, lookbackMs, rules } = definition;
  const name = cursorName(definition);
  let start = await ledger.cursor(`start of ${name}`);
  if (start === undefined) {
    const cursor = await ledger.cursor(name);
    if (cursor === undefined) await ledger.setCursor(`first start of ${name}`, now);
    // A catalog of the first release does not say, but its oldest record comes close.
    const first = cursor === undefined ? undefined : await ledger.firstSeen(pipeline);
    start = Math.min(cursor ?? now - lookbackMs, (first ?? Infinity) - lookbackMs);
    await ledger.setCursor(`start of ${name}`, start);
  }
  // A pipeline that an earlier release started has read its first period whole, and goes on doing so.
  const firstStart = (await ledger.cursor(`first start of ${name}`)) ?? -Infinity;
  const earliest = Math.min(start, now - lookbackMs);
  const periodStart = new UrlTemplate(url).period(earliest).start;
  // A name that gives only a day does not say that its file is from the start of that day.
  const hasHours = rules[0].timePattern?.includes('{hour}') ?? true;
  return {
    start,
    isTooOld({ modified }: SourceObject, timeInName: number | undefined): boolean {
      const time = (hasHours ? timeInName : undefined) ?? modified;
      // What arrives later is taken whatever its time, and so is a file whose time says nothing of its period.
      return modified < firstStart && time >= periodStart && time < earliest;
    },
  };
}
