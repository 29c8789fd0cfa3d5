// One look at one scan: search it, and record what is to be reported and remembered.
import { createHash } from 'node:crypto';
import type { Match } from '../api/activity.js';
import type { Catalog } from '../catalog/catalog.js';
import type { Finding, Matches, ReportedRegion } from '../catalog/matches.js';
import { formatTime } from '../config/time.js';
import type { QueryEngine } from '../query/engine.js';
import { type Watch, watchKey } from './definition.js';
import { withSlack } from './due-scans.js';
import { bodyOf } from './message.js';
import { type Found, search, unitWarnings } from './search.js';

export interface ExamineContext {
  catalog: Catalog;
  engine: QueryEngine;
  signal: AbortSignal;
  consoleUrl: string | undefined;
}

/** A scan is `known` if it needed no look or another node was first, and `incomplete` if it lacks a scene. */
export type Examined = { outcome: 'match'; id: string } | { outcome: 'clear' | 'known' | 'incomplete' };

/** What a scan's earlier matches said, and the id that its next would have. */
interface Reported {
  id: string;
  /** Undefined if there was none. Null if their regions were not kept, and then there is never another. */
  regions?: ReportedRegion[] | null;
}

async function reportedAt(matches: Matches, key: string, time: string): Promise<Reported> {
  let regions: Reported['regions'];
  for (let earlier = 0; ; earlier++) {
    const name = earlier === 0 ? `${key} ${time}` : `${key} ${time} ${earlier}`;
    const id = `evt_${createHash('sha256').update(name).digest('hex').slice(0, 32)}`;
    if (!(await matches.has(id))) return { id, regions };
    const listed = await matches.reported(id);
    if (!listed) return { id, regions: null };
    regions = [...(regions ?? []), ...listed];
  }
}

/** A region that is only a small part of a reported one, as of a corrupt scan's, is another thing. */
function isSameRegion(
  { window: a, cells }: ReportedRegion,
  { window: b, cells: reportedCells }: ReportedRegion,
): boolean {
  const overlaps = a[0] < b[0] + b[2] && b[0] < a[0] + a[2] && a[1] < b[1] + b[3] && b[1] < a[1] + a[3];
  return overlaps && 2 * cells >= reportedCells;
}

/** Leaves out what an earlier match of the same scan has told. Undefined if nothing is left to tell. */
function untold(found: Found, { regions: reported }: Reported): Found | undefined {
  if (found.total === 0 || reported === null) return undefined;
  if (!reported) return found;
  const regions = found.regions.filter((region) => !reported.some((one) => isSameRegion(region, one)));
  if (found.total === null || regions.length === 0) return undefined;
  return { ...found, regions, total: found.total - (found.regions.length - regions.length) };
}

async function alertOf(
  watch: Watch,
  scanTime: number,
  id: string,
  { footprint: _, ...found }: Found,
  { catalog, consoleUrl }: ExamineContext,
): Promise<Finding['alert']> {
  const warnings = [...(found.warnings ?? []), ...(await unitWarnings(catalog, watch, scanTime))];
  const match: Match = {
    id,
    watch: watch.name,
    pipeline: watch.pipeline,
    time: formatTime(scanTime),
    ...found,
    ...(warnings.length > 0 && { warnings }),
  };
  const units = watch.selection.value ? undefined : (await catalog.sceneAt(watch.needs[0].layer, scanTime))?.units;
  return {
    match,
    body: watch.webhook && bodyOf(watch, match, { units, consoleUrl }),
    regions: watch.maxGapMs ? match.regions.map(({ window, cells }) => ({ window, cells })) : undefined,
  };
}

export async function examine(
  watch: Watch,
  time: number,
  mustGroupInTime: boolean,
  context: ExamineContext,
): Promise<Examined> {
  const { catalog, engine, signal } = context;
  const { matches } = catalog;
  const [key, { maxGapMs }] = [watchKey(watch), watch];
  const reach = maxGapMs && withSlack(maxGapMs);
  // It goes round again if another node changes the footprints that this scan is being compared with.
  for (;;) {
    signal.throwIfAborted();
    const near = reach ? await matches.footprints(key, time - reach, time + reach) : undefined;
    const isOutdated = near && (await matches.outdated.includes(key, time));
    const reported = await reportedAt(matches, key, formatTime(time));
    if (near ? isOutdated === false : reported.regions !== undefined) return { outcome: 'known' };

    const event = await catalog.lastEventSequence();
    const found = await search(engine, watch, time, { footprints: near?.cells, mustGroupInTime, signal });
    const news = found && untold(found, reported);
    const cells = found?.footprint;
    const alert = news && (await alertOf(watch, time, reported.id, news, context));
    const footprint = near && (cells || isOutdated) ? { time, cells, serial: near.serial, event } : undefined;
    const result = (alert || footprint) && (await matches.add(key, reported.id, { alert, footprint }));
    if (result === 'stale') continue;
    if (result === 'known') return { outcome: 'known' };
    return alert ? { outcome: 'match', id: reported.id } : { outcome: found ? 'clear' : 'incomplete' };
  }
}
