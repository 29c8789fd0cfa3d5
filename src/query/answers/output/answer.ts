import type { Provenance } from '../../../api/answers.js';
import { formatTime } from '../../../config/time.js';
import { printed } from '../../../raster/scale.js';
import type { QueryRun } from '../../evaluator/run/query-run.js';
import { Selection } from '../../evaluator/selection.js';
import type { SelectionQuery } from '../../language/parameters.js';
import { type Question, readQuestion } from '../../language/question.js';
import type { Plan } from '../../plan/plan.js';
import { printPlan } from '../../plan/print.js';
import { type Described, type Raster, sceneOf } from '../../plan/rasters/raster.js';
import { planScan } from '../../plan/single-scan.js';
import { type Cursor, pinnedPlan } from './cursor.js';

export type AnswerHeaders = Readonly<Record<string, string>>;

export interface StreamedAnswer {
  contentType: string;
  /** Does its work as it is read. */
  body: AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
  /** Known before the body is read. */
  etag?: string;
  /** The whole file's length. An answer that gives it has in its body only the bytes of the request's range. */
  length?: number;
  headers?: AnswerHeaders;
}

export type AnswerBody = { json: object; headers?: AnswerHeaders } | StreamedAnswer;

export const CONTENT_TYPES = {
  json: 'application/json; charset=utf-8',
  ndjson: 'application/x-ndjson',
  csv: 'text/csv; charset=utf-8',
  geojson: 'application/geo+json',
  geotiff: 'image/tiff; application=geotiff',
  png: 'image/png',
  netcdf: 'application/netcdf',
  parquet: 'application/vnd.apache.parquet',
} as const;

/** The selection that a query's parameters ask for, over the scenes of its time or its cursor. */
export async function select(
  run: QueryRun,
  query: SelectionQuery,
  question: Question = readQuestion(query, run.limits),
  cursor?: Cursor,
): Promise<Selection> {
  return new Selection(run, await (cursor ? pinnedPlan(run, question, query, cursor) : planScan(run, question, query)));
}

/** How many scans each of a plan's reductions used and skipped, if it has one. */
export function reductionsOf(rasters: readonly Raster[]): Pick<Provenance, 'reductions'> {
  const entries = rasters.flatMap((raster) => (raster.kind === 'reduce' ? [[raster.name, raster.coverage]] : []));
  return entries.length > 0 ? { reductions: Object.fromEntries(entries) } : {};
}

/** The members that every JSON answer ends with. One about many scans gives the plan of the newest, if there is any. */
export function provenance(run: QueryRun, plan: Plan | undefined, query: SelectionQuery): Provenance {
  const stored = plan?.rasters.flatMap((raster) => sceneOf(raster) ?? []) ?? [];
  const incomplete = stored.flatMap(({ name, complete }) => (complete ? [] : [name]));
  const { warnings } = run.notes;
  return {
    scenes: Object.fromEntries(stored.map(({ name, time }) => [name, formatTime(time)])),
    ...reductionsOf(plan?.rasters ?? []),
    ...(incomplete.length > 0 && { incomplete }),
    ...(warnings.length > 0 && { warnings }),
    ...(query.explain && { explain: { ...run.explain, ...(plan && { plan: printPlan(plan) }) } }),
  };
}

/** A value as the API prints it; null for nodata. */
export function shown(value: number, { scale }: Pick<Described, 'scale'>): number | null {
  return Number.isNaN(value) ? null : printed(value, scale.valueType);
}

/** Degrees as the API prints them: to about a centimetre. */
export function roundDegrees(degrees: number): number {
  return Math.floor(degrees * 1e7 + 0.5) / 1e7;
}

export function roundLongitude(lon: number): number {
  const rounded = roundDegrees(lon);
  return rounded === 180 ? -180 : rounded;
}
