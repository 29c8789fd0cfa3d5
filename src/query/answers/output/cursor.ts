import { crc32 } from 'node:zlib';
import type { Scene } from '../../../catalog/scenes/scene.js';
import { IsoquadError } from '../../../errors/errors.js';
import type { QueryRun } from '../../evaluator/run/query-run.js';
import type { Criteria } from '../../evaluator/selection.js';
import { storedLayer } from '../../language/condition.js';
import type { SelectionQuery } from '../../language/parameters.js';
import { withComputed } from '../../plan/single-scan.js';

/** Where a page of an answer ended, and in which revisions. */
export interface Cursor {
  /** What they mean is up to the route. */
  marks: number[];
  /** The time and revision of each layer's scene. */
  pins: number[];
}

/** Parameters that may change from page to page. */
const FREE = ['cursor', 'limit', 'explain', 'format', 'time', 'tolerance'];

function fingerprint(route: string, query: object): number {
  const fixed = Object.entries(query).filter(([name]) => !FREE.includes(name));
  return crc32(route + JSON.stringify(fixed.sort(([a], [b]) => (a < b ? -1 : 1))));
}

export function writeCursor(route: string, query: object, marks: number[], scenes: readonly Scene[] = []): string {
  const pins = scenes.flatMap(({ time, revision }) => [time, revision]);
  return Buffer.from([fingerprint(route, query), marks, pins].join(';')).toString('base64url');
}

export function readCursor(
  route: string,
  query: { cursor?: string },
  markCount: number,
  layerCount: number = 0,
): Cursor | undefined {
  if (query.cursor === undefined) return undefined;
  const [check, marks = [], pins = []] = Buffer.from(query.cursor, 'base64url')
    .toString()
    .split(';')
    .map((part) => (part ? part.split(',').map(Number) : []));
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
  return { marks, pins };
}

function expired(what: string): IsoquadError {
  return new IsoquadError('not-found', 'cursor-expired', `${what}. Start again without cursor.`);
}

/** The very scenes that the first page came from. A computed scene's revision stands for all the scans behind it. */
export async function pinnedScenes(
  run: QueryRun,
  criteria: Criteria,
  query: SelectionQuery,
  { pins }: Cursor,
): Promise<Scene[]> {
  const found = await Promise.all(
    criteria.nodes.map(async (node, i) => {
      if (node.call && node.call.kind !== 'prev') return null;
      const scene = await run.scenes.revision(storedLayer(node), pins[2 * i], pins[2 * i + 1]);
      if (!scene) throw expired(`The scene of ${node.name} that cursor refers to has been replaced or has expired`);
      return scene;
    }),
  );
  const scenes = await withComputed(run, criteria, query, found);
  const changed = scenes.find(({ revision }, i) => revision !== pins[2 * i + 1]);
  if (changed) throw expired(`The scans of ${changed.layer} have changed since the first page`);
  return scenes;
}
