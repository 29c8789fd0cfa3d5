import type { Provenance } from '../../../api/answers.js';
import type { Scene } from '../../../catalog/scenes/scene.js';
import { formatTime } from '../../../config/time.js';
import { printed } from '../../../raster/scale.js';
import type { QueryRun } from '../../evaluator/run/query-run.js';
import { type Criteria, Selection } from '../../evaluator/selection.js';
import type { SelectionQuery } from '../../language/parameters.js';
import { readCriteria } from '../../language/question.js';
import { warningsOf } from '../../plan/notes.js';
import { computedOf } from '../../plan/raster.js';
import { findScenes } from '../../plan/single-scan.js';
import { type Cursor, pinnedScenes } from './cursor.js';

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
  criteria: Criteria = readCriteria(query, run.limits),
  cursor?: Cursor,
): Promise<Selection> {
  const scenes = await (cursor ? pinnedScenes(run, criteria, query, cursor) : findScenes(run, criteria, query));
  return new Selection(run, criteria, scenes);
}

/** How many scans each reduction among the scenes used and skipped, if there is one. */
export function reductionsOf(scenes: readonly Scene[]): Pick<Provenance, 'reductions'> {
  const entries = scenes.flatMap((scene) => {
    const computed = computedOf(scene);
    return computed?.kind === 'reduction' ? [[scene.layer, computed.coverage] as const] : [];
  });
  return entries.length > 0 ? { reductions: Object.fromEntries(entries) } : {};
}

/** The scene whose values are reported. */
export function reportedScene({ layer, layers }: Criteria, scenes: readonly Scene[]): Scene {
  return scenes[layers.indexOf(layer)];
}

/** The members that every JSON answer about one scan ends with. */
export function provenance(run: QueryRun, scenes: readonly Scene[], query: SelectionQuery): Provenance {
  const stored = scenes.filter((scene) => !computedOf(scene));
  const incomplete = stored.flatMap(({ layer, complete }) => (complete ? [] : [layer]));
  const warnings = warningsOf(run);
  return {
    scenes: Object.fromEntries(stored.map(({ layer, time }) => [layer, formatTime(time)])),
    ...reductionsOf(scenes),
    ...(incomplete.length > 0 && { incomplete }),
    ...(warnings.length > 0 && { warnings }),
    ...(query.explain && { explain: run.explain }),
  };
}

/** A value as the API prints it; null for nodata. */
export function shown(value: number, { scale }: Scene): number | null {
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

/** JSON has no infinities, and null would mean nodata. 1e999 is valid, and reads back as infinity. */
export function toJson(value: unknown): string {
  const text = JSON.stringify(value);
  if (!/(?<!"(?:next|centroid|areaKm2)":)null/.test(text)) return text;
  const mark = `infinity-${Math.random()}`;
  const marked = JSON.stringify(value, (_, item) =>
    item === Infinity ? mark : item === -Infinity ? `-${mark}` : item,
  );
  return marked.replaceAll(`"${mark}"`, '1e999').replaceAll(`"-${mark}"`, '-1e999');
}
