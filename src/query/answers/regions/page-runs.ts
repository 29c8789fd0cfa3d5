// The part of finding regions that is done page by page, on any thread.
//
// A patch is the connected part of a region within one page. Values are summed for each patch and not for each run,
// which leaves four bytes a run.
import { morton, PAGE, PAGE_CELLS } from '../../../bmmq/morton.js';
import type { Limits } from '../../../config/limits.js';
import { IsoquadError } from '../../../errors/errors.js';
import { tooLarge } from '../../evaluator/run/memory.js';
import type { Selection } from '../../evaluator/selection.js';
import { placeTask } from '../../evaluator/split.js';
import { type Connectivity, joinRows, numberRoots } from './labels.js';
import type { Runs } from './runs.js';

export interface PageRuns {
  /** Four numbers a page: its column and row, and where its runs and its patches end. */
  pages: Int32Array;
  /** A run's start, its end, `BEGINS_PATCH` and its row within the page, a byte each. */
  packed: Int32Array;
  /** Four numbers a patch: how many of its cells have a value, and their sum, minimum and maximum. */
  values: Float64Array;
}

/** Marks the first run of a patch. */
export const BEGINS_PATCH = 1 << 16;
/** What a refusal for want of memory names. */
export const REGIONS = 'the regions';

/** The Morton index of each column in a page's first row. */
const COLUMN_BITS = Uint16Array.from({ length: PAGE }, (_, col) => morton(col, 0));

/** The current page. It is used within one synchronous step, so all queries share it. */
const page: Runs = {
  first: new Int32Array(PAGE + 1),
  start: new Int32Array(PAGE_CELLS / 2),
  end: new Int32Array(PAGE_CELLS / 2),
};
const patchOf = new Int32Array(PAGE_CELLS / 2);

/** Fills `page` from a mask in row-major order, and returns the number of runs. */
function readRuns(words: Int32Array): number {
  const { first, start, end } = page;
  let count = 0;
  for (let y = 0; y < PAGE; y++) {
    let isOpen = 0;
    for (let left = 0; left < PAGE; left += 32) {
      const bits = words[4 * y + (left >> 5)];
      for (let changes = bits ^ ((bits << 1) | isOpen); changes !== 0; changes &= changes - 1) {
        const x = left + 31 - Math.clz32(changes & -changes);
        if (isOpen) end[count++] = x;
        else start[count] = x;
        isOpen ^= 1;
      }
    }
    if (isOpen) end[count++] = PAGE;
    first[y + 1] = count;
  }
  return count;
}

function findPatches(count: number, connectivity: Connectivity): number {
  for (let i = 0; i < count; i++) patchOf[i] = i;
  for (let y = 1; y < PAGE; y++) joinRows(page, patchOf, y - 1, y, connectivity);
  return numberRoots(patchOf, count);
}

function packRuns(packed: Int32Array, at: number): void {
  const { first, start, end } = page;
  for (let y = 0, i = 0, begun = 0; y < PAGE; y++) {
    for (; i < first[y + 1]; i++) {
      const begins = patchOf[i] === begun;
      if (begins) begun++;
      packed[at + i] = start[i] | (end[i] << 8) | (begins ? BEGINS_PATCH : 0) | (y << 24);
    }
  }
}

function sumValues(cells: Float64Array, values: Float64Array, firstPatch: number): void {
  const { first, start, end } = page;
  for (let y = 0, i = 0; y < PAGE; y++) {
    const rowBits = COLUMN_BITS[y] << 1;
    for (; i < first[y + 1]; i++) {
      const at = 4 * (firstPatch + patchOf[i]);
      const to = end[i];
      let count = 0;
      let sum = 0;
      let min = values[at] > 0 ? values[at + 2] : Infinity;
      let max = values[at] > 0 ? values[at + 3] : -Infinity;
      for (let x = start[i]; x < to; x++) {
        const value = cells[rowBits | COLUMN_BITS[x]];
        if (Number.isNaN(value)) continue;
        count++;
        sum += value;
        if (value < min) min = value;
        if (value > max) max = value;
      }
      values[at] += count;
      values[at + 1] += sum;
      values[at + 2] = min;
      values[at + 3] = max;
    }
  }
}

export function checkRuns(count: number, { regionRuns }: Limits): void {
  if (count <= regionRuns) return;
  const message = `The matches form more than ${regionRuns} runs of cells (limits.regionRuns). Narrow the condition or the area.`;
  throw new IsoquadError('limit', 'too-many-runs', message);
}

async function readPages(selection: Selection, connectivity: Connectivity): Promise<PageRuns> {
  const { kernels, limits, memory } = selection.run;
  const hasValues = !selection.plan.value.scale.edges;
  const pages: number[] = [];
  let packed = new Int32Array(0);
  let values = new Float64Array(0);
  let [runs, patches] = [0, 0];

  function withRoom<T extends Int32Array | Float64Array>(array: T, length: number): T {
    if (length <= array.length) return array;
    const room = Math.ceil(1.5 * length) + 4096;
    const bytes = (room - array.length) * array.BYTES_PER_ELEMENT;
    // The other threads hold about as much, and waiting for them to give it back would never help.
    if ((memory.held + bytes) * (selection.part?.count ?? 1) > limits.queryBytes)
      throw tooLarge(REGIONS, limits.queryBytes);
    memory.take(bytes, REGIONS);
    const larger = new (array.constructor as new (length: number) => T)(room);
    larger.set(array);
    return larger;
  }

  await selection.each({
    reads: hasValues ? [selection.plan.value] : [],
    visit({ col, row }) {
      kernels.call.maskToRows(selection.maskAt, selection.listAt);
      const count = readRuns(new Int32Array(kernels.buffer, selection.listAt, 4 * PAGE));
      const found = findPatches(count, connectivity);
      checkRuns(runs + count, limits);
      packed = withRoom(packed, runs + count);
      values = withRoom(values, 4 * (patches + found));
      packRuns(packed, runs);
      if (hasValues) sumValues(selection.values(), values, patches);
      runs += count;
      patches += found;
      pages.push(col, row, runs, patches);
      return false;
    },
  });
  return { pages: Int32Array.from(pages), packed: packed.subarray(0, runs), values: values.subarray(0, 4 * patches) };
}

export const PAGE_RUNS = placeTask('page-runs', readPages);
