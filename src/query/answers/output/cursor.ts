import { crc32 } from 'node:zlib';
import { IsoquadError } from '../../../errors/errors.js';
import type { QueryRun } from '../../evaluator/run/query-run.js';
import { isReduction, storedLayer } from '../../language/condition.js';
import type { SelectionQuery } from '../../language/parameters.js';
import type { Question } from '../../language/question.js';
import { digestOf, type Plan } from '../../plan/plan.js';
import { sceneOf } from '../../plan/rasters/raster.js';
import { planScenes } from '../../plan/single-scan.js';
import { toJson } from './json.js';

/** Where a page of an answer ended, and in which revisions. */
export interface Cursor {
  /** What they mean is up to the route. */
  marks: number[];
  /** The time and revision of each layer's scene; zeros for a reduction. */
  pins: number[];
  /** Stands for all the scenes that the next page must come from. */
  digest: string | undefined;
}

/** Parameters that may change from page to page. */
const FREE = ['cursor', 'limit', 'explain', 'format', 'time', 'tolerance'];

function fingerprint(route: string, query: object): number {
  const fixed = Object.entries(query).filter(([name]) => !FREE.includes(name));
  return crc32(route + toJson(fixed.sort(([a], [b]) => (a < b ? -1 : 1))));
}

const DIGEST_LENGTH = 12;

/** `of` is the plan of the first page, or a digest of its scenes. */
export function writeCursor(route: string, query: object, marks: number[], of: Plan | string = ''): string {
  const scenes = typeof of === 'string' ? [] : of.rasters.map(sceneOf);
  const pins = scenes.flatMap((scene) => [scene?.time ?? 0, scene?.revision ?? 0]);
  const digest = (typeof of === 'string' ? of : digestOf(of)).slice(0, DIGEST_LENGTH);
  return Buffer.from([fingerprint(route, query), marks, pins, digest].join(';')).toString('base64url');
}

export function readCursor(
  route: string,
  query: { cursor?: string },
  markCount: number,
  layerCount: number = 0,
): Cursor | undefined {
  if (query.cursor === undefined) return undefined;
  const parts = Buffer.from(query.cursor, 'base64url').toString().split(';');
  const [check, marks = [], pins = []] = parts.slice(0, 3).map((part) => (part ? part.split(',').map(Number) : []));
  const isWhole = marks.length === markCount && pins.length === 2 * layerCount;
  // The last mark is always a position or a time.
  if (
    check[0] !== fingerprint(route, query) ||
    !isWhole ||
    marks.some(Number.isNaN) ||
    ![marks.at(-1), ...pins].every(Number.isSafeInteger)
  ) {
    const message =
      'cursor does not belong to this query. Send the "next" of the page before, with the same other parameters.';
    throw new IsoquadError('usage', 'bad-cursor', message);
  }
  return { marks, pins, digest: parts[3] || undefined };
}

function expired(what: string): IsoquadError {
  return new IsoquadError('not-found', 'cursor-expired', `${what}. Start again without cursor.`);
}

/** Throws if the scenes that a cursor goes on in are no longer those of the page before. */
export function checkDigest(cursor: Cursor | undefined, digest: string): void {
  if (cursor?.digest && !digest.startsWith(cursor.digest))
    throw expired('The scans have changed since the page before');
}

/** The plan of the very scenes that the first page came from. */
export async function pinnedPlan(
  run: QueryRun,
  question: Question,
  query: SelectionQuery,
  cursor: Cursor,
): Promise<Plan> {
  const { pins } = cursor;
  const matched = await Promise.all(
    question.layers.map(async (node, i) => {
      if (isReduction(node) && cursor.digest) return null;
      const scene = await run.scenes.revision(storedLayer(node), pins[2 * i], pins[2 * i + 1]);
      if (!scene) throw expired(`The scene of ${node.name} that cursor refers to has been replaced or has expired`);
      return { ...run.cache.scenes.compact(scene).stored, name: node.name };
    }),
  );
  const plan = await planScenes(run, question, query, matched);
  checkDigest(cursor, digestOf(plan));
  return plan;
}
