// Statistics for many zones in one pass over a selection, so that a page is unpacked once for all that lie in it.
import type { Statistics } from '../../../api/answers.js';
import { morton } from '../../../bmmq/morton.js';
import type { Area } from '../../../raster/places/places.js';
import type { Piece } from '../../evaluator/pieces.js';
import type { QueryRun } from '../../evaluator/run/query-run.js';
import { type PageVisitor, Selection } from '../../evaluator/selection.js';
import { MASK_BYTES, VALUES_BYTES } from '../../evaluator/views/view.js';
import type { Plan } from '../../plan/plan.js';
import { describeValues, type Measures, needsValues, statisticsOf } from './statistics.js';
import { addSummary, areaOf, emptySummary, type Summary, summarizePage } from './summary.js';
import { PATCH, ZONES, type ZoneCells } from './zone-cells.js';

/** A distribution is quickest from values that were kept. These bound one zone's cells, and those of all together. */
const MAX_KEPT_ZONE = 2 ** 17;
const MAX_KEPT = 2 ** 22;

function addRuns(words: Int32Array, runs: Uint16Array, from: number, to: number): void {
  for (let i = from; i < to; i += 2) {
    const first = runs[i] >> 5;
    const last = (runs[i + 1] - 1) >> 5;
    const head = -1 << runs[i];
    const tail = -1 >>> (31 - ((runs[i + 1] - 1) & 31));
    words[first] |= first === last ? head & tail : head;
    for (let word = first + 1; word <= last; word++) words[word] |= word === last ? tail : -1;
  }
}

async function summarizeZones(
  selection: Selection,
  { sizes, patches, runs, window }: ZoneCells,
  withArea: boolean | undefined,
  kept: readonly (Float64Array | undefined)[],
): Promise<Summary[]> {
  const { run, maskAt, plan, scratch } = selection;
  const valuesAt = selection.valuesAt();
  const { kernels } = run;
  const area = areaOf(selection, withArea);
  const summaries = Array.from(sizes, emptySummary);
  if (!window) return summaries;
  const [zoneAt, packedAt] = [scratch.allocate(MASK_BYTES), scratch.allocate(VALUES_BYTES)];
  const firstPatch = new Map<number, number>();
  for (let at = patches.length - PATCH; at >= 0; at -= PATCH) firstPatch.set(patches[at], at);
  const pageOf = ({ col, row }: Piece): number => morton(col, row);

  const visitor: PageVisitor = {
    reads: [plan.value],
    seed(piece) {
      const words = new Int32Array(kernels.buffer, zoneAt, MASK_BYTES / 4).fill(0);
      const page = pageOf(piece);
      for (let at = firstPatch.get(page) as number; patches[at] === page; at += PATCH)
        addRuns(words, runs, patches[at + 2], patches[at + 3]);
      kernels.call.keepMask(maskAt, zoneAt);
    },
    visit(piece) {
      const words = new Int32Array(kernels.buffer, zoneAt, MASK_BYTES / 4);
      const page = pageOf(piece);
      for (let at = firstPatch.get(page) as number; patches[at] === page; at += PATCH) {
        const zone = patches[at + 1];
        addRuns(words.fill(0), runs, patches[at + 2], patches[at + 3]);
        kernels.call.keepMask(zoneAt, maskAt);
        const values = new Float64Array(kernels.buffer, packedAt, kernels.call.packValues(valuesAt, zoneAt, packedAt));
        if (values.length === 0) continue;
        kept[zone]?.set(values, summaries[zone].count);
        addSummary(summaries[zone], summarizePage(selection, values, piece, zoneAt, area));
      }
      return false;
    },
  };
  for await (const pieces of selection.pieces({ window })) {
    const covered = pieces.filter((piece) => firstPatch.has(pageOf(piece)));
    for await (const _ of selection.evaluate(covered, visitor, window));
  }
  return summaries;
}

/** Null for a zone that is too large to keep the values of. `withLargeZones` fills those in. */
export async function zoneStatistics(
  selection: Selection,
  cells: ZoneCells,
  measures: Measures,
): Promise<(Statistics | null)[]> {
  const { run } = selection;
  const isKeeping = needsValues(measures);
  let held = 0;
  const kept = Array.from(cells.sizes, (size) => {
    if (!isKeeping || size > MAX_KEPT_ZONE || held + size > MAX_KEPT) return undefined;
    run.memory.take(8 * size, ZONES);
    held += size;
    return new Float64Array(size);
  });
  const rows: (Statistics | null)[] = [];
  for (const [zone, summary] of (await summarizeZones(selection, cells, measures.area, kept)).entries()) {
    const source = isKeeping ? kept[zone]?.subarray(0, summary.count) : selection;
    rows.push(source ? await describeValues(summary, source, selection.plan.value, measures) : null);
    if (run.due) await run.pause();
  }
  run.memory.give(8 * held);
  return rows;
}

export async function withLargeZones(
  run: QueryRun,
  plan: Plan,
  rows: readonly (Statistics | null)[],
  zoneOf: (zone: number) => Area,
  measures: Measures,
): Promise<Statistics[]> {
  const alone = (zone: number): Selection => new Selection(run, { ...plan, areas: [...plan.areas, zoneOf(zone)] });
  const all: Statistics[] = [];
  for (const [zone, row] of rows.entries()) all.push(row ?? (await statisticsOf(alone(zone), measures)));
  return all;
}
