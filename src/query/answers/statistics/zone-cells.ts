// The cells of many features on one grid. Following the outlines is most of the work, so it is done once for all scans.
import { morton, PAGE } from '../../../bmmq/morton.js';
import type { Window } from '../../../raster/grid.js';
import type { Area, Places } from '../../../raster/places/places.js';
import { identityScale } from '../../../raster/scale.js';
import type { QueryRun } from '../../evaluator/run/query-run.js';
import { sideBySide, threadTask } from '../../evaluator/run/tasks.js';
import { Selection } from '../../evaluator/selection.js';
import { EVERYWHERE } from '../../plan/plan.js';
import { type NamedGrid, needLocator } from '../../plan/rasters/grid-match.js';
import type { Formula } from '../../plan/rasters/raster.js';

/** Plain data. A patch is the part of one zone in one page. */
export interface ZoneCells {
  /** The number of cells in each zone. */
  sizes: Float64Array;
  /** Four numbers a patch: the page's Morton index, the zone, and where its runs begin and end. In order of the pages. */
  patches: Float64Array;
  /** A start and an end for each run, as Morton indexes within the page. */
  runs: Uint16Array;
  /** Holds all their pages. */
  window: Window | undefined;
}

export const PATCH = 4;
export const ZONES = 'the zones';
/** Zones go to the threads in batches of about this many vertices. */
const BATCH_VERTICES = 20_000;
const ZONE_VERTICES = 100;

interface Batch {
  base: NamedGrid;
  zones: Area[];
}

interface Traced {
  sizes: number[];
  /** A page's column and row, the zone within the batch, and the end of its runs. */
  patches: Int32Array;
  runs: Uint16Array;
}

const TRACE = threadTask('zone-cells', async (run, { base, zones }: Batch): Promise<Traced> => {
  // With no condition and no layer, the evaluator only follows the outline.
  const zero = { kind: 'number', value: 0 } as const;
  const value: Formula = {
    kind: 'formula',
    ...base,
    scale: identityScale('float64'),
    low: 0,
    high: 0,
    of: zero,
    inputs: [],
  };
  const plan = { time: 0, base, rasters: [], value, condition: EVERYWHERE, window: undefined };
  const [sizes, patches] = [zones.map(() => 0), [] as number[]];
  const pieces: Uint16Array[] = [];
  let length = 0;
  for (const [zone, area] of zones.entries()) {
    const selection = new Selection(run, { ...plan, areas: [area] });
    await selection.each({
      visit({ col, row }, count) {
        const runs = selection.runs();
        run.memory.take(2 * runs.byteLength + 200, ZONES);
        pieces.push(runs.slice());
        length += runs.length;
        sizes[zone] += count;
        patches.push(col, row, zone, length);
        return false;
      },
    });
  }
  return { sizes, patches: Int32Array.from(patches), runs: joined(pieces) };
});

function joined(pieces: readonly Uint16Array[]): Uint16Array {
  const all = new Uint16Array(pieces.reduce((sum, piece) => sum + piece.length, 0));
  let at = 0;
  for (const piece of pieces) {
    all.set(piece, at);
    at += piece.length;
  }
  return all;
}

function* batches(zones: readonly Places[], allTouched: boolean | undefined, base: NamedGrid): Generator<Batch> {
  let [batch, vertices] = [[] as Area[], 0];
  for (const [i, { polygons, points }] of zones.entries()) {
    batch.push({ polygons, points, allTouched });
    vertices += ZONE_VERTICES;
    for (const rings of polygons) for (const ring of rings) vertices += ring.length;
    if (vertices < BATCH_VERTICES && i < zones.length - 1) continue;
    yield { base, zones: batch };
    [batch, vertices] = [[], 0];
  }
}

export function bytesOfZones({ patches, runs }: ZoneCells): number {
  return patches.byteLength + runs.byteLength;
}

/** On the grid of `base`. The run goes on holding `bytesOfZones` them. */
export async function zoneCells(
  run: QueryRun,
  base: NamedGrid,
  zones: readonly Places[],
  allTouched: boolean | undefined,
): Promise<ZoneCells> {
  needLocator(base, 'a bbox or a geometry');
  const heldBefore = run.memory.held;
  const [sizes, patches, pieces] = [[] as number[], [] as number[][], [] as Uint16Array[]];
  let [left, top, right, bottom, length] = [Infinity, Infinity, 0, 0, 0];
  for await (const traced of sideBySide(run, TRACE, batches(zones, allTouched, base))) {
    run.memory.take(2 * traced.runs.byteLength + 8 * traced.patches.byteLength, ZONES);
    for (let at = 0, from = 0; at < traced.patches.length; at += 4) {
      const [col, row, zone, to] = traced.patches.subarray(at, at + 4);
      patches.push([morton(col, row), sizes.length + zone, length + from, length + to]);
      [left, top, right, bottom] = [
        Math.min(left, col),
        Math.min(top, row),
        Math.max(right, col),
        Math.max(bottom, row),
      ];
      from = to;
    }
    sizes.push(...traced.sizes);
    pieces.push(traced.runs);
    length += traced.runs.length;
  }
  const cells = {
    sizes: Float64Array.from(sizes),
    patches: Float64Array.from(patches.sort((a, b) => a[0] - b[0]).flat()),
    runs: joined(pieces),
    window: length > 0 ? { col: left, row: top, width: right - left + PAGE, height: bottom - top + PAGE } : undefined,
  };
  run.memory.give(run.memory.held - heldBefore - bytesOfZones(cells));
  return cells;
}
