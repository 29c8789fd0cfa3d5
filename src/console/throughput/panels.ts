// What each chart shows.
import type { Line } from '../page/chart.js';
import { duration, rounded, scaled } from '../page/format.js';
import { type Filter, mean, quantile, type Samples, sum } from './samples.js';

export interface Moment {
  now: Samples;
  /** How much the counters rose in the last `seconds`. */
  rises: Samples;
  seconds: number;
}

export interface Panel {
  title: string;
  about: string;
  lines: (Line & { read(moment: Moment): number | null })[];
  format(value: number): string;
  ceiling: number;
  /** The others are hidden where no pipeline runs. */
  isAboutQueries?: true;
  /** The figure beside the title, from the lines' newest values. */
  headline(values: number[]): string;
}

const COLOURS = ['#5cc8ff', '#ff4fd0', '#ffc857', '#5fdba7', '#a78bfa', '#ff8a65', '#c3ccdb'];
const STAGES = ['fetch', 'open', 'decode', 'build', 'persist', 'publish'];

const stage =
  (...names: string[]): Filter =>
  (labels) =>
    names.includes(labels.stage);
const rate =
  (name: string, filter?: Filter) =>
  ({ rises, seconds }: Moment): number =>
    sum(rises, name, filter) / seconds;
const percent = (share: number): string => `${rounded(100 * share, 2)}%`;

function lines(reads: Record<string, (moment: Moment) => number | null>): Panel['lines'] {
  return Object.entries(reads).map(([label, read], i) => ({ label, read, colour: COLOURS[i] }));
}

/** From the time worked, since a gauge that is read every two seconds misses most of it. */
function workerUse(moment: Moment): number | null {
  const workers = sum(moment.now, 'pool_workers');
  return workers > 0
    ? Math.min(1, rate('stage_duration_seconds_sum', stage('decode', 'build'))(moment) / workers)
    : null;
}

const jobs =
  (state: string) =>
  ({ now }: Moment): number =>
    sum(now, 'queue_jobs', (labels) => labels.state === state);

export const PANELS: Panel[] = [
  {
    title: 'Cells indexed',
    about: 'Cells that have been built into an index, each second',
    lines: lines({ Cells: rate('stage_cells_total', stage('build')) }),
    format: (value) => scaled(value),
    ceiling: 10,
    headline: ([cells]) => `${scaled(cells)}/s`,
  },
  {
    title: 'Bytes',
    about: 'Bytes fetched from the sources and written to the store, each second',
    lines: lines({
      Fetched: rate('stage_bytes_total', stage('fetch')),
      Stored: rate('stage_bytes_total', stage('persist')),
    }),
    format: (value) => scaled(value, 'B'),
    ceiling: 10,
    headline: ([fetched]) => `${scaled(fetched, 'B')}/s`,
  },
  {
    title: 'Lag',
    about: 'The mean time from the start of a scan until it can be queried',
    lines: lines({ 'Scan to query': ({ rises }) => mean(rises, 'scene_lag_seconds') }),
    format: duration,
    ceiling: 1,
    headline: ([lag]) => duration(lag),
  },
  {
    title: 'Time per stage',
    about: 'The mean time for one object, tile or scene in each stage',
    lines: lines(
      Object.fromEntries(
        STAGES.map((name) => [name, ({ rises }: Moment) => mean(rises, 'stage_duration_seconds', stage(name))]),
      ),
    ),
    format: duration,
    ceiling: 0.01,
    headline: (times) => duration(times.reduce((a, b) => a + b)),
  },
  {
    title: 'Queue',
    about: 'Objects that wait, rest before a retry, or are in the stages',
    lines: lines({ Waiting: jobs('waiting'), Retrying: jobs('retrying'), Active: jobs('active') }),
    format: (value) => scaled(value),
    ceiling: 4,
    headline: ([waiting]) => `${scaled(waiting)} waiting`,
  },
  {
    title: 'Worker use',
    about: "The share of the workers' time that goes to decoding and building",
    lines: lines({ Busy: workerUse }),
    format: percent,
    ceiling: 1,
    headline: ([busy]) => percent(busy),
  },
  {
    title: 'Queries',
    isAboutQueries: true,
    about: "Queries each second, map tiles and this page's own included",
    lines: lines({ All: rate('queries_total'), Failed: rate('queries_total', ({ status }) => status.startsWith('5')) }),
    format: (value) => scaled(value),
    ceiling: 1,
    headline: ([all]) => `${rounded(all, 2)}/s`,
  },
  {
    title: 'Query latency',
    isAboutQueries: true,
    about: 'Time from a query to the first bytes of its answer',
    lines: lines({
      Median: ({ rises }) => quantile(rises, 'query_duration_seconds', 0.5),
      '95th percentile': ({ rises }) => quantile(rises, 'query_duration_seconds', 0.95),
    }),
    format: duration,
    ceiling: 0.005,
    headline: ([median]) => duration(median),
  },
];
