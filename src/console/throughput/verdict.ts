import type { Layer } from '../../api/listings.js';
import { counted, scaled } from '../page/format.js';
import { named, type Samples, sum } from './samples.js';

export interface Verdict {
  state: 'good' | 'warn' | 'bad' | 'idle';
  title: string;
  text: string;
}

export interface Recent {
  now: Samples;
  /** How much the counters rose in the last minute. */
  rises: Samples;
  /** The objects that waited at each poll of that minute; empty until a minute has passed. */
  backlog: number[];
  overdue: number;
}

export function runsPipelines(now: Samples): boolean {
  return named(now, 'queue_jobs').length > 0;
}

/** Three of its usual gaps have passed. Real scans take minutes to arrive, so it is never less than that. */
export function isOverdue({ earliest, latest, sceneCount }: Layer, ageSeconds: number): boolean {
  const gap = (Date.parse(latest) - Date.parse(earliest)) / 1000 / (sceneCount - 1);
  return sceneCount > 2 && ageSeconds > Math.max(3 * gap, 300);
}

/** Whether the daemon keeps up, in a sentence. */
export function verdictOf({ now, rises, backlog, overdue }: Recent): Verdict {
  // Every node counts the same catalog.
  const [scenes, bytes] = ['stored_scenes', 'stored_bytes'].map((name) => named(now, name)[0]?.value ?? 0);
  const stored = `${counted(scenes, 'scene')} stored in ${scaled(bytes, 'B')}.`;
  const jobs = (state: string): number => sum(now, 'queue_jobs', (labels) => labels.state === state);
  const [waiting, retrying] = [jobs('waiting'), jobs('retrying')];
  if (!runsPipelines(now))
    return { state: 'idle', title: 'Serving only', text: `This process runs no pipeline. ${stored}` };
  if (sum(rises, 'source_errors_total') > 0)
    return {
      state: 'bad',
      title: 'A source is failing',
      text: "A source could not be read in the last minute. The daemon's log has the cause.",
    };
  if (Math.min(...backlog) > 0 && waiting > backlog[0])
    return {
      state: 'bad',
      title: 'Falling behind',
      text: `The queue grew from ${backlog[0]} to ${counted(waiting, 'object')} in the last minute.`,
    };
  if (retrying > 0)
    return {
      state: 'warn',
      title: 'Retrying',
      text: `${counted(retrying, 'object')} failed and will be tried again. The daemon's log has the cause.`,
    };
  if (overdue > 0)
    return {
      state: 'warn',
      title: 'Waiting for data',
      text: `No new scene has come for ${counted(overdue, 'layer')} in three times the usual gap.`,
    };
  if (backlog.length > 0 && Math.min(...backlog) > 0)
    return {
      state: 'warn',
      title: 'Working through a backlog',
      text: `${counted(waiting, 'object')} waiting. ${stored}`,
    };
  return { state: 'good', title: 'Keeping up', text: `${counted(waiting, 'object')} waiting. ${stored}` };
}
