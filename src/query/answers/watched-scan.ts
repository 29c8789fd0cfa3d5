// All that a watch reports of a scan, from one pass over it, and the footprint by which it later tells new regions.
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import type { Provenance, RegionProperties } from '../../api/answers.js';
import { type Grid, sameGrid } from '../../raster/grid.js';
import { locatorOf } from '../../raster/locator.js';
import { threadTask } from '../evaluator/run/tasks.js';
import { type GivenParameters, ROUTES, readParameters } from '../language/parameters.js';
import { provenance, select } from './output/answer.js';
import { findRegions } from './regions/find.js';
import { describeRegion } from './regions/measures.js';
import { linkRegions, type PlacedRuns } from './tracks/link.js';

export interface WatchRequest {
  /** As for `/v1/regions`. */
  given: GivenParameters;
  limit: number;
  /** With these, regions that share a cell with any of them are left out. */
  footprints?: string[];
}

export interface WatchedScan extends Provenance {
  count: number;
  total: number;
  regions: RegionProperties[];
  /** Of all the scan's regions, new or not. */
  footprint?: string;
}

/** A larger footprint is not kept, so its regions may be reported again. */
const MAX_FOOTPRINT_RUNS = 500_000;

/** A line of JSON, and then the deflated arrays as base64. */
function encodeFootprint({ base: { name: layer, grid }, first, start, end }: PlacedRuns): string {
  const bytes = Buffer.concat(
    [first, start, end].map((array) => new Uint8Array(array.buffer, array.byteOffset, array.byteLength)),
  );
  return `${JSON.stringify({ layer, grid })}\n${deflateRawSync(bytes, { level: 1 }).toString('base64')}`;
}

/** All its cells count as one region. Undefined if it is damaged, which can only repeat an alert. */
function decodeFootprint(text: string): PlacedRuns | undefined {
  try {
    const [heading, packed] = text.split('\n');
    const { layer, grid }: { layer: string; grid: Grid } = JSON.parse(heading);
    const base = { name: layer, grid };
    const all = new Int32Array(new Uint8Array(inflateRawSync(Buffer.from(packed, 'base64'))).buffer);
    const rows = base.grid.height + 1;
    const runs = all[rows - 1];
    if (all.length !== rows + 2 * runs) return undefined;
    const [first, start, end] = [all.subarray(0, rows), all.subarray(rows, rows + runs), all.subarray(rows + runs)];
    return { base, count: 1, first, start, end, labels: new Int32Array(runs) };
  } catch {
    return undefined;
  }
}

export const WATCHED_SCAN = threadTask(
  'watched-scan',
  async (run, { given, limit, footprints }: WatchRequest): Promise<WatchedScan> => {
    const query = readParameters(ROUTES.regions.parameters, given);
    const selection = await select(run, query);
    const { grid, plan } = selection;
    const { base, value } = plan;
    const said = provenance(run, plan, query);
    // The watch waits for such a scan, so evaluating it would be of no use.
    if (said.incomplete || plan.time !== query.time) return { ...said, count: 0, total: 0, regions: [] };
    const locator = locatorOf(grid);
    const found = { ...(await findRegions(selection, { ...query, limit: footprints ? Infinity : limit })), base };
    let ranks = Array.from({ length: found.count }, (_, rank) => rank);
    for (const text of footprints ?? []) {
      const known = ranks.length > 0 ? decodeFootprint(text) : undefined;
      if (!known || !(sameGrid(known.base.grid, grid) || (locator && locatorOf(known.base.grid)))) continue;
      const { parents } = await linkRegions(run, known, found, 0);
      ranks = ranks.filter((rank) => parents[rank] < 0);
    }
    const isKept = footprints && found.count > 0 && found.start.length <= MAX_FOOTPRINT_RUNS;
    return {
      ...said,
      count: found.matches,
      total: footprints ? ranks.length : found.total,
      regions: ranks.slice(0, limit).map((rank) => describeRegion(found.measures, rank, value, locator)),
      footprint: isKept ? encodeFootprint(found) : undefined,
    };
  },
);
